#!/usr/bin/env bash
# Times closed loops with this tree and with an earlier commit, in one run.
# usage: benches/realtime/run.sh [COMMIT]
set -euo pipefail
cd "$(dirname "$0")"
commit=${1:-600a813}
before=target/$commit
if [ ! -d "$before" ]; then
    mkdir -p "$before/benches/realtime"
    git -C ../.. archive "$commit" | tar -x -C "$before"
fi
cp -rp Cargo.toml src "$before/benches/realtime"
cargo build --quiet --release --manifest-path "$before/benches/realtime/Cargo.toml" --target-dir "$before/target"
cargo run --quiet --release --features step -- "$before/target/release/auglag-realtime"
