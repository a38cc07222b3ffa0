#!/usr/bin/env bash
# The time and peak memory of `saltspring audit` on large tables. Needs GNU time and 1 GB of disk.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --quiet --release --features cli
table=$(mktemp)
trap 'rm -f "$table"' EXIT

for rows in 1000000 10000000; do
    # The stored samples in turn, unquoted, with one row in a hundred unreadable.
    cut -d '"' -f 8 tests/samples/hashes.jsonl | head -n 15 | awk -v rows="$rows" '
        { hash[count++] = $0 }
        END {
            print "id,email,password"
            for (i = 1; i <= rows; i++) print i ",user" i "@example.com," (i % 100 ? hash[i % count] : "?")
        }' > "$table"
    # It exits with 1, as the table has findings.
    report=$(/usr/bin/time -q -f "$rows rows: %e s, %M KiB" target/release/saltspring audit --json "$table") || true
    grep -q "\"rows\":$rows,.*\"unreadable\":$((rows / 100))," <<< "$report"
done
