#!/bin/bash
# Installs the C library outside the checkout, and runs C programs against it under valgrind.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
install_packages cppcheck pkgconf valgrind g++
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

crates/cardpath-ffi/install.sh --debug "$work/prefix"
cp crates/cardpath-ffi/examples/issue.c tests/bindings/boundary.c "$work"
cd "$work"
export PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig LD_LIBRARY_PATH=$work/prefix/lib

strict=(-Wall -Wextra -Wpedantic -Werror)
cppcheck --quiet --error-exitcode=1 --enable=warning,portability -I prefix/include ./*.c
g++ "${strict[@]}" -fsyntax-only -x c++ prefix/include/cardpath.h
read -ra flags < <(pkg-config --cflags --libs cardpath)
for program in issue boundary; do
    cc -std=c99 "${strict[@]}" -o $program $program.c "${flags[@]}"
done
checked=(valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect
    --show-leak-kinds=definite,indirect)
run_example "${checked[@]}" ./issue
"${checked[@]}" ./boundary

rm prefix/lib/libcardpath_ffi.so
read -ra flags < <(pkg-config --static --cflags --libs cardpath)
cc -o static issue.c "${flags[@]}"
run_example ./static
