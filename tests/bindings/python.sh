#!/bin/bash
# Builds the wheel from a git URL, installs it in a new venv, and tests it there.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
. tests/shell/snapshot.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR

snapshot "$work/repository"
cd "$work"
make_venv "$work/venv"
pip install --quiet mypy==2.5.0 ruff==0.17.8
package=repository/crates/cardpath-py
(cd $package && ruff check --quiet && ruff format --quiet --check && mypy)

CARGO_INCREMENTAL=0 pip wheel --quiet --no-cache-dir "git+file://$work/repository#subdirectory=crates/cardpath-py"
pip install --quiet cardpath-*-abi3-*.whl
python -m mypy.stubtest cardpath._native
run_python $package
