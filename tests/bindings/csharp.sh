#!/bin/bash
# Builds the C# package outside the checkout, lints it, and runs it under Mono.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
install_packages mono-mcs gendarme
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

crates/cardpath-ffi/install.sh --debug "$work/prefix"
cp -r csharp/* tests/bindings/{Tests.cs,gendarme.xml} "$work"
cd "$work"
export LD_LIBRARY_PATH=$work/prefix/lib LC_ALL=C.UTF-8

# 1691 is about the generated file, which names warnings of newer compilers.
compile=(mcs -debug -warn:4 -warnaserror -nowarn:1691)
"${compile[@]}" -unsafe -target:library -doc:Cardpath.xml -out:Cardpath.dll Cardpath/*.cs
"${compile[@]}" -r:Cardpath.dll -out:Issue.exe Example/Issue.cs
"${compile[@]}" -r:Cardpath.dll Tests.cs
gendarme --quiet --config gendarme.xml Cardpath.dll Issue.exe Tests.exe

run_example mono Issue.exe
timeout 120 mono --debug Tests.exe
