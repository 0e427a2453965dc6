# Each job of `.ci/run` on a runner of its own, and the tests on Windows and macOS.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      set:
        description: The jobs to run
        type: choice
        options: [usual, nightly]

permissions:
  contents: read

jobs:
  list:
    runs-on: ubuntu-latest
    outputs:
      jobs: ${{ steps.list.outputs.jobs }}
    steps:
      - uses: actions/checkout@v4
      - id: list
        env:
          SET: ${{ inputs.set || (github.event_name == 'schedule' && 'nightly') || 'usual' }}
        run: echo "jobs=$(.ci/run --list "$SET" | jq --raw-input . | jq --slurp --compact-output .)" >>"$GITHUB_OUTPUT"

  linux:
    needs: list
    name: ${{ matrix.job }}
    runs-on: ubuntu-latest
    container:
      # The jobs install Debian 12's packages.
      image: rust:1.95-bookworm
      # pcscd gets a mount namespace of its own.
      options: --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    strategy:
      fail-fast: false
      matrix:
        job: ${{ fromJSON(needs.list.outputs.jobs) }}
    steps:
      - uses: actions/checkout@v4
        with:
          # The releases are taken from history.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - if: matrix.job == 'scripts'
        uses: mamba-org/setup-micromamba@v2
      - run: .ci/run ${{ matrix.job }}

  test:
    name: test on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable --no-self-update
      - run: cargo test --workspace --no-fail-fast
