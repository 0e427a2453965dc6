# shellcheck shell=bash
# Sourced, from the repository's root, after tests/shell/install.sh, by the checks of the bindings
# and of the releases.

# run_example COMMAND...: the example issues a card with 500 and debits 120. Its trace must show
# one debit (R42), and no ACK for it.
run_example() {
    local output
    rm -f issue.trace
    output=$("$@" | tr -d '\r') &&
        grep -qx 'card: presented' <<<"$output" &&
        grep -qx 'balance: 380' <<<"$output" &&
        awk 'is_next && /< 06$/ { acked = 1 } { is_next = / > .* 02 52 34 32 /; debits += is_next }
            END { exit !(debits == 1 && !acked) }' issue.trace &&
        echo "the example debits once through a lost ACK" && return
    echo "FAILED: the example, which said: $output" >&2
    return 1
}

# install_library PREFIX: builds the C library, and installs it there.
install_library() { crates/cardpath-ffi/install.sh --debug "$1"; }

# use_library PREFIX: has compilers and programs find that library.
use_library() { export PKG_CONFIG_PATH=$1/lib/pkgconfig LD_LIBRARY_PATH=$1/lib; }

strict=(-Wall -Wextra -Wpedantic -Werror)

# build_c NAME.c [OPTION...]: builds ./NAME. The options come before the library's own, so that one
# can name another header.
build_c() {
    local source=$1 flags
    shift
    read -ra flags < <(pkg-config --cflags --libs cardpath)
    cc -std=c99 "${strict[@]}" "$@" -o "$(basename "$source" .c)" "$source" "${flags[@]}"
}

# build_csharp FOLDER TREE: builds the package in FOLDER, and against it the example and the tests of TREE.
build_csharp() {
    # 1691 is about the generated file, which names warnings of newer compilers.
    local compile=(env LC_ALL=C.UTF-8 mcs -debug -warn:4 -warnaserror -nowarn:1691)
    "${compile[@]}" -unsafe -target:library -doc:Cardpath.xml -out:Cardpath.dll "$1"/Cardpath/*.cs
    "${compile[@]}" -r:Cardpath.dll -out:Issue.exe "$2/csharp/Example/Issue.cs"
    "${compile[@]}" -r:Cardpath.dll -out:Tests.exe "$2/tests/bindings/Tests.cs"
}

# Runs what build_csharp built.
run_csharp() {
    local -x LC_ALL=C.UTF-8
    run_example mono Issue.exe
    timeout 120 mono --debug Tests.exe
}

# make_venv FOLDER: makes a venv with pytest and puts it on the PATH. Its pip builds the package unoptimized.
make_venv() {
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    export PIP_DISABLE_PIP_VERSION_CHECK=1 MATURIN_PEP517_ARGS='--profile dev --locked'
    python3 -m venv "$1"
    PATH=$1/bin:$PATH
    pip install --quiet pytest==9.2.0
}

# run_python FOLDER: runs the example and the tests in that folder, against the installed package.
run_python() {
    run_example python "$1/examples/issue.py"
    timeout 120 pytest --quiet "$1/tests"
}
