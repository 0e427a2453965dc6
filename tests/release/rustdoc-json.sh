#!/bin/sh
# Stands in for rustdoc, and writes the JSON that cargo-semver-checks reads. Setting this variable
# for the whole of cargo would make it build many dependencies again.
RUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Z unstable-options --output-format json \
    --document-private-items --document-hidden-items --cap-lints allow
