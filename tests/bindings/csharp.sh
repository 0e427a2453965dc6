#!/bin/bash
# Builds the C# package outside the checkout, lints it, and runs it under Mono.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
install_packages mono-mcs gendarme
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

install_library "$work/prefix"
use_library "$work/prefix"
checkout=$PWD
cd "$work"

build_csharp "$checkout/csharp" "$checkout"
gendarme --quiet --config "$checkout/tests/bindings/gendarme.xml" Cardpath.dll Issue.exe Tests.exe
run_csharp
