# The part of benches/audit.sh that times `sync` against the database's own update of the same column, and times
# the writes of a service beside it.

# The number of characters in the ciphertext of `User1000000@example.com`, as hex.
CIPHERTEXT_LENGTH=112

# measure_sync ENGINE. It runs in a shell of its own, so that other measurements keep their server.
measure_sync() (
    engine=$1 keys=$servers/sync.json settings=$servers/sync.toml
    case $engine in
        mariadb)
            server_pids=()
            start_mariadb
            trap 'kill "${server_pids[@]}"; wait' EXIT
            ;;
        sqlite)
            export DATABASE_URL=sqlite:$servers/sync.db
            client() { sqlite3 -cmd '.timeout 10000' "$servers/sync.db"; }
            sql "PRAGMA journal_mode = WAL" > /dev/null
            ;;
    esac
    printf '%s\n' 'keys.keyring.file = "sync.json"' '[columns."people.email"]' 'was = "plain"' 'stage = "write"' > "$settings"

    # Single runs vary by a fifth, so each size is repeated.
    for rows in ${ROWS:-200000 200000 200000 200000 200000 2000000 2000000 2000000}; do
        rm -f "$keys"
        "$saltspring" keyring new "$keys" > /dev/null 2>&1
        fill_people
        plain_update x
        fill_people
        timed_sync encrypting

        rotate
        timed_sync rotating
        rotate
        beside_service
        settle
        plain_update y
    done
)

fill_people() {
    sql "DROP TABLE IF EXISTS people; CREATE TABLE people (id integer PRIMARY KEY, email varchar(255), visits integer)"
    case $engine in
        postgres) sql "INSERT INTO people SELECT n, 'User' || n || '@example.com', 0 FROM generate_series(1, $rows) AS n" ;;
        mariadb) sql "INSERT INTO people SELECT seq, concat('User', seq, '@example.com'), 0 FROM seq_1_to_$rows" ;;
        sqlite) sql "INSERT INTO people SELECT value, 'User' || value || '@example.com', 0 FROM generate_series(1, $rows)" ;;
    esac
    settle
}

rotate() {
    "$saltspring" keyring add "$keys" > /dev/null 2>&1
    "$saltspring" keyring promote "$keys" > /dev/null 2>&1
    settle
}

# Ends the server's work on earlier writes, which would else be counted against the next.
settle() {
    case $engine in
        postgres) psql -Xq -h "$servers/postgres" -p "$postgres_port" -U admin -c 'VACUUM ANALYZE people' -c CHECKPOINT app ;;
        mariadb) sql "SET GLOBAL innodb_max_purge_lag_wait = 0; ANALYZE TABLE people; FLUSH TABLES people FOR EXPORT" > /dev/null ;;
    esac
    sync
}

# plain_update LETTER: sets each value to a text as long as its ciphertext. On SQLite, that is a prepared statement
# for each row, in one transaction.
plain_update() {
    local start=$EPOCHREALTIME seconds
    if [ "$engine" = sqlite ]; then
        seconds=$(python3 - "$servers/sync.db" "$rows" "$1" "$CIPHERTEXT_LENGTH" <<'END'
import sqlite3
import sys
import time

path, rows, letter, length = sys.argv[1:]
values = [(letter * int(length), n + 1) for n in range(int(rows))]
start = time.perf_counter()
with sqlite3.connect(path) as database:
    database.executemany("UPDATE people SET email = ? WHERE id = ?", values)
print(time.perf_counter() - start)
END
        )
    else
        sql "UPDATE people SET email = repeat('$1', $CIPHERTEXT_LENGTH)"
        seconds=$(awk "BEGIN { print $EPOCHREALTIME - $start }")
    fi
    printf '%s, %s rows, plain update: %.2f s\n' "$engine" "$rows" "$seconds"
}

# timed_sync LABEL
timed_sync() {
    /usr/bin/time -o "$servers/time" -f "$engine, $rows rows, $1: %e s, %M KiB, %U s + %S s of CPU" \
        "$saltspring" sync env:DATABASE_URL --settings "$settings" 2> "$servers/notes" |
        grep -q " $rows written, 0 left" || { cat "$servers/notes" >&2 && return 1; }
    cat "$servers/time"
}

# The service updates a random row, waits for the commit, pauses for 2 ms, and does so again until `sync` has ended.
beside_service() {
    timed_sync "rotating beside a service" &
    local run=$! start
    coproc service { client; }
    while kill -0 "$run" 2> /dev/null; do
        start=${EPOCHREALTIME/./}
        echo "UPDATE people SET visits = visits + 1 WHERE id = $((SRANDOM % rows + 1)); SELECT 1;" >&"${service[1]}"
        read -r -u "${service[0]}"
        echo $((${EPOCHREALTIME/./} - start))
        read -r -u "${service[0]}" -t 0.002 || true
    done > "$servers/waits"
    exec {service[1]}>&-
    wait "$run"
    sort -n "$servers/waits" | awk -v label="$engine, $rows rows" '{ wait[NR] = $1 / 1000 }
        END { printf "%s, %d writes of the service: %.1f ms at p99, %.1f ms at most\n", label, NR, wait[int(NR * 0.99) + 1], wait[NR] }'
}
