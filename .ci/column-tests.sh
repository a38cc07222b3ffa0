# The part of .ci/databases that is about encrypted columns: what is refused, what is left behind, `sync` and `check`.

test_unwritable() {
    local type
    for type in "date:'2024-02-29'" "numeric:7" "json:'{}'"; do
        secrets "id int PRIMARY KEY, v ${type%%:*}" "VALUES (1, ${type#*:})"
        expect 2 'the column "v"' encrypt
        [ ! -e secrets.jsonl ]
    done
}

# Whether the server's files for tables, indexes and statistics hold a text. Its logs are left out.
files_hold() {
    local folder
    if [ "$engine" = postgres ]; then
        psql -Xq -h "$servers/postgres" -p "$postgres_port" -U admin -c CHECKPOINT app
        folder=$servers/postgres/base
    else
        sql "FLUSH TABLES secrets FOR EXPORT; UNLOCK TABLES"
        folder=$(sql "SELECT concat(@@datadir, database())")
    fi
    grep -rqaF "$1" "$folder"
}

# Runs the statements that the last command printed.
follow() { grep '^  [A-Z].*;$' said | client > /dev/null; }

test_traces() {
    local stamp='timestamp DEFAULT now() ON UPDATE now()' statistics
    local trigger='CREATE TRIGGER watch AFTER UPDATE ON secrets FOR EACH ROW'
    [ "$engine" != postgres ] || stamp=timestamp
    secrets "id int PRIMARY KEY, v varchar(200), stamp $stamp" "(id, v) SELECT seq, concat('left-behind-', seq) FROM $numbers"
    sql "CREATE INDEX by_value ON secrets (v)"
    case $engine in
        postgres)
            statistics="SELECT histogram_bounds FROM pg_stats WHERE tablename = 'secrets'"
            sql "ANALYZE secrets; CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
                 $trigger EXECUTE FUNCTION watch()"
            ;;
        mariadb)
            statistics="SELECT min_value FROM mysql.column_stats WHERE table_name = 'secrets'"
            sql "ANALYZE TABLE secrets PERSISTENT FOR ALL; $trigger SET @seen = 1" > /dev/null
            ;;
        *)
            statistics="SELECT from_base64(substring_index(histogram ->> '$.buckets[0][0]', ':', -1))
                        FROM information_schema.column_statistics WHERE table_name = 'secrets'"
            sql "ANALYZE TABLE secrets UPDATE HISTOGRAM ON v; $trigger SET @seen = 1" > /dev/null
            ;;
    esac
    expect 0 'trigger "watch"' encrypt
    expect 0 'trigger "watch"' apply --dry-run
    [ "$engine" = postgres ] || grep -q '"stamp", by its ON UPDATE' said
    expect 0 "$ROWS applied" apply
    files_hold left-behind-
    [[ $(sql "$statistics") = *left-behind-* ]]
    follow
    ! files_hold left-behind- || return 1
    [[ $(sql "$statistics") != *left-behind-* ]]
}

test_history() {
    [ "$engine" = mariadb ] || return 0
    local old
    cp keys.json kept.json
    secrets "id int PRIMARY KEY, v text" "VALUES (1, 'one')"
    sql "ALTER TABLE secrets ADD SYSTEM VERSIONING"
    expect 0 "history keeps every old value" encrypt
    expect 0 "history keeps every old value" apply
    expect 0 "1 values are plain" encrypt
    follow
    expect 0 "0 values are plain" encrypt

    old=$(grep -o 'key [0-9]* holds 1' said)
    saltspring keyring promote keys.json "$(saltspring keyring add keys.json 2> /dev/null)" 2> /dev/null
    expect 0 "1 changed" reencrypt --context 'v:{id}'
    expect 0 "1 applied" apply
    expect 0 "$old values" reencrypt --context 'v:{id}'
    sql "DELETE HISTORY FROM secrets"
    expect 0 "${old%1}0 values (not needed" reencrypt --context 'v:{id}'
    mv kept.json keys.json
}

# declared COLUMNS ROWS KEY...: the table `secrets`, and settings that declare its column `v` with these keys.
declared() {
    secrets "$1" "$2"
    saltspring keygen > index.key
    redeclare "${@:3}"
}
redeclare() { printf '%s\n' 'keys.keyring.file = "keys.json"' '[columns."secrets.v"]' "$@" > columns.toml; }
stage() { sed -i "s/^stage = .*/stage = '$1'/" columns.toml; }
run_sync() { saltspring sync env:DATABASE_URL --settings columns.toml "$@"; }
run_check() { saltspring check env:DATABASE_URL --settings columns.toml "$@"; }
contents() { sql "SELECT ${1:-*} FROM secrets" | LC_ALL=C sort; }

PLAIN=("was = 'plain'" "stage = 'write'")
INDEX="index = [{ column = 'i', key.file = 'index.key' }]"

# refused WORDS COMMAND...: the command must fail with these words, and leave the table as it was.
refused() {
    contents > before
    expect 2 "$@"
    contents | cmp - before
}

# round_trip ROWS COMMAND...: `sync` encrypts so many rows, the command must succeed, and `--back` restores them.
round_trip() {
    contents > original
    expect 0 "$1 written, 0 left" run_sync
    expect 0 "$1 current" run_check
    "${@:2}"
    stage read
    expect 0 "$1 written, 0 left" run_sync --back
    contents | cmp - original
}

# holds WHERE ID PLAINTEXT: that row opens as it would in a service. The SQL in $cell gives its ciphertext.
holds() {
    [ "$(sql "SELECT ${cell:-v} FROM secrets WHERE $1" |
        saltspring decrypt --keyring "${keyring:-keys.json}" --context "secrets.v:$2")" = "$3" ]
}

test_alters() {
    declared "id int PRIMARY KEY, v varchar(9) NOT NULL DEFAULT 'none', w date" "VALUES (1, 'Zoë', '2024-02-29'), (2, '', NULL)" \
        "${PLAIN[@]}" "$INDEX" '[columns."secrets.w_enc"]' "from = 'w'" "stage = 'write'"
    refused "add them first" run_sync
    [ "$(grep -c 'ALTER TABLE' said)" = 2 ]
    follow
    # The other column needs no change, and is not written either.
    refused "Widen it first" run_sync
    follow
    expect 0 "secrets.w_enc: 2 rows: 1 written" run_sync
    holds "id = 1" 1 Zoë
    sql "INSERT INTO secrets (id) VALUES (3)"
    [ "$(sql "SELECT v FROM secrets WHERE id = 3")" = none ]

    local type
    for type in "char(9)" "$([ "$engine" = postgres ] && echo "varchar(9)" || echo "varbinary(9)")"; do
        declared "id int PRIMARY KEY, v $type, i varchar(32)" "VALUES (1, 'one', NULL)" "${PLAIN[@]}" "$INDEX"
        refused "Widen it first" run_sync
        follow
        expect 0 "1 written" run_sync
        expect 0 "1 current" run_check
    done

    # Three letters take 36 bytes under the keyring.
    local case encoding width notes
    for case in "hex 71 1" "hex 72 0" "base64 47 1" "base64 48 0"; do
        read -r encoding width notes <<< "$case"
        declared "id int PRIMARY KEY, v varchar($width)" "VALUES (1, 'one')" "was = 'plain'" "stage = 'read'" "encoding = '$encoding'"
        expect 0 "0 written" run_sync
        [ "$(grep -c 'before the stage "write", widen it' said || true)" = "$notes" ]
    done
}

test_rights() {
    declared "id int PRIMARY KEY, v text, i text" "VALUES (1, 'one', NULL), (2, 'two', NULL)" "${PLAIN[@]}" "$INDEX"
    sql "GRANT SELECT ON secrets TO reader"
    expect 1 "2 outdated" as reader run_check
    refused "cannot update" as reader run_sync
    sql "GRANT UPDATE (v) ON secrets TO reader"
    refused "cannot update" as reader run_sync
    sql "GRANT UPDATE (i) ON secrets TO reader"
    echo '[columns."users.email"]' >> columns.toml
    sql "REVOKE SELECT ON users FROM reader"
    refused "only its values could show" as reader run_sync --column secrets.v
    sql "GRANT SELECT ON users TO reader"
    sed -i '$d' columns.toml
    expect 0 "2 written" as reader run_sync
    sql "REVOKE UPDATE (v, i) ON secrets FROM reader"
    expect 0 "2 current" as reader run_check
    sql "REVOKE SELECT ON secrets FROM reader"
}

test_followers() {
    declared "id int PRIMARY KEY, v varchar(200) UNIQUE" "VALUES (1, 'one')" "${PLAIN[@]}"
    sql "CREATE TABLE follower (v varchar(200), FOREIGN KEY (v) REFERENCES secrets (v) ON UPDATE SET NULL);
         INSERT INTO follower VALUES ('one'); GRANT SELECT, UPDATE ON secrets TO reader"
    expect 0 "1 changed" encrypt
    refused "foreign key" as reader run_sync
    refused "foreign key" as reader apply
    sql "CREATE VIEW seen AS SELECT * FROM secrets"
    sed 's/"table":"secrets"/"table":"seen"/' secrets.jsonl > seen.jsonl
    refused 'the table "follower"' saltspring apply seen.jsonl "${names[@]/secrets/seen}"
    sql "DROP VIEW seen"
    if [ "$engine" != postgres ]; then
        sql "GRANT SELECT ON app.* TO reader"
        refused 'the table "follower"' as reader run_sync
    fi
    sql "DROP TABLE follower"
    expect 0 "1 written" as reader run_sync
    [ "$engine" = postgres ] || { sql "REVOKE SELECT ON app.* FROM reader; REVOKE ALL ON secrets FROM reader" && return; }

    sql "DROP TABLE secrets; CREATE TABLE secrets (id int PRIMARY KEY, v text) PARTITION BY RANGE (id);
         CREATE TABLE part PARTITION OF secrets (UNIQUE (v)) DEFAULT; INSERT INTO secrets VALUES (1, 'one');
         CREATE TABLE follower (v text REFERENCES part (v) ON UPDATE CASCADE)"
    refused 'the table "follower"' run_sync
    sql "DROP TABLE follower"
}

test_aliases() {
    declared "id int PRIMARY KEY, v varchar(200), w text" "VALUES (1, 'one', 'two')" "${PLAIN[@]}" '[columns."seen.w"]' "${PLAIN[@]}"
    sql "CREATE VIEW seen AS SELECT v AS id, w FROM secrets"
    refused "seen.w: it is in a view" run_sync
    sql "DROP VIEW seen"
    [ "$engine" = postgres ] || return 0

    sql "CREATE TABLE heir (w text, v varchar(200), id int NOT NULL); ALTER TABLE heir INHERIT secrets"
    redeclare "${PLAIN[@]}" '[columns."heir.w"]' "id = 'v'" "${PLAIN[@]}"
    refused "a second use" run_sync
    sql "DROP TABLE heir"
}

test_binary() {
    local cell=${to_hex/phone/v} bytes=$(printf "$from_hex" ff0061)
    declared "id int PRIMARY KEY, v $binary" "VALUES (1, $bytes), (2, ''), (3, NULL), (4, '0x41')" "${PLAIN[@]}" "type = 'bytes'" "pad = 8"
    round_trip 3 eval '[ "$(sql "SELECT DISTINCT length(v) FROM secrets WHERE id <> 3")" = 41 ]'
    declared "id int PRIMARY KEY, v $binary" "VALUES (1, 'Zoë'), (2, '0x41')" "${PLAIN[@]}" "encoding = 'raw'"
    round_trip 2 holds "id = 2" 2 0x41
    declared "id int PRIMARY KEY, v text" "VALUES (1, 'one')" "${PLAIN[@]}" "encoding = 'raw'"
    refused "the column is text" run_sync
}

test_keys() {
    local uuid=6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d
    declared "shop varchar(9), n int, v text, PRIMARY KEY (shop, n)" "SELECT concat('a:', seq % 7), seq, concat('v', seq) FROM $numbers" \
        "${PLAIN[@]}" "id = ['shop', 'n']"
    round_trip "$ROWS" holds "n = 9" 'a\:2:9' v9
    declared "id $([[ $engine = mysql* ]] && echo 'char(36)' || echo uuid) PRIMARY KEY, v text" \
        "SELECT concat('${uuid%????}', 1000 + seq)$([ "$engine" != postgres ] || echo ::uuid), concat('v', seq) FROM $numbers" "${PLAIN[@]}"
    round_trip "$ROWS" holds "id = '${uuid%????}1009'" "${uuid%????}1009" v9
    declared "id ${binary/blob/binary(16)} PRIMARY KEY, v text" "VALUES ($(printf "$from_hex" "${uuid//-/}"), 'one')" "${PLAIN[@]}"
    refused id:uuid run_sync
    redeclare "${PLAIN[@]}" "id = 'id:uuid'"
    round_trip 1 holds "1 = 1" "$uuid" one
}

# Each case has a `type`, the old column's type, a value for it, and the library's plaintext for that.
test_typed() {
    local case type old value plaintext sole
    for case in "bool|boolean|true|1" "bool|boolean|false|0" "integer|bigint|-9223372036854775808|-9223372036854775808" \
        "text|decimal(9, 2)|1.5|1.50" "text|date|'2024-02-29'|2024-02-29" "bytes|$binary|'0x41'|0x41" \
        "json|${json_types/json jsonb text/jsonb}|'{\"a\": [1, \"Zoë x\"]}'|{\"a\":[1,\"Zoë x\"]}"; do
        IFS='|' read -r type old value plaintext <<< "$case"
        declared "id int PRIMARY KEY, w $old" "VALUES (1, $value), (2, NULL)" "from = 'w'" "stage = 'write'" "type = '$type'"
        expect 2 "add them first" run_check
        follow
        contents | tr -d ' ' > original
        expect 0 "1 written" run_sync
        cell=$([ "$type" != bytes ] || echo "${to_hex/phone/v}") holds "id = 1" 1 "$plaintext"
        stage require
        # At this stage a service writes only the ciphertext, and marks that in its context.
        sole=$(printf %s "$plaintext" | saltspring encrypt --keyring keys.json --context :sole:secrets.v:1 --encoding hex)
        sql "UPDATE secrets SET w = NULL, v = $([ "$type" = bytes ] && printf "$from_hex" "$sole" || echo "'$sole'") WHERE id = 1"
        expect 0 "1 current" run_check
        stage read
        expect 0 "1 written" run_sync --back
        # MariaDB keeps JSON as text, which has lost the spaces between its parts.
        contents | tr -d ' ' | cmp - original
    done
}

# Each case has the old column's type, a value for it, and the text that the database prints for that.
test_printed() {
    local case old value printed cases=("int(5) ZEROFILL|501|00501" "timestamp NULL|0|0000-00-00 00:00:00")
    if [ "$engine" = postgres ]; then
        cases=("float8|12345678901234568|1.2345678901234568e+16")
        sql "ALTER ROLE app SET extra_float_digits = 0"
    fi
    for case in "${cases[@]}"; do
        IFS='|' read -r old value printed <<< "$case"
        declared "id int PRIMARY KEY, w $old, v text" "VALUES (1, $value, NULL)" "from = 'w'" "stage = 'write'"
        expect 0 "1 written" run_sync
        holds "id = 1" 1 "$printed"
    done
    [ "$engine" != postgres ] || sql "ALTER ROLE app RESET extra_float_digits"
}

test_tenants() {
    local shop
    declared "id int PRIMARY KEY, shop int, v text, i char(64)" "SELECT seq, seq % 3, concat('v', seq), NULL FROM $numbers WHERE seq <= 300" \
        "${PLAIN[@]}" "tenant = 'shop'" "keyring.file = 'shop-{tenant}.json'" "${INDEX/index.key/shop-\{tenant\}.key}"
    for shop in 0 1 2; do
        saltspring keyring new "shop-$shop.json" > "shop-$shop.id" 2> /dev/null
        saltspring keygen > "shop-$shop.key"
    done
    expect 0 "300 written" run_sync
    keyring=shop-2.json holds "id = 5" 5 v5
    saltspring keyring promote shop-1.json "$(saltspring keyring add shop-1.json 2> /dev/null)" 2> /dev/null
    expect 0 "100 written" run_sync
    expect 0 "key $(< shop-1.id) of shop-1.json is not needed" run_check
    rm shop-0.json
    expect 1 "200 current, 0 outdated, 100 unreadable" run_check
}

test_side_effects() {
    declared "id int PRIMARY KEY, v text, seen int" "VALUES (1, 'one', NULL)" "${PLAIN[@]}"
    trigger secrets "NEW.seen = 1"
    expect 0 'trigger "secrets"' run_sync
    [ "$(contents seen)" = 1 ]
    follow
    [ "$engine" = mariadb ] || return 0

    local keyring=versioned.json old
    old=$(saltspring keyring new "$keyring" 2> /dev/null)
    declared "id int PRIMARY KEY, v text" "VALUES (1, 'one')" "${PLAIN[@]}" "keyring.file = '$keyring'"
    sql "ALTER TABLE secrets ADD SYSTEM VERSIONING"
    expect 0 "history keeps every old value" run_sync
    follow
    [ "$(sql "SELECT count(*) FROM secrets FOR SYSTEM_TIME ALL")" = 1 ]
    saltspring keyring promote "$keyring" "$(saltspring keyring add "$keyring" 2> /dev/null)" 2> /dev/null
    expect 0 "1 written" run_sync
    expect 0 '"unneeded_keys":[]' run_check --json
    sql "DELETE HISTORY FROM secrets"
    expect 0 "key $old of $keyring is not needed" run_check
}

test_pooled_sync() {
    [ "$engine" = postgres ] || return 0
    local DATABASE_URL
    start_pgbouncer
    declared "id int PRIMARY KEY, v text" "SELECT seq, concat('v', seq) FROM $numbers" "${PLAIN[@]}"
    round_trip "$ROWS" holds "id = 9" 9 v9
    [ "$(psql -XAt "$DATABASE_URL" -c 'SHOW lock_timeout' -c 'SHOW enable_hashjoin' | xargs)" = "0 on" ]
}

# A dump of the table, which `client` can restore.
backup() {
    case $engine in
        postgres) pg_dump -h "$servers/postgres" -p "$postgres_port" -U app --clean --table secrets app ;;
        mariadb) mariadb-dump --no-defaults -S "$servers/mariadb/socket" -u "$(id -un)" app secrets ;;
        *) "${mysql_admin[0]}dump" "${mysql_admin[@]:1}" --set-gtid-purged=OFF app secrets ;;
    esac
}

test_restored() {
    local keyring=restored.json cell=${to_hex/phone/v} old
    old=$(saltspring keyring new "$keyring" 2> /dev/null)
    declared "id int PRIMARY KEY, v $binary, i text" "SELECT seq, $(printf "$from_hex" 6f6e65), NULL FROM $numbers WHERE seq <= 300" \
        "${PLAIN[@]}" "$INDEX" "keyring.file = '$keyring'" "encoding = 'raw'"
    backup > plain.sql
    expect 0 "300 written" run_sync
    backup > encrypted.sql
    saltspring keyring promote "$keyring" "$(saltspring keyring add "$keyring" 2> /dev/null)" 2> /dev/null
    saltspring keyring disable "$keyring" "$old" 2> /dev/null
    stage require

    client < encrypted.sql > /dev/null
    expect 1 "300 unreadable" run_check
    grep -q "$old.*disabled" said
    saltspring keyring enable "$keyring" "$old" 2> /dev/null
    expect 1 "300 outdated, 0 unreadable, 0 null; 0 with a wrong index" run_check
    expect 0 "300 written" run_sync
    holds "id = 9" 9 one

    client < plain.sql > /dev/null
    expect 1 'stage = "write"' run_check
    stage write
    expect 0 "300 written" run_sync
    expect 0 "300 current" run_check
}

test_shards() {
    local part runs=()
    declared "id int PRIMARY KEY, v text, i varchar(64) UNIQUE" "SELECT seq, concat('v', seq), NULL FROM $numbers" "${PLAIN[@]}" "$INDEX"
    expect 0 "0 left" run_sync --shard 1/4
    expect 0 " 0 outdated" run_check --shard 1/4
    expect 1 " 0 current" run_check --shard 2/4
    for part in 2 3 4; do
        run_sync --shard "$part/4" > "shard-$part" 2> /dev/null &
        runs+=($!)
    done
    for part in "${runs[@]}"; do wait "$part"; done
    for part in shard-{2..4}; do (($(cut -d' ' -f4 "$part") > ROWS / 5)); done
    expect 0 "$ROWS current" run_check
}
