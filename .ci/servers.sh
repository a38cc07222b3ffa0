# Private database servers from Debian's and conda-forge's packages, on loopback. They and their
# folder, $servers, go when the script that sources this ends.
#
# start_postgres, start_mariadb, start_mysql and start_mysql80 each set DATABASE_URL, for a user who
# must use TLS, and define `client`, which runs the SQL on its standard input.

servers=$(mktemp -d)
chmod 755 "$servers"
server_pids=()
DB_PASSWORD=$(openssl rand -hex 12)

stop_servers() {
    # PostgreSQL stops at once on QUIT, and MariaDB and MySQL in good order. PgBouncer heeds only TERM.
    if ((${#server_pids[@]})); then
        kill -QUIT "${server_pids[@]}" || true
        kill -TERM "${server_pids[@]}" 2> /dev/null || true
        wait "${server_pids[@]}" || true
    fi
    rm -rf "$servers"
}
trap stop_servers EXIT

# Neither PostgreSQL nor MariaDB will run as root.
as_server=()
[ "$(id -u)" != 0 ] || as_server=(setpriv --reuid nobody --regid nogroup --clear-groups)

sql() { client <<< "$1"; }

certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "/CN=$1" \
        -keyout "$servers/$1.key" -out "$servers/$1.pem" "${@:2}" 2> /dev/null
}
certificate ca
certificate other
certificate server -CA "$servers/ca.pem" -CAkey "$servers/ca.key" \
    -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
mkdir "$servers/postgres" "$servers/mariadb"
[ "$(id -u)" != 0 ] || chown nobody "$servers"/{postgres,mariadb,server.key}

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# await_server LOG COMMAND...: waits until the command succeeds, and shows the log if it never does.
await_server() {
    for _ in {1..600}; do
        ! "${@:2}" > /dev/null 2>&1 || return 0
        sleep 0.1
    done
    cat "$1" >&2
    return 1
}

start_postgres() {
    local bin data=$servers/postgres
    bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    postgres_port=$(free_port)
    env -C / TZ=Asia/Kolkata "${as_server[@]}" "$bin/initdb" --no-sync -A trust -U admin -E UTF8 --locale C "$data" > /dev/null
    printf '%s\n' 'local all all trust' 'hostssl all all 127.0.0.1/32 scram-sha-256' > "$data/pg_hba.conf"
    env -C / "${as_server[@]}" "$bin/postgres" -D "$data" -k "$data" -h 127.0.0.1 -p "$postgres_port" -c ssl=on \
        -c ssl_cert_file="$servers/server.pem" -c ssl_key_file="$servers/server.key" 2> "$data.log" &
    server_pids+=($!)
    local admin=(psql -Xq -h "$data" -p "$postgres_port" -U admin postgres)
    await_server "$data.log" "${admin[@]}" -c ''
    "${admin[@]}" <<< "CREATE USER app PASSWORD '$DB_PASSWORD' IN ROLE pg_monitor;
        CREATE USER reader PASSWORD '$DB_PASSWORD'; CREATE DATABASE app OWNER app"
    client() {
        PGCLIENTENCODING=UTF8 PGOPTIONS=--client-min-messages=warning \
            psql -XqAt -F $'\t' -v ON_ERROR_STOP=1 -h "$servers/postgres" -p "$postgres_port" -U app app
    }
    url=postgres://app@127.0.0.1:$postgres_port/app tls='sslmode=verify-full&sslrootcert' no_tls=sslmode=disable
    export DATABASE_URL="${url/@/:$DB_PASSWORD@}?$tls=$servers/ca.pem"
}

# Starts PgBouncer in transaction mode before the PostgreSQL that runs, and points DATABASE_URL at it.
start_pgbouncer() {
    local port
    port=$(free_port)
    echo "\"app\" \"$DB_PASSWORD\"" > "$servers/users.txt"
    printf '%s\n' '[databases]' "app = host=$servers/postgres port=$postgres_port" '[pgbouncer]' \
        'listen_addr = 127.0.0.1' "listen_port = $port" 'unix_socket_dir =' 'auth_type = scram-sha-256' \
        "auth_file = $servers/users.txt" 'pool_mode = transaction' 'default_pool_size = 3' 'min_pool_size = 3' \
        'server_round_robin = 1' > "$servers/pgbouncer.ini"
    env -C / "${as_server[@]}" /usr/sbin/pgbouncer "$servers/pgbouncer.ini" 2> "$servers/pgbouncer.log" &
    server_pids+=($!)
    export DATABASE_URL=postgres://app:$DB_PASSWORD@127.0.0.1:$port/app
    await_server "$servers/pgbouncer.log" psql -X "$DATABASE_URL" -c 'SELECT 1'
}

# MariaDB's mode is not strict here, as on the servers that cut a long value without an error. It has its own
# temporary folder, as a server that starts deletes the temporary tables that it finds in one.
start_mariadb() {
    local port data=$servers/mariadb
    port=$(free_port)
    env -C / "${as_server[@]}" mariadb-install-db --no-defaults --datadir="$data" --tmpdir="$data" \
        --skip-test-db --auth-root-socket-user="$(id -un)" > /dev/null
    env -C / "${as_server[@]}" /usr/sbin/mariadbd --no-defaults --datadir="$data" --socket="$data/socket" \
        --tmpdir="$data" --bind-address=127.0.0.1 --port="$port" --sql-mode= --character-set-server=utf8mb4 \
        --ssl-cert="$servers/server.pem" --ssl-key="$servers/server.key" 2> "$data.log" &
    server_pids+=($!)
    local admin=(mariadb --no-defaults -S "$data/socket" -u "$(id -un)")
    await_server "$data.log" "${admin[@]}" -e 'DO 0'
    "${admin[@]}" <<< "CREATE DATABASE app;
        CREATE USER app IDENTIFIED BY '$DB_PASSWORD', reader IDENTIFIED BY '$DB_PASSWORD' REQUIRE SSL;
        GRANT ALL ON app.* TO app"
    client() {
        mariadb --no-defaults -BNrn --local-infile --default-character-set=utf8mb4 \
            -S "$servers/mariadb/socket" -u "$(id -un)" app
    }
    url=mysql://app@127.0.0.1:$port/app tls='ssl-mode=verify_identity&ssl-ca' no_tls=ssl-mode=disabled
    export DATABASE_URL="${url/@/:$DB_PASSWORD@}?$tls=$servers/ca.pem"
}

start_mysql() { start_oracles mysql 9.6; }
start_mysql80() { start_oracles mysql-8.0 8.0; }

# start_oracles FOLDER VERSION: Oracle's MySQL, which is installed in target/FOLDER if it is not there.
# It runs as this user, as `nobody` may be unable to reach that folder. Its mode is not strict either.
start_oracles() {
    local port data=$servers/$1 prefix
    prefix=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/target/$1
    [ -x "$prefix/bin/mysqld" ] || micromamba create --quiet --yes --prefix "$prefix" \
        --override-channels -c conda-forge "mysql-server=$2" "mysql-client=$2"
    port=$(free_port)
    local server=("$prefix/bin/mysqld" --no-defaults --user="$(id -un)" --datadir="$data")
    "${server[@]}" --initialize-insecure 2> "$data.log" || { cat "$data.log" >&2 && return 1; }
    "${server[@]}" --socket="$data/socket" --mysqlx=OFF --bind-address=127.0.0.1 --port="$port" \
        --sql-mode= --local-infile \
        --ssl-cert="$servers/server.pem" --ssl-key="$servers/server.key" 2> "$data.log" &
    server_pids+=($!)
    mysql_admin=("$prefix/bin/mysql" --no-defaults -S "$data/socket" -u root)
    await_server "$data.log" "${mysql_admin[@]}" -e 'DO 0'
    # From 9.6 on, md5() is a component.
    "${mysql_admin[@]}" <<< "CREATE DATABASE app; /*!90600 INSTALL COMPONENT 'file://component_classic_hashing' */;
        CREATE USER app IDENTIFIED BY '$DB_PASSWORD', reader IDENTIFIED BY '$DB_PASSWORD' REQUIRE SSL;
        GRANT ALL ON app.* TO app"
    client() { "${mysql_admin[@]}" -BNrn --local-infile --default-character-set=utf8mb4 app; }
    url=mysql://app@127.0.0.1:$port/app tls='ssl-mode=verify_identity&ssl-ca' no_tls=ssl-mode=disabled
    export DATABASE_URL="${url/@/:$DB_PASSWORD@}?$tls=$servers/ca.pem"
}
