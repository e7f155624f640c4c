//! Sets `cfg(patched)` in the builds that `cargo xtask` makes on the patched framework.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(patched)");
    println!("cargo::rerun-if-env-changed=LINEAL_PATCHED");
    if std::env::var_os("LINEAL_PATCHED").is_some() {
        println!("cargo::rustc-cfg=patched");
    }
}
