# Tests each system and packs its archive. A tag such as v0.2.0 also drafts a release with them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  archive:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          # An old Ubuntu, so that the archive runs on an old C library.
          - runner: ubuntu-22.04
            target: x86_64-unknown-linux-gnu
            rust-targets: x86_64-unknown-linux-gnu
          - runner: windows-2022
            target: x86_64-pc-windows-msvc
            rust-targets: x86_64-pc-windows-msvc
          - runner: macos-14
            target: universal-apple-darwin
            rust-targets: x86_64-apple-darwin,aarch64-apple-darwin
    defaults:
      run:
        shell: bash
    env:
      CARGO_INCREMENTAL: "0"
      MACOSX_DEPLOYMENT_TARGET: "11.0"
      # Users then need no Visual C++ run time.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: |
          rustup toolchain install 1.95 --profile minimal --target ${{ matrix.rust-targets }}
          rustup default 1.95
      - name: Install the headers of ALSA and JACK
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends libasound2-dev libjack-jackd2-dev
      - name: Test on the patched framework
        run: cargo xtask cargo test --locked --workspace --exclude xtask --features lineal/standalone
      - name: Test the packing
        run: cargo test --locked --package xtask
      - name: Pack
        run: cargo xtask dist --locked --target ${{ matrix.target }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: target/dist/*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: archive
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: archives
          merge-multiple: true
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          (cd archives && sha256sum lineal-* >SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" archives/* --draft --verify-tag --title "Lineal $GITHUB_REF_NAME"
