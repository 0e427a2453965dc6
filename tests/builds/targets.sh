#!/bin/bash
# The library and its adapters compile, with no warning, for the systems on which nothing here runs.
# With --quick, only for 32-bit Windows.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/cross.sh
install_packages binutils-mingw-w64-i686
targets=i686-pc-windows-gnu
[[ ${1:-} == --quick ]] || targets+=" aarch64-unknown-linux-gnu aarch64-apple-darwin"

# On macOS `hidapi` compiles C against Apple's SDK. Nothing is linked, so that step is left out.
cross "$targets" check --quiet --locked \
    --config 'target.aarch64-apple-darwin.hidapi.rustc-cfg=["hidapi"]' \
    -p cardpath --no-default-features
[[ ${1:-} != --quick ]] || exit 0

# The workflow runs the tests on Windows, where nothing here can.
install_packages gcc-mingw-w64-x86-64-win32
cross x86_64-pc-windows-gnu check --quiet --locked --workspace --tests --examples
