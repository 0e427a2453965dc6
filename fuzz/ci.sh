#!/bin/bash
# Checks the fuzz crate, and runs each target for a few seconds, unoptimized to build quickly.
set -euo pipefail
cd "$(dirname "$0")"

# libFuzzer is C++.
if ! command -v c++ >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends g++ >/dev/null
fi

cargo fmt --check
cargo clippy --locked -- -D warnings
FUZZ_FLAGS=--dev JOBS=${JOBS:-2} ./campaign.sh 3
