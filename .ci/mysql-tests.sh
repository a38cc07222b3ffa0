# The part of .ci/databases that is about MySQL's and MariaDB's own logins, types, character sets and limits.

# secrets COLUMNS ROWS: makes the table `secrets` afresh. Sets `names`, for its column `v`.
secrets() {
    names=(env:DATABASE_URL --table secrets --id-column id --column v --keyring keys.json)
    sql "DROP TABLE IF EXISTS secrets; CREATE TABLE secrets ($1); INSERT INTO secrets $2"
}

# reencrypt FLAG... writes the changes to `secrets` in a new file, and apply FLAG... applies that.
reencrypt() { rm -f secrets.jsonl && saltspring reencrypt "${names[@]}" --output secrets.jsonl "$@"; }
apply() { saltspring apply secrets.jsonl "${names[@]}" "$@"; }
encrypt() { reencrypt --scheme plain --context 'v:{id}' "$@"; }

# opened CONTEXT WHERE: the plaintext of that row, as a service with that context gets it.
opened() { sql "SELECT v FROM secrets WHERE $2" | saltspring decrypt --keyring keys.json --context "$1"; }

# With a file of roots, the login goes through the command's own tunnel. A server that has not cached an
# account asks for the password itself, and then the tunnel has to answer in the driver's place.
test_sha2_login() {
    [ "$engine" != mariadb ] || return 0
    local plugin audit
    for plugin in caching_sha2_password sha256_password; do
        sql "CREATE USER $plugin IDENTIFIED WITH $plugin BY '$DB_PASSWORD' REQUIRE SSL;
             GRANT SELECT ON users TO $plugin"
        audit=(saltspring audit --table users "${url/app@/$plugin@}?$tls=$servers/ca.pem")
        SALTSPRING_DB_PASSWORD=$DB_PASSWORD expect 2 "authority in sslrootcert" "${audit[@]/ca.pem/other.pem}"
        SALTSPRING_DB_PASSWORD=wrong expect 2 "Access denied" "${audit[@]}"
        # Only a login that succeeds fills the cache, so the first of these finds it cold.
        SALTSPRING_DB_PASSWORD=$DB_PASSWORD expect 1 "$ROWS rows" "${audit[@]}"
        SALTSPRING_DB_PASSWORD=$DB_PASSWORD expect 1 "$ROWS rows" "${audit[@]}"
        SALTSPRING_DB_PASSWORD=wrong expect 2 "Access denied" "${audit[@]}"
    done
}

test_deadline() {
    local limit='max_execution_time = 100'
    [ "$engine" != mariadb ] || limit='max_statement_time = 0.1'
    table timed 3
    sql "CREATE VIEW slow AS SELECT * FROM timed WHERE sleep(0.15) = 0; SET GLOBAL $limit"
    expect 1 "3 rows" saltspring audit env:DATABASE_URL --table slow --column password
    sql "SET GLOBAL ${limit% *} DEFAULT"
}

# ids TYPE ID...: each id is spelt so in its context, and its row is found again.
ids() {
    local id rows
    rows=$(printf "(%s, 'text')," "${@:2}")
    secrets "id $1 PRIMARY KEY, v text" "VALUES ${rows%,}"
    expect 0 "$(($# - 1)) changed" encrypt
    expect 0 "$(($# - 1)) applied" apply
    for id in "${@:2}"; do [ "$(opened "v:${id//\'/}" "id = $id")" = text ]; done
    expect 0 "$(($# - 1)) undone" apply --undo
    expect 0 "1 rows: 1 changed" encrypt --where "id=${id//\'/}"
}

test_ids() {
    ids bigint -9223372036854775808 0 9223372036854775807
    ids 'bigint unsigned' 1 9223372036854775807 9223372036854775808 18446744073709551614 18446744073709551615
    ids 'decimal(10, 2)' -1.50 0.00 2.25
    ids 'decimal(65)' 1 "1$(printf %064d 1)" "1$(printf %064d 2)"
    ids 'decimal(65, 30)' "1.$(printf %030d 1)" "1.$(printf %030d 2)"
    ids year 1999 2024
    ids date "'2024-02-29'"
    ids datetime "'2024-02-29 01:02:03'"
    ids 'datetime(3)' "'2024-02-29 01:02:03.400'"
    ids time "'01:02:03'"
    ids "enum('2', '1', 'b')" "'1'" "'2'" "'b'"

    secrets "id binary(16) PRIMARY KEY, v text" "VALUES ('0123456789abcdef', 'text')"
    expect 0 "1 changed" reencrypt --scheme plain --context 'v:{id:uuid}'
    expect 0 "1 applied" apply
    [ "$(opened v:30313233-3435-3637-3839-616263646566 true)" = text ]
}

test_bits() {
    ids 'bit(64)' 0 65 18446744073709551615
    secrets "id int PRIMARY KEY, enabled bit(1), v text" "VALUES (1, 1, 'one'), (2, 0, 'two'), (3, NULL, 'three')"
    expect 0 "1 rows: 1 changed" encrypt --where enabled=1
    expect 1 "1 skipped" apply --where enabled=0
    expect 0 "1 applied" apply --where enabled=true
    [ "$(opened v:1 enabled)" = one ]
    # An export has a bit as a byte, or as the hex of one.
    printf '{"id":"2","old":"two","new":"new","cells":{"enabled":"%s"}}\n' '\u0000' > secrets.jsonl
    expect 0 "1 would be applied" apply --dry-run
    printf '{"id":"2","old":"two","new":"new","cells":{"enabled":"%s"}}\n' 0x00 > secrets.jsonl
    expect 0 "1 applied" apply
}

test_zerofill() {
    ids 'int(6) zerofill' 0 1 1234567
    ids 'bigint zerofill' 1 18446744073709551615
    ids 'decimal(8, 2) zerofill' 0.50 10.00

    # An earlier release wrote the zeros in a change's id and cells, and in its context.
    local old
    old=$(printf one | saltspring encrypt --keyring keys.json --context v:0007:000001)
    secrets "id int(6) zerofill PRIMARY KEY, shop int(4) zerofill, v text" "VALUES (1, 7, 'one')"
    echo '{"id":"000001","old":"one","new":"'"$old"'","cells":{"shop":"0007"}}' > secrets.jsonl
    expect 0 "1 applied" apply --where shop=0007

    local context=(--context 'v:{shop}:{id}')
    expect 0 "0 changed, 1 unchanged" reencrypt --context 'v:{shop:04}:{id:06}'
    expect 1 "--old-context 'v:{shop:04}:{id:06}'" reencrypt "${context[@]}"
    expect 1 "--old-context 'v:{shop:04}:{id:06}'" reencrypt --context 'new:{id}' --old-context 'v:{shop}:{id}'
    expect 0 "1 changed" reencrypt "${context[@]}" --old-context 'v:{shop:04}:{id:06}'
    expect 0 "1 applied" apply
    [ "$(opened v:7:1 'id = 1')" = one ]

    # A salt's every byte counts, so it keeps the zeros that a driver gives as text.
    names=(env:DATABASE_URL --table salts --id-column id --column password)
    sql "CREATE TABLE salts (id int(6) zerofill PRIMARY KEY, salt int(4) zerofill, password text);
         INSERT INTO salts VALUES (1, 7, md5('pw0007'))"
    echo 'source = [{ system = "digest", digest = "MD5", order = "salt-last", salt_encoding = "text" }]' > salts.toml
    printf pw | expect 0 "1 changed" saltspring migrate "${names[@]}" --salt-column salt --settings salts.toml \
        --wrap --check-login 1 --output salts.jsonl
    expect 0 "1 applied" saltspring apply salts.jsonl "${names[@]}"
}

# The service holds one row, so a run that locked any rows but its own would wait for it and give up.
test_statistics() {
    local id start service
    for id in 'bigint unsigned PRIMARY KEY' 'decimal(22, 2) UNIQUE' 'varchar(20) CHARSET latin1 PRIMARY KEY' \
        'bigint, PRIMARY KEY (id, shop)' 'bigint unsigned, KEY `i``d` (id)'; do
        # The unsigned ids cross 2^63.
        start=$([[ $id = *unsigned* ]] && echo 'CAST(9223372036854775700 AS UNSIGNED)' || echo 10000)
        secrets "v text, shop int, KEY (shop), id $id" "SELECT concat('row ', seq), 7, $start + seq FROM $numbers"
        expect 0 "$ROWS changed" encrypt
        sed -i '201,$d' secrets.jsonl
        sql "ALTER TABLE secrets STATS_AUTO_RECALC = 0; ANALYZE TABLE secrets;
             UPDATE mysql.innodb_table_stats SET n_rows = 1, clustered_index_size = 1 WHERE table_name = 'secrets';
             FLUSH TABLE secrets" > /dev/null
        rm -f session && mkfifo session
        client < session &
        service=$!
        exec 3> session
        echo "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;
              BEGIN; UPDATE secrets SET v = 'held' WHERE v = 'row 2000';" >&3
        await "$is_writing"
        expect 0 "200 applied" apply 3>&-
        expect 0 "200 undone" apply --undo --where shop=7 3>&-
        exec 3>&-
        wait "$service"
    done

    # An index that is switched off cannot be named in a statement.
    local off=INVISIBLE
    [ "$engine" != mariadb ] || off=IGNORED
    secrets "n int PRIMARY KEY, id int, v text, UNIQUE (id) $off" "VALUES (1, 1, 'text')"
    expect 0 "1 changed" encrypt
    expect 0 "1 applied" apply
}

# Oracle's server holds a document's decimals and dates as such, and its text does not say so.
test_json() {
    local field shown="SELECT v, json_type(json_extract(v, '$.at')) FROM secrets"
    secrets "id int PRIMARY KEY, v json" "VALUES (1, json_object('sum', 1234567890123456.78, 'at', now(),
        'list', json_array(0, json_object('0', '[1]')), 'é \"*\\\\', 'null'))"
    sql "$shown" > before
    for field in list.1.0 'é "*\'; do
        names=(env:DATABASE_URL --table secrets --id-column id --column "v.$field" --keyring keys.json)
        expect 0 "1 changed" encrypt
        expect 0 "1 applied" apply
        [[ $(sql "$shown") = *1234567890123456.78* ]]
        expect 0 "1 undone" apply --undo
        sql "$shown" | cmp - before
    done
}

# lossy CHARSET GOOD BAD WORDS: of two rows with these bytes, one goes there and back, and one is reported.
lossy() {
    secrets "id int PRIMARY KEY, v text CHARSET $1" "VALUES (1, 0x$2), (2, 0x$3)"
    expect 1 "1 changed, 0 unchanged, 1 bad" encrypt
    grep -qF "$4" said
    expect 0 "1 applied" apply
    expect 0 "1 undone" apply --undo
    [ "$(sql "SELECT hex(v) FROM secrets ORDER BY id" | xargs)" = "$2 $3" ]
}

test_charsets() {
    local lost='bytes that do not survive'
    [ "$engine" != mariadb ] || lossy utf8mb3 C3A9 EDA080 "$lost"
    lossy cp1250 8A 81 "$lost"
    lossy cp932 81E0 8790 "$lost"
    # An earlier release made a change for such a row.
    printf '{"id":"%s","old":"≒","new":"new"}\n' 1 2 > secrets.jsonl
    expect 1 "1 applied, 0 already applied, 1 skipped" apply
    grep -qF "$lost" said

    lossy latin1 5A6FEB81 5A6FC3ABE282AC 'UTF-8 in a latin1 column'
    # What an earlier release encrypted of such a row can be taken back.
    echo '{"id":"2","old":"ZoÃ«â‚¬","new":"new"}' > secrets.jsonl
    expect 0 "1 applied" apply
    expect 0 "1 undone" apply --undo
    # The manual's remedy gives the text that the service meant.
    block databases.md 'CONVERT(CAST(' | sed 's/users/secrets/; s/name/v/g; s/(42, 43)/(2)/' | client
    expect 0 "2 changed" encrypt
    expect 0 "2 applied" apply
    [ "$(opened v:2 'id = 2')" = 'Zoë€' ]

    # A name that only finds a hash's row need not be spelt as the service spells it.
    secrets "id varchar(9) CHARSET latin1 PRIMARY KEY, v text" "VALUES (0x5A6FC3AB, '{noop}pw')"
    expect 1 'UTF-8 in a latin1 column' encrypt
    rm -f secrets.jsonl
    expect 0 "1 changed" saltspring migrate "${names[@]}" --seal --output secrets.jsonl
    expect 0 "1 applied" apply
}

test_large() {
    secrets "id int PRIMARY KEY, v longtext CHARSET latin1" "VALUES (1, repeat('é ', (5 << 20) DIV 3)), (2, 'small')"
    local digest="SELECT sha2(convert(v USING utf8mb4), 256) FROM secrets WHERE id = 1" before
    before=$(sql "$digest")
    sql "SET GLOBAL max_allowed_packet = 16 << 20"
    expect 0 "2 changed" encrypt
    expect 0 "2 applied" apply
    expect 0 "2 changed" reencrypt --old-context 'v:{id}' --context 'w:{id}'
    expect 0 "2 applied" apply
    expect 0 "2 undone" apply --undo

    sql "SET GLOBAL max_allowed_packet = 1 << 20"
    expect 0 "2 changed" reencrypt --old-context 'v:{id}' --context 'w:{id}'
    expect 1 "raise max_allowed_packet" apply --dry-run
    expect 1 "1 applied, 0 already applied, 1 skipped" apply
    sql "SET GLOBAL max_allowed_packet = 16 << 20"
    expect 0 "1 applied, 1 already applied" apply
    [ "$(opened w:1 'id = 1' | sha256sum)" = "$before  -" ]
    sql "SET GLOBAL max_allowed_packet = DEFAULT"
}

# The server's own messages for a repeated value and a wrong character quote the values.
test_constraints() {
    secrets "id int PRIMARY KEY, v varchar(40) CHARSET latin1, UNIQUE one_each (v)" "VALUES (1, 'one'), (2, 'two'), (3, 'x')"
    printf '{"id":"%s","old":"%s","new":"%s"}\n' 1 one secret 2 two secret 3 x 李 > secrets.jsonl
    expect 1 "1 applied, 0 already applied, 2 skipped" apply
    grep -q 'another row has the same value in the unique index .*one_each' said
    grep -q 'character set lacks' said
    if grep -Ei "secret'|xE6" said; then return 1; fi
}
