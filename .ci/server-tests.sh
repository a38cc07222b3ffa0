# The part of .ci/databases that is about what a server can do to a run: their settings, triggers, locks and poolers.

# table NAME ROWS [MORE_COLUMNS]: a table of plain passwords, and changes to it in NAME.jsonl. Sets `names`.
table() {
    names=(env:DATABASE_URL --table "$1" --id-column id --column password --keyring keys.json)
    sql "CREATE TABLE $1 (id int PRIMARY KEY, password varchar(200) ${3:-});
         INSERT INTO $1 (id, password) SELECT seq, concat('{noop}pw', seq) FROM $numbers WHERE seq <= $2"
    expect 0 "$2 changed" saltspring migrate "${names[@]}" --seal --output "$1.jsonl"
}

sealed() { sql "SELECT count(*) FROM $1 WHERE password LIKE '{sealed}%'"; }
as() { DATABASE_URL=${DATABASE_URL/app:/$1:} "${@:2}"; }

# trigger TABLE STATEMENT: makes a trigger that runs the statement before each update.
trigger() {
    if [ "$engine" = postgres ]; then
        sql "CREATE FUNCTION $1() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN $2; RETURN NEW; END';
             CREATE TRIGGER $1 BEFORE UPDATE ON $1 FOR EACH ROW EXECUTE FUNCTION $1()"
    else
        sql "CREATE TRIGGER $1 BEFORE UPDATE ON $1 FOR EACH ROW SET $2"
    fi
}

test_rows() {
    local type doc='{"n": 12345678901234567890.10, "auth": {"hash": "{noop}pw"}, "name": "Zoë"}'
    for type in $json_types; do
        local names=(env:DATABASE_URL --table docs --id-column tenant --id-column id --column doc.auth.hash --where "active=$yes" --keyring keys.json)
        sql "DROP TABLE IF EXISTS docs;
             CREATE TABLE docs (tenant varchar(9), id int, active boolean, doc $type, PRIMARY KEY (tenant, id));
             INSERT INTO docs VALUES ('a', 1, true, '$doc'), ('a', 2, false, '$doc'), ('b', 1, true, '$doc'), ('b', 2, true, NULL)"
        sql "SELECT * FROM docs ORDER BY 1, 2" > before
        rm -f docs.jsonl
        expect 0 "2 changed" saltspring migrate "${names[@]}" --seal --output docs.jsonl
        expect 0 "2 applied" saltspring apply docs.jsonl "${names[@]}"
        sql "SELECT * FROM docs ORDER BY 1, 2" | tee after | sed 's/{sealed}[^"]*/{noop}pw/' | cmp - before
        [ "$(grep -c sealed after)" = 2 ]
        expect 1 '"sealed":1' saltspring audit "${names[@]}" --where tenant=b --json
        expect 0 "2 undone" saltspring apply docs.jsonl "${names[@]}" --undo
        sql "SELECT * FROM docs ORDER BY 1, 2" | cmp - before
    done

    sql "CREATE TABLE salted (id int PRIMARY KEY, password text, salt char(9), seed int);
         INSERT INTO salted VALUES (1, 'old', '007', 7), (2, 'old', '007', 7), (3, 'old', '007', NULL)"
    printf '{"id":"%s","old":"old","new":"new","cells":{"salt":"%s","seed":"7"}}\n' 1 "$(sql 'SELECT salt FROM salted WHERE id = 1')" 2 '007 ' 3 007 > salted.jsonl
    expect 1 "1 applied, 0 already applied, 2 skipped" saltspring apply salted.jsonl "${TARGET[@]/users/salted}"
}

test_pooler() {
    [ "$engine" = postgres ] || return 0
    table pooled 1200
    local DATABASE_URL
    start_pgbouncer
    # Each run meets the connections that the last one used.
    for run in 1 2; do
        expect 1 "1200 rows" saltspring audit env:DATABASE_URL --table pooled
        expect 0 "1200 changed" saltspring migrate "${names[@]}" --seal --output "pooled-$run.jsonl"
        expect 0 "1200 applied" saltspring apply "pooled-$run.jsonl" "${names[@]}"
        expect 0 "1200 undone" saltspring apply "pooled-$run.jsonl" "${names[@]}" --undo
    done
    # The command leaves no setting on a connection for the service to meet.
    [ "$(psql -XAt "$DATABASE_URL" -c 'SHOW lock_timeout' -c 'SHOW row_security' | xargs)" = "0 on" ]
}

test_triggers() {
    if [ "$engine" = postgres ]; then
        table late 3
        sql "CREATE FUNCTION late() RETURNS trigger LANGUAGE plpgsql AS
                 'BEGIN UPDATE late SET password = left(password, 20) WHERE length(password) > 20; RETURN NULL; END';
             CREATE CONSTRAINT TRIGGER late AFTER UPDATE ON late INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION late()"
        expect 2 "rolled back" saltspring apply late.jsonl "${names[@]}"
        [ "$(sealed late)" = 0 ]
        return
    fi
    table old 3 ", seen int"
    sql "ALTER TABLE old ENGINE = MyISAM; GRANT SELECT, UPDATE ON old TO reader"
    trigger old "NEW.password = left(NEW.password, 20)"
    expect 2 "may change the new values" saltspring apply old.jsonl "${names[@]}"
    expect 2 trigger as reader saltspring apply old.jsonl "${names[@]}"
    sql "CREATE VIEW old_view AS SELECT * FROM old; GRANT SELECT, UPDATE ON old_view TO reader; REVOKE ALL ON old FROM reader"
    sed 's/"table":"old"/"table":"old_view"/' old.jsonl > view.jsonl
    expect 2 "may change the new values" saltspring apply view.jsonl "${TARGET[@]/users/old_view}" --keyring keys.json
    # This user can no longer see the trigger.
    expect 2 "its old value was put back" as reader saltspring apply view.jsonl "${TARGET[@]/users/old_view}" --keyring keys.json
    [ "$(sql "SELECT count(*) FROM old WHERE password = concat('{noop}pw', id)")" = 3 ]
    sql "DROP TRIGGER old"
    trigger old "NEW.seen = 1"
    expect 0 "3 applied" saltspring apply old.jsonl "${names[@]}"
    # Such a trigger counts for every view on the server, and later tests write to one.
    sql "DROP TRIGGER old"
}

test_settings() {
    table zoned 30 ", changed varchar(40)"
    local moment=("${TARGET[@]/users/moments}")
    if [ "$engine" = postgres ]; then
        trigger zoned "NEW.changed = to_char(now(), ''TZ'')"
        expect 0 "set PGTZ" saltspring apply zoned.jsonl "${names[@]}"
        [ "$(sql "SELECT DISTINCT changed FROM zoned")" = IST ]
        sql "ALTER DATABASE app SET timezone = 'Asia/Tokyo'; ALTER ROLE app SET statement_timeout = '200ms';
             CREATE VIEW slow AS SELECT zoned.* FROM zoned, (SELECT pg_sleep(0.4)) AS pause"
        expect 1 "30 rows" saltspring audit env:DATABASE_URL --table slow --keyring keys.json
        expect 0 "30 undone" saltspring apply zoned.jsonl "${names[@]}" --undo
        [ "$(sql "SELECT DISTINCT changed FROM zoned")" = JST ]
        sql "CREATE TABLE moments (id timestamptz PRIMARY KEY, password text); INSERT INTO moments VALUES ('epoch', 'old')"
        echo '{"id":"1970-01-01 00:00:00+00","old":"old","new":"new"}' > moments.jsonl
        expect 0 "1 applied" saltspring apply moments.jsonl "${moment[@]}"
        sql "ALTER ROLE app RESET ALL; ALTER DATABASE app RESET ALL"
    else
        trigger zoned "NEW.changed = timediff(now(), utc_timestamp())"
        sql "CREATE TABLE moments (id timestamp PRIMARY KEY DEFAULT 0, password text);
             INSERT INTO moments VALUES (from_unixtime(1), 'old')"
        echo '{"id":"1970-01-01 00:00:01","old":"old","new":"new"}' > moments.jsonl
        sql "SET GLOBAL time_zone = '+09:00', GLOBAL sql_select_limit = 2, GLOBAL sql_safe_updates = 1,
             GLOBAL max_join_size = 20, GLOBAL completion_type = 'RELEASE', GLOBAL autocommit = 0"
        expect 1 "30 rows" saltspring audit env:DATABASE_URL --table zoned
        expect 0 "30 applied" saltspring apply zoned.jsonl "${names[@]}"
        expect 0 "1 applied" saltspring apply moments.jsonl "${moment[@]}"
        sql "SET GLOBAL time_zone = DEFAULT, GLOBAL sql_select_limit = DEFAULT, GLOBAL sql_safe_updates = DEFAULT,
             GLOBAL max_join_size = DEFAULT, GLOBAL completion_type = DEFAULT, GLOBAL autocommit = 1"
        [ "$(sql "SELECT DISTINCT changed FROM zoned")" = 09:00:00 ]
    fi
}

test_refusals() {
    table checked 600 ", CHECK (id NOT IN (2, 555) OR password LIKE '{noop}%')"
    sql "GRANT SELECT ON checked TO reader"
    expect 2 "cannot update" as reader saltspring apply checked.jsonl "${names[@]}" --dry-run
    expect 1 "598 applied, 0 already applied, 2 skipped" saltspring apply checked.jsonl "${names[@]}"
    grep -q 'the database refused it.*lines 2, 555' said

    sql "CREATE TABLE twice (id int PRIMARY KEY, password varchar(9), CONSTRAINT one_each UNIQUE (password));
         INSERT INTO twice VALUES (1, 'a'), (2, 'b')"
    printf '{"id":"%s","old":"%s","new":"same"}\n' 1 a 2 b > twice.jsonl
    expect 1 "another row has the same value in the unique index" saltspring apply twice.jsonl "${TARGET[@]/users/twice}"
    grep -q one_each said

    local collation=$([ "$engine" = postgres ] && echo '"POSIX"' || echo latin1_bin)
    sql "CREATE TABLE narrow (id int PRIMARY KEY, password varchar(9) COLLATE $collation)"
    expect 2 'for the table "checked"' saltspring apply checked.jsonl "${TARGET[@]/users/narrow}" --keyring keys.json
    sed 's/"table":"checked",//' checked.jsonl > narrow.jsonl
    expect 2 "ALTER TABLE" saltspring apply narrow.jsonl "${TARGET[@]/users/narrow}" --keyring keys.json
    sql "$(grep 'ALTER TABLE' said)"
    [ "$(sql "SELECT collation_name FROM information_schema.columns
              WHERE table_name = 'narrow' AND column_name = 'password'")" = "${collation//\"/}" ]
}

# A column must hold what logins store, and after the advised widening, sealed values too.
test_width() {
    local audit=(saltspring audit env:DATABASE_URL --table slim) hash
    hash=$(printf pw | saltspring hash --id bcrypt)
    sql "CREATE TABLE slim (id int PRIMARY KEY, password varchar(100)); INSERT INTO slim VALUES (1, '$hash')"
    echo 'preset = "spring"' > spring.toml
    expect 0 "Nothing to do" "${audit[@]}" --settings spring.toml
    expect 1 "will store 146" "${audit[@]}" --settings spring.toml --keyring keys.json
    expect 1 "too narrow: it holds 100 characters, and a login or a new password will store 105" "${audit[@]}"
    sql "$(grep 'ALTER TABLE' said)"
    expect 0 '"too_narrow":false' "${audit[@]}" --keyring keys.json --json
    [ "$(sql "SELECT character_maximum_length FROM information_schema.columns
              WHERE table_name = 'slim' AND column_name = 'password'")" = 595 ]
}

test_locks() {
    table barred 1
    local barred=("${names[@]}") service run reader
    table held 200
    rm -f session && mkfifo session
    client < session > /dev/null &
    service=$!
    exec 3> session

    # The run is suspended while it waits for row 50, and then gets that lock. It holds no other.
    echo "BEGIN; UPDATE held SET password = concat(password, 'x') WHERE id = 50;" >&3
    await "$is_writing"
    saltspring apply held.jsonl "${names[@]}" > suspended 2>&1 3>&- &
    run=$!
    until await "$is_waiting" && kill -STOP "$run" && [ "$(sql "$is_waiting")" = 1 ]; do kill -CONT "$run"; done
    sql "UPDATE held SET password = password WHERE id IN (49, 51)"
    echo "ROLLBACK; $lock_table;" >&3
    sleep 1
    expect 2 "gave up after 30s" saltspring audit "${barred[@]}" 3>&- &
    reader=$!
    sql "$wait_25s; UPDATE held SET password = password WHERE id = 50"
    kill -CONT "$run"
    wait "$run" && return 1
    grep -q "run this again" suspended
    wait "$reader"
    grep -q "waiting for up to 30s" said
    exec 3>&-
    wait "$service"
    expect 0 "151 applied, 49 already" saltspring apply held.jsonl "${names[@]}"
}

test_addresses() {
    local ca=$servers/ca.pem address addresses table=users
    if [ "$engine" = postgres ]; then
        local place=127.0.0.1:$postgres_port
        table=accounts
        sql "CREATE SCHEMA shop; CREATE TABLE shop.accounts AS SELECT * FROM users"
        addresses=(
            "host=127.0.0.1 port=$postgres_port user=app password='$DB_PASSWORD' dbname=app options='-c search_path=shop'"
            "postgresql://app@/app?host=$servers/postgres&port=$postgres_port&schema=shop&connection_limit=5"
            "jdbc:postgresql://$place/app?user=app&password=$DB_PASSWORD&ssl=true&sslrootcert=$ca&currentSchema=shop"
            "postgresql+psycopg2://app:$DB_PASSWORD@$place/app?connect_timeout=10&schema=shop"
        )
        expect 2 certificate env URL="${addresses[2]/ca.pem/other.pem}" saltspring audit env:URL --table "$table"
        expect 2 certificate env URL="${addresses[3]}&channel_binding=require" saltspring audit env:URL --table "$table"
        expect 2 certificate env URL="${addresses[3]}&ssl" saltspring audit env:URL --table "$table"
    else
        addresses=(
            "jdbc:${url/app@/}?user=app&password=$DB_PASSWORD&useSSL=true&requireSSL=false&serverTimezone=UTC"
            "${DATABASE_URL/mysql:/mysql+pymysql:}&charset=utf8mb4"
        )
        expect 2 certificate env URL="${addresses[0]}&verifyServerCertificate=true" saltspring audit env:URL --table "$table"
        expect 2 certificate env URL="${addresses[0]/mysql/mariadb}" saltspring audit env:URL --table "$table"
    fi
    for address in "${addresses[@]}"; do
        expect 1 "$ROWS rows" env URL="$address" saltspring audit env:URL --table "$table"
    done
}

test_collations() {
    [ "$engine" = postgres ] || return 0
    local names=(env:DATABASE_URL --table sorted --id-column id --column password) counts="FROM pg_stat_user_tables WHERE relname = 'sorted'"
    sql "CREATE TABLE sorted (id text, password text); CREATE UNIQUE INDEX ON sorted (id COLLATE \"POSIX\");
         INSERT INTO sorted SELECT seq, 'old' FROM $numbers; ANALYZE sorted"
    echo '{"id":"7","old":"old","new":"new"}' > sorted.jsonl
    expect 0 "1 applied" saltspring apply sorted.jsonl "${names[@]}"
    await "SELECT n_tup_upd $counts"
    [ "$(sql "SELECT seq_tup_read $counts")" = 0 ]
}
