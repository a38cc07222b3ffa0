#!/usr/bin/env bash
# The time and peak memory of `saltspring audit` on large tables, with its search for repeated ids.
# Needs GNU time and 2 GB of disk. Name other kinds as arguments: csv, jsonl, json or sql.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --quiet --release --features cli
table=$(mktemp)
trap 'rm -f "$table"' EXIT

# The stored samples in turn, with one row in a hundred unreadable and the last id repeated. The
# CSV is unquoted, and the JSON array and the INSERT are each one line.
write_table() {
    cut -d '"' -f 8 tests/samples/hashes.jsonl | head -n 15 | awk -v kind="$1" -v rows="$2" '
        { hash[count++] = $0 }
        END {
            object = "{\"id\":%d,\"email\":\"user%d@example.com\",\"password\":\"%s\"}"
            if (kind == "csv") { start = "id,email,password\n"; row = "%d,user%d@example.com,%s\n" }
            if (kind == "jsonl") row = object "\n"
            if (kind == "json") { start = "["; row = object; comma = ","; end = "]" }
            if (kind == "sql") {
                start = "INSERT INTO users (id, email, password) VALUES "
                row = "(%d,\047user%d@example.com\047,\047%s\047)"; comma = ","; end = ";"
            }
            printf "%s", start
            for (i = 1; i < rows; i++) printf row comma, i, i, (i % 100 ? hash[i % count] : "?")
            printf row end, 1, 1, "?"
        }' > "$table"
}

(($#)) || set -- csv jsonl
for kind in "$@"; do
    for rows in 1000000 10000000; do
        write_table "$kind" "$rows"
        # It exits with 1, as the table has findings.
        report=$(/usr/bin/time -q -f "$kind, $rows rows: %e s, %M KiB" \
            target/release/saltspring audit --json --id-column id "$table") || true
        grep -q "\"repeated_ids\":1,\"rows\":$rows,.*\"unreadable\":$((rows / 100))," <<< "$report"
    done
done
