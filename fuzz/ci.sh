#!/bin/bash
# Checks the fuzz crate, and runs each target for a few seconds, unoptimized to build quickly.
# With --quick it only checks; `cargo test` replays the seeds.
set -euo pipefail
cd "$(dirname "$0")"

cargo fmt --check
# Nothing is linked, so libFuzzer need not be compiled, and the workspace's dependencies can be shared.
CUSTOM_LIBFUZZER_PATH=/none/libfuzzer.a cargo clippy --locked --target-dir "${CARGO_TARGET_DIR:-../target}" -- -D warnings
[[ ${1:-} != --quick ]] || exit 0

# libFuzzer is C++.
. ../tests/shell/debian.sh
command -v c++ >/dev/null || install_packages g++
FUZZ_FLAGS=--dev JOBS=${JOBS:-2} ./campaign.sh 3
