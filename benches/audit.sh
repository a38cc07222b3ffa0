#!/usr/bin/env bash
# The time and peak memory of the commands that read and write large tables. Needs GNU time, sqlite3, Python,
# Debian's PostgreSQL and MariaDB, and 8 GB of disk. Name what to measure as arguments: csv, jsonl, json, sql,
# sqlite, postgres, apply, wrap, column, large, sync-postgres, sync-mariadb or sync-sqlite. SALTSPRING names
# another build, and ROWS other sizes.
set -euo pipefail
cd "$(dirname "$0")/.."
[ -n "${SALTSPRING:-}" ] || cargo build --quiet --release --features db
saltspring=${SALTSPRING:-${CARGO_TARGET_DIR:-target}/release/saltspring}
source .ci/servers.sh
source benches/sync.sh
table=$servers/table

# The stored samples in turn, with one row in a hundred unreadable and the last id repeated. The
# CSV is unquoted, and the JSON array and the INSERT are each one line.
write_table() {
    head -n 15 tests/samples/hashes.jsonl | cut -d '"' -f 8 | awk -v kind="$1" -v rows="$2" '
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

# audit LABEL ROWS SOURCE...
audit() {
    # It exits with 1, as the table has findings.
    report=$(/usr/bin/time -q -f "$1, $2 rows: %e s, %M KiB" \
        "$saltspring" audit --json --id-column id "${@:3}") || true
    grep -q "\"repeated_ids\":1,\"rows\":$2,.*\"unreadable\":$(($2 / 100))," <<< "$report"
}

# The same rows as in a file. The index is not unique, because of the repeated id.
load_table() {
    write_table csv "$1"
    sql "DROP TABLE IF EXISTS users; CREATE UNLOGGED TABLE users (id bigint, email text, password text)"
    tail -n +2 "$table" | sed 's/,/\t/; s/,/\t/' | { echo 'COPY users FROM STDIN;'; cat; } | client
    sql "CREATE INDEX ON users (id); ANALYZE users"
}

apply() {
    local names=(env:DATABASE_URL --table accounts --id-column id --column password)
    sql "CREATE TABLE accounts (id bigint PRIMARY KEY, password varchar(255));
         INSERT INTO accounts SELECT n, '{MD5}' || md5(n::text) FROM generate_series(1, $1) AS n;
         ANALYZE accounts"
    "$saltspring" migrate "${names[@]}" --seal --keyring tests/samples/keyring.json \
        --output "$servers/changes" > /dev/null 2>&1
    /usr/bin/time -f "apply, $1 rows: %e s, %M KiB" "$saltspring" apply "$servers/changes" "${names[@]}" |
        grep -q " $1 applied"
}

# At the default cost, on every core.
wrap() {
    { echo id,password; seq -f '%.0f,{MD5}5f4dcc3b5aa765d61d8327deb882cf99' "$1"; } > "$table"
    /usr/bin/time -f "migrate --wrap, $1 rows: %e s, %M KiB" "$saltspring" migrate "$table" --id-column id --wrap \
        --output "$servers/wrapped" 2>&1 | grep '^migrate'
    [ "$(wc -l < "$servers/wrapped")" = "$1" ]
}

# An encrypted column under an old key, which the command itself has made from plain text.
column() {
    local keys=(--keyring "$servers/keys-$1" --context 'people.email:{id}') changes=$servers/changes-$1
    local names=(env:DATABASE_URL --table "people$1" --id-column id --column email) label="$1 rows: %e s, %M KiB"
    sql "CREATE UNLOGGED TABLE people$1 (id bigint PRIMARY KEY, email text, email_index text);
         INSERT INTO people$1 SELECT n, 'User' || n || '@example.com' FROM generate_series(1, $1) AS n; ANALYZE people$1"
    "$saltspring" keyring new "${keys[1]}" > /dev/null
    /usr/bin/time -f "reencrypt --scheme plain, $label" "$saltspring" reencrypt "${names[@]}" "${keys[@]}" \
        --scheme plain --output "$changes" > /dev/null
    sql "TRUNCATE people$1"
    cut -d '"' -f 4,12 --output-delimiter $'\t' "$changes" | { echo "COPY people$1 (id, email) FROM STDIN;"; cat; } | client
    sql "VACUUM ANALYZE people$1"
    "$saltspring" keyring promote "${keys[1]}" "$("$saltspring" keyring add "${keys[1]}")"
    /usr/bin/time -f "reencrypt, $label" "$saltspring" reencrypt "${names[@]}" "${keys[@]}" --output "$changes.2" > /dev/null
    /usr/bin/time -f "reindex, $label" "$saltspring" reindex "${names[@]}" "${keys[@]}" --index-column email_index \
        --field people.email --index-key <("$saltspring" keygen) --trim --lowercase --output "$changes.3" > /dev/null
    rm "$changes"*
}

# Values of 1 MB, in SQLite and in PostgreSQL.
large() {
    local keys=(--keyring "$servers/keys") source
    "$saltspring" keyring new "${keys[1]}" > /dev/null
    head -c 1000000 /dev/zero | "$saltspring" encrypt "${keys[@]}" --encoding raw > "$table"
    "$saltspring" keyring promote "${keys[1]}" "$("$saltspring" keyring add "${keys[1]}")"
    sqlite3 "$servers/large.db" "CREATE TABLE large (id INTEGER PRIMARY KEY, v);
        INSERT INTO large SELECT value, readfile('$table') FROM generate_series(1, $1)"
    sql "CREATE TABLE large (id int PRIMARY KEY, v bytea); INSERT INTO large
         SELECT n, decode('$(base64 -w 0 "$table")', 'base64') FROM generate_series(1, $1) AS n"
    for source in "$servers/large.db" env:DATABASE_URL; do
        local names=("$source" --table large --id-column id --column v) label="${source##*/}, $1 rows: %e s, %M KiB"
        /usr/bin/time -f "reencrypt, $label" "$saltspring" reencrypt "${names[@]}" "${keys[@]}" --output "$servers/large" > /dev/null
        /usr/bin/time -f "apply, $label" "$saltspring" apply "$servers/large" "${names[@]}" | grep -q " $1 applied"
        rm "$servers/large"
    done
}

(($#)) || set -- csv jsonl sqlite postgres apply wrap column large sync-{postgres,mariadb,sqlite}
[[ ! $* =~ postgres|apply|column|large ]] || start_postgres
for kind in "$@"; do
    case $kind in
        sync-*) measure_sync "${kind#sync-}"; continue ;;
        apply) apply 200000; continue ;;
        wrap) wrap 5000; continue ;;
        large) large 1000; continue ;;
    esac
    for rows in ${ROWS:-1000000 10000000}; do
        if [ "$kind" = column ]; then
            column "$rows"
        elif [ "$kind" = postgres ]; then
            load_table "$rows"
            audit "$kind" "$rows" env:DATABASE_URL --table users
        elif [ "$kind" = sqlite ]; then
            write_table csv "$rows"
            tail -n +2 "$table" | sed 's/,/\t/; s/,/\t/' | sqlite3 "$table.db" '.mode tabs' \
                'CREATE TABLE users (id integer, email text, password text)' '.import /dev/stdin users' \
                'CREATE INDEX ids ON users (id)'
            audit "$kind" "$rows" "$table.db" --table users
            rm "$table.db"
        else
            write_table "$kind" "$rows"
            audit "$kind" "$rows" "$table"
        fi
    done
done
