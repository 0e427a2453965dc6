#!/bin/bash
# Prints how many lines of each no_std crate the seeds and the last campaign's corpus reach.
# It needs the llvm-cov and llvm-profdata of rustc's LLVM, such as Debian's llvm-22.
set -euo pipefail
cd "$(dirname "$0")/.."

llvm=$(rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
out=$PWD/fuzz/coverage
rm -f "$out"/*.profraw
program=$(RUSTFLAGS=-Cinstrument-coverage LLVM_PROFILE_FILE=$out/build/%m.profraw \
    cargo test -p cardpath-oracles --test seeds --no-run --target-dir "$out/target" \
    --message-format json-render-diagnostics |
    sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
(cd fuzz/oracles && LLVM_PROFILE_FILE=$out/run.profraw "$program" --include-ignored)

"llvm-profdata-$llvm" merge -sparse "$out/run.profraw" -o "$out/run.profdata"
for crate in card-core kyt-proto crt310-proto; do
    "llvm-cov-$llvm" report "$program" -instr-profile "$out/run.profdata" "crates/$crate/src" |
        tee "$out/$crate.txt" |
        awk -v crate=$crate '/^TOTAL/ { printf "%-13s %d of %d lines, %s\n", crate, $8 - $9, $8, $10 }'
done
