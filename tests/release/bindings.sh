# shellcheck shell=bash disable=SC2154 # builds.sh sets $checkout, $work and $today.
# Sourced by run.sh: the releases' C, C# and Python programs, against today's library and packages.

# has RELEASE PATH: whether the release's tree has it.
has() {
    [ -e "$1/source/$2" ] && return
    echo "the release has no $2"
    return 1
}

# Moves to an empty folder, for what a program writes.
enter_scratch() {
    rm -rf "$work/scratch"
    mkdir "$work/scratch"
    cd "$work/scratch" || return
}

prepare_c() {
    install_packages pkgconf
    install_library "$today/prefix"
}

check_c() {
    has "$1" crates/cardpath-ffi/include/cardpath.h || return 0
    local released=$1/source/crates/cardpath-ffi headers
    use_library "$today/prefix"
    # A program that was built against the release must still run, and its source must still build.
    for headers in "$released/include" "$today/prefix/include"; do
        enter_scratch
        build_c "$released/examples/issue.c" -I "$headers"
        build_c "$1/source/tests/bindings/boundary.c" -I "$headers"
        run_example ./issue
        ./boundary
    done
    compare_headers "$released/include/cardpath.h" "$today/prefix/include/cardpath.h"
}

# compare_headers OLD NEW: covers also what the release's programs do not use.
compare_headers() {
    local gone
    gone=$(comm -23 <(names_in "$1") <(names_in "$2"))
    [ -z "$gone" ] || { echo "gone from cardpath.h: $gone" >&2 && return 1; }
    # C lets a function, a type or a macro be declared again only if it is the same. To link, the
    # library must have each function.
    {
        printf '#include "%s"\n#undef CARDPATH_H\n#include "%s"\n' "$1" "$2"
        echo 'void (*functions[])(void) = {'
        cc -E -P "$1" | grep -oP '\bcardpath_\w+(?=\()' | sed 's/.*/(void (*)(void))&,/'
        echo '}; int main(void) { return 0; }'
    } >both.c
    build_c both.c -std=c11
    echo "the header and the library keep all $(names_in "$1" | wc -l) names"
}

names_in() { cc -E -P -dD "$1" | grep -oiE '\bcardpath_\w+' | sort -u; }

prepare_csharp() {
    install_packages mono-mcs
    install_library "$today/prefix"
}

check_csharp() {
    has "$1" csharp || return 0
    use_library "$today/prefix"
    enter_scratch
    build_csharp "$checkout/csharp" "$1/source"
    run_csharp
}

prepare_python() {
    make_venv "$today/venv"
    pip install --quiet --force-reinstall crates/cardpath-py
}

check_python() {
    has "$1" crates/cardpath-py || return 0
    PATH=$today/venv/bin:$PATH
    enter_scratch
    run_python "$1/source/crates/cardpath-py"
}
