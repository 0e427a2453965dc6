#!/bin/bash
# Installs the C library outside the checkout, and runs C programs against it under valgrind.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
install_packages cppcheck pkgconf valgrind g++
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

install_library "$work/prefix"
use_library "$work/prefix"
cp crates/cardpath-ffi/examples/issue.c tests/bindings/boundary.c "$work"
cd "$work"

cppcheck --quiet --error-exitcode=1 --enable=warning,portability -I prefix/include ./*.c
g++ "${strict[@]}" -fsyntax-only -x c++ prefix/include/cardpath.h
build_c issue.c
build_c boundary.c
checked=(valgrind --quiet --error-exitcode=1 --leak-check=full "--errors-for-leak-kinds=definite,indirect"
    "--show-leak-kinds=definite,indirect")
run_example "${checked[@]}" ./issue
"${checked[@]}" ./boundary

rm prefix/lib/libcardpath_ffi.so
read -ra flags < <(pkg-config --static --cflags --libs cardpath)
cc -o static issue.c "${flags[@]}"
run_example ./static
