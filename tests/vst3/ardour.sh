#!/usr/bin/env bash
# Runs the Lua scripts on target/bundled/Lineal.vst3, in a home folder of its own. Needs Debian's ardour.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export HOME=$scratch
unset XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME LINEAL_DATA_DIR

mkdir "$scratch/.vst3"
# Ardour ignores a scan that is not newer than the bundle, so the copy keeps its date.
cp -a "$here/../../target/bundled/Lineal.vst3" "$scratch/.vst3"
# Ardour's exit status does not tell whether the script failed, and 7.3 can abort while closing
# after an export, with or without Lineal.
try() {
  rm -rf "$scratch/session" "$scratch/.cache"
  LD_LIBRARY_PATH=/usr/lib/ardour7 /usr/lib/ardour7/ardour-vst3-scanner -q "$scratch/.vst3/Lineal.vst3"
  LINEAL_SCRIPTS=$here ardour7-lua "$here/$1" 2>&1 | tee "$scratch/log" || true
  grep -q "all checks hold" "$scratch/log"
}
try ardour.lua
LINEAL_VST3_OUTPUTS=3 try ardour_subwoofer.lua
