# shellcheck shell=bash
# Sourced, from the repository's root, by the checks that install from a git URL.

# snapshot FOLDER: makes a repository of the tree as it stands, so that uncommitted changes are
# tested too.
snapshot() (
    mkdir "$1"
    tar -c --exclude=.git --exclude=target --exclude=./fuzz/corpus . | tar -x -C "$1"
    cd "$1" || exit
    git init --quiet
    git add --all
    git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit --quiet -m snapshot
)
