# shellcheck shell=bash disable=SC2034 # Its callers use the variables.
# Sourced, from the repository's root, by the checks that run against served simulators.
# It builds $cardpath, and makes the folder $work.

cargo build --quiet --locked -p cardpath-cli
cardpath=$(realpath "${CARGO_TARGET_DIR:-target}/debug/cardpath")
work=$(mktemp -d)
TMPDIR=$work . tests/shell/checks.sh

started=()
stop_all() {
    kill "${started[@]}" 2>/dev/null || true
    rm -rf "$work"
}
trap stop_all EXIT

# start COMMAND...: runs it until the script ends.
start() {
    "$@" &
    started+=($!)
}

# serve COMMAND...: starts a simulator, and sets $device to where it serves.
serve() {
    local said=$work/served-${#started[@]}
    start "$@" >"$said"
    await test -s "$said"
    device=$(head -n 1 "$said")
}
