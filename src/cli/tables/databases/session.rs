//! Transactions, and every setting that they depend on.
//!
//! A server's defaults can hide rows or leave locks behind, and the driver's can mislead a trigger. On
//! PostgreSQL all is set for one transaction, and nothing runs outside one, as PgBouncer needs.

use std::time::Duration;

use super::address::Options;
use super::connection::Connection;
use super::error::Error;
use super::{Address, Engine};
use crate::cli::terminal::Result;
use crate::cli::terminal::waiting::patiently;

/// How long we wait for a table, and for rows that the service holds.
pub const TABLE_PATIENCE: Duration = Duration::from_secs(30);
pub const ROW_PATIENCE: Duration = Duration::from_secs(60);
/// After so many seconds without a word from us, the server ends a transaction that holds locks.
const IDLE: u32 = 10;

/// Without the strict mode, MySQL cuts a value that is too long, and only warns. MySQL and MariaDB
/// name the limit on a statement's time differently, so each gets its own in a comment that only it runs.
const MYSQL_SETTINGS: &str = "SET SESSION sql_mode = 'STRICT_ALL_TABLES', sql_select_limit = 18446744073709551615, \
    sql_big_selects = 1, sql_safe_updates = 0, sql_quote_show_create = 1, autocommit = 1, \
    completion_type = 'NO_CHAIN', innodb_lock_wait_timeout = 2, lock_wait_timeout = 2 \
    /*!50708 , max_execution_time = 0 */ /*M!100101 , max_statement_time = 0 */; \
    SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ";
const MYSQL_AT_REST: &str = "SET SESSION wait_timeout = 28800, net_write_timeout = 3600";

/// What the database and the role set, the more particular last.
const POSTGRES_DEFAULTS: &str = "SELECT lower(split_part(s, '=', 1)), substr(s, strpos(s, '=') + 1)
    FROM pg_db_role_setting, unnest(setconfig) AS s
    WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))
    ORDER BY setrole <> 0, setdatabase <> 0";

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// The database itself is told to refuse any write.
    Read,
    Write,
}

pub struct Session {
    pub connection: Connection,
    /// The statements that begin a transaction, for each [`Access`].
    starts: [String; 2],
    /// PostgreSQL's time zone, if we could only infer it.
    pub inferred_zone: Option<String>,
    /// MySQL's `max_allowed_packet`. It hangs up on a statement of more bytes.
    pub max_packet: Option<usize>,
}

impl Session {
    pub fn open(address: &Address, access: Access) -> Result<Self> {
        let mut connection = Connection::open(address, access == Access::Write)?;
        let (mut inferred_zone, mut max_packet) = (None, None);
        let starts = match &address.options {
            Options::Postgres(options, _) => {
                let told = address.time_zone.clone().or_else(|| zone_in(options.get_options()?));
                let starts;
                (starts, inferred_zone) =
                    postgres_starts(&mut connection, told, address.schema.as_deref())?;
                starts
            }
            Options::MySql(..) => {
                connection.run(&format!("{MYSQL_SETTINGS}; {MYSQL_AT_REST}"))?;
                let packet = connection.texts("SELECT CAST(@@max_allowed_packet AS CHAR)", &[])?;
                max_packet = packet.concat().concat().parse().ok();
                let write = format!(
                    "SET SESSION wait_timeout = {IDLE}, net_write_timeout = {IDLE}; START TRANSACTION"
                );
                ["START TRANSACTION READ ONLY".to_owned(), write]
            }
            Options::Sqlite(_) => ["BEGIN", "BEGIN IMMEDIATE"].map(str::to_owned),
        };
        Ok(Self { connection, starts, inferred_zone, max_packet })
    }

    /// Begins a transaction and does `work` in it, again and again while others are in the way. If that
    /// fails, the transaction is rolled back. Otherwise it is left as `work` left it.
    pub fn begin<T>(
        &mut self,
        access: Access,
        patience: Duration,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let Self { connection, starts, .. } = self;
        patiently(patience, "another session holds a lock on the table or its rows", || {
            let started = connection.run(&starts[access as usize]).map_err(Into::into);
            started.and_then(|()| work(connection)).map(Some).or_else(|error| {
                let _ = end(connection, "ROLLBACK");
                if error.downcast_ref().is_some_and(Error::is_contention) {
                    Ok(None)
                } else {
                    Err(error)
                }
            })
        })
    }

    /// Does `work` in a transaction of its own, of which nothing is kept.
    pub fn look<T>(
        &mut self,
        access: Access,
        work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let result = self.begin(access, TABLE_PATIENCE, work)?;
        end(&mut self.connection, "ROLLBACK").map(|()| result)
    }
}

pub fn commit(connection: &mut Connection) -> Result<()> {
    end(connection, "COMMIT")
}

fn end(connection: &mut Connection, how: &str) -> Result<()> {
    Ok(match connection.engine() {
        Engine::MySql => connection.run(&format!("{how}; {MYSQL_AT_REST}")),
        Engine::Postgres | Engine::Sqlite => connection.run(how),
    }?)
}

/// Also gives the time zone, if that is inferred.
///
/// The driver connects in UTC, and the server then no longer says what it would have used. So the zone
/// comes from the first that has one: the user, the role or the database, the configuration files if we
/// may read them, and last the zone of the server's log, which `initdb` makes the same.
fn postgres_starts(
    connection: &mut Connection,
    told: Option<String>,
    schema: Option<&str>,
) -> Result<([String; 2], Option<String>)> {
    connection.run("BEGIN READ ONLY")?;
    let facts = "SELECT current_setting('log_timezone'), (current_setting('server_version_num')::int >= 120000)::text, \
                 (has_table_privilege('pg_file_settings', 'SELECT') \
                  AND has_function_privilege('pg_show_all_file_settings()', 'EXECUTE'))::text";
    let facts = connection.texts(facts, &[])?.concat();
    let [log_zone, has_tcp_timeout, reads_files] =
        facts.try_into().map_err(|_| "the server gave no settings")?;
    let mut defaults = match reads_files == "true" {
        true => connection
            .texts("SELECT lower(name), setting FROM pg_file_settings WHERE applied", &[])?,
        false => Vec::new(),
    };
    defaults.extend(connection.texts(POSTGRES_DEFAULTS, &[])?);
    connection.run("ROLLBACK")?;
    let default =
        |name: &str| defaults.iter().rfind(|row| row[0] == name).map(|row| row[1].clone());

    let zone = told.or_else(|| std::env::var("PGTZ").ok()).or_else(|| default("timezone"));
    let inferred = zone.is_none().then(|| log_zone.clone());
    // A trigger reads dates in the database's order, and we read them as dumps have them. With
    // `row_security` off, a policy that would hide rows is an error.
    let mut common = format!(
        "SET LOCAL TimeZone = {}; SET LOCAL DateStyle = {}; SET LOCAL DateStyle = ISO; \
         SET LOCAL row_security = off; SET LOCAL lock_timeout = '2s'; SET LOCAL statement_timeout = 0",
        literal(&zone.unwrap_or(log_zone)),
        literal(&default("datestyle").unwrap_or("ISO".to_owned())),
    );
    if let Some(schemas) = schema {
        let quoted: Vec<_> = schemas.split(',').map(|name| literal(name.trim())).collect();
        common += &format!("; SET LOCAL search_path = {}", quoted.join(", "));
    }
    // A deferred trigger would run after the rows are read back.
    let mut write = format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED; {common}; SET CONSTRAINTS ALL IMMEDIATE; \
         SET LOCAL idle_in_transaction_session_timeout = '{IDLE}s'"
    );
    // For when we stop while the server is still sending.
    if has_tcp_timeout == "true" {
        write += &format!("; SET LOCAL tcp_user_timeout = '{IDLE}s'");
    }
    Ok(([format!("BEGIN READ ONLY; {common}"), write], inferred))
}

/// From `-c TimeZone=…`, which the driver's own setting overrides.
fn zone_in(options: &str) -> Option<String> {
    let settings = options.split_whitespace().filter_map(|word| word.split_once('='));
    let mut zones = settings.filter(|(name, _)| name.to_ascii_lowercase().ends_with("timezone"));
    zones.next_back().map(|(_, zone)| zone.to_owned())
}

fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', r"\\").replace('\'', "''"))
}
