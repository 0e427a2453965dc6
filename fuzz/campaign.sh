#!/bin/bash
# Fuzzes each target for SECONDS, and prints a line for each. It fails if any target does.
#
#     fuzz/campaign.sh SECONDS [TARGET...]
#
# JOBS is how many targets run at once. FUZZ_FLAGS goes to `cargo fuzz build`.
set -euo pipefail
cd "$(dirname "$0")"

if ! [[ ${1-} =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SECONDS [TARGET...]" >&2
    exit 2
fi
seconds=$1
shift
for target; do
    [[ -f targets/$target.rs ]] || { echo "there is no target $target; see fuzz/targets" >&2; exit 2; }
done

. ../tests/shell/install.sh
install_crate cargo-fuzz 0.13.2
# libFuzzer is C++.
command -v c++ >/dev/null || install_packages g++

# Without a sanitizer stable Rust will do. Only the C library has unsafe code.
read -ra flags <<<"${FUZZ_FLAGS-}"
host=$(rustc --print host-tuple)
cargo fuzz build --fuzz-dir . --target-dir target --target "$host" --sanitizer none "${flags[@]}"
programs=target/$host/release
[[ " ${flags[*]} " != *" --dev "* ]] || programs=target/$host/debug

fuzz() {
    local target=$1 log=artifacts/$1/log dictionary=dictionaries/${1%_*}.dict verdict=passed more=()
    mkdir -p "corpus/$target" "artifacts/$target"
    [[ ! -f $dictionary ]] || more+=("-dict=$dictionary")
    [[ $target != capture ]] || more+=(../crates/card-trace/tests/fixtures)
    "$programs/$target" -max_total_time="$seconds" -max_len=4096 -timeout=20 -print_final_stats=1 \
        -artifact_prefix="artifacts/$target/" "corpus/$target" "seeds/$target" "${more[@]}" \
        >"$log" 2>&1 || verdict="FAILED, see fuzz/$log"
    printf '%-16s %10s executions  %s\n' "$target" \
        "$(awk '/number_of_executed_units/ { print $2 }' "$log")" "$verdict"
    [[ $verdict == passed ]] || { tail -n 40 "$log" >&2; return 1; }
}
export -f fuzz
export programs seconds

targets=("$@")
(($#)) || mapfile -t targets < <(cargo fuzz list --fuzz-dir .)
printf '%s\n' "${targets[@]}" | xargs -n 1 -P "${JOBS:-1}" bash -c 'fuzz "$1"' -
