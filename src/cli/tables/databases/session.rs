//! Transactions, and every setting that they depend on.
//!
//! A server's defaults can hide rows or leave locks behind, and the driver's can mislead a trigger. On
//! PostgreSQL all is set for one transaction, and nothing runs outside one, as PgBouncer needs.

use std::time::Duration;

use anyhow::{Result, anyhow};

use super::address::Options;
use super::connection::Connection;
use super::error::Error;
use super::{Address, Engine};
use crate::cli::terminal::progress::wait_for_lock;

/// How long to wait for a lock on a table.
const TABLE_LOCK_TIMEOUT: Duration = Duration::from_secs(30);
/// How long to wait for rows that the service has locked.
const ROW_LOCK_TIMEOUT: Duration = Duration::from_secs(60);
/// After this many seconds of silence from the command, the server ends a transaction that holds locks.
const IDLE_SECONDS: u32 = 10;

/// Without the strict mode, MySQL cuts a value that is too long, and only warns. MySQL and MariaDB
/// name the limit on a statement's time differently, so each gets its own in a comment that only it runs.
const MYSQL_SETTINGS: &str = "SET SESSION sql_mode = 'STRICT_ALL_TABLES', sql_select_limit = 18446744073709551615, \
    sql_big_selects = 1, sql_safe_updates = 0, sql_quote_show_create = 1, autocommit = 1, \
    completion_type = 'NO_CHAIN', lock_wait_timeout = 2 \
    /*!50708 , max_execution_time = 0 */ /*M!100101 , max_statement_time = 0 */; \
    SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ";
/// Between transactions no locks are held, so the server may wait long for the command.
const MYSQL_BETWEEN_TRANSACTIONS: &str =
    "SET SESSION wait_timeout = 28800, net_write_timeout = 3600, innodb_lock_wait_timeout = 2";

/// In SQLite, a transaction whose pages outgrow the cache keeps readers out until it ends.
const SQLITE_SETTINGS: &str = "PRAGMA foreign_keys = ON; PRAGMA cache_size = -6000";

/// Lists the settings of the database and the role, with those that take precedence last.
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
    /// PostgreSQL's time zone, if it could only be inferred.
    pub inferred_zone: Option<String>,
    /// MySQL's `max_allowed_packet`. The server disconnects on a statement of more bytes.
    pub max_packet: Option<usize>,
}

impl Session {
    pub fn open(address: &Address, access: Access) -> Result<Self> {
        let mut connection = Connection::open(address, access == Access::Write)?;
        let (mut inferred_zone, mut max_packet) = (None, None);
        let starts = match &address.options {
            Options::Postgres(options, _) => {
                let given_zone =
                    address.time_zone.clone().or_else(|| zone_in(options.get_options()?));
                let starts;
                (starts, inferred_zone) =
                    postgres_starts(&mut connection, given_zone, address.schema.as_deref())?;
                starts
            }
            Options::MySql(..) => {
                connection.run(&format!("{MYSQL_SETTINGS}; {MYSQL_BETWEEN_TRANSACTIONS}"))?;
                max_packet =
                    connection.text("SELECT CAST(@@max_allowed_packet AS CHAR)")?.parse().ok();
                let write = format!(
                    "SET SESSION wait_timeout = {IDLE_SECONDS}, net_write_timeout = {IDLE_SECONDS}; START TRANSACTION"
                );
                ["START TRANSACTION READ ONLY".to_owned(), write]
            }
            Options::Sqlite(_) => {
                // Even a setting may need the schema, which cannot be read while the file is locked.
                retry(&mut connection, TABLE_LOCK_TIMEOUT, |it| Ok(it.run(SQLITE_SETTINGS)?))?;
                ["BEGIN", "BEGIN IMMEDIATE"].map(str::to_owned)
            }
        };
        Ok(Self { connection, starts, inferred_zone, max_packet })
    }

    /// Does `work` in a read-only transaction, which stays open.
    pub fn begin_reading<T>(
        &mut self,
        work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.begin(Access::Read, TABLE_LOCK_TIMEOUT, work)
    }

    /// Does `work` in a transaction of its own, and rolls that back.
    pub fn rolled_back<T>(
        &mut self,
        access: Access,
        work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let result = self.begin(access, TABLE_LOCK_TIMEOUT, work)?;
        end(&mut self.connection, "ROLLBACK").map(|()| result)
    }

    /// Ends the transaction that [`begin_reading`](Self::begin_reading) left open.
    pub fn end_reading(&mut self) -> Result<()> {
        end(&mut self.connection, "ROLLBACK")
    }

    /// Does `work` in a transaction of its own, and commits that.
    pub fn committed<T>(
        &mut self,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.begin(Access::Write, ROW_LOCK_TIMEOUT, |connection| {
            let result = work(connection)?;
            end(connection, "COMMIT").map(|()| result)
        })
    }

    /// As [`committed`](Self::committed), but it fails where it would have to wait for another session.
    ///
    /// PostgreSQL may wait a little, as it looks for a deadlock only after a second. InnoDB looks at once, and
    /// ends the smaller transaction, which would be the service's.
    pub fn committed_at_once<T>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let Self { connection, starts, .. } = self;
        let impatience = match connection.engine() {
            Engine::Postgres => "; SET LOCAL lock_timeout = '10ms'",
            Engine::MySql => {
                "; SET SESSION lock_wait_timeout = 2 /*M!100300 , innodb_lock_wait_timeout = 0 */"
            }
            Engine::Sqlite => "",
        };
        attempt(connection, |connection| {
            connection.run(&format!("{}{impatience}", starts[Access::Write as usize]))?;
            let result = work(connection)?;
            end(connection, "COMMIT").map(|()| result)
        })
    }

    /// Begins a transaction and does `work` in it.
    fn begin<T>(
        &mut self,
        access: Access,
        timeout: Duration,
        mut work: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        retry(&mut self.connection, timeout, |connection| {
            connection.run(&self.starts[access as usize])?;
            work(connection)
        })
    }
}

/// Attempts `work` again while another session is in its way, until `timeout` has passed.
fn retry<T>(
    connection: &mut Connection,
    timeout: Duration,
    mut work: impl FnMut(&mut Connection) -> Result<T>,
) -> Result<T> {
    wait_for_lock(
        timeout,
        "another session holds a lock on the table or its rows",
        || match attempt(connection, &mut work) {
            Err(error) if error.downcast_ref().is_some_and(Error::is_contention) => Ok(None),
            result => result.map(Some),
        },
    )
}

/// Does `work`, and after an error rolls back any transaction that it began.
fn attempt<T>(
    connection: &mut Connection,
    work: impl FnOnce(&mut Connection) -> Result<T>,
) -> Result<T> {
    work(connection).inspect_err(|_| drop(end(connection, "ROLLBACK")))
}

fn end(connection: &mut Connection, how: &str) -> Result<()> {
    Ok(match connection.engine() {
        Engine::MySql => connection.run(&format!("{how}; {MYSQL_BETWEEN_TRANSACTIONS}")),
        Engine::Postgres | Engine::Sqlite => connection.run(how),
    }?)
}

/// The statements that begin a transaction on PostgreSQL, and the time zone if that is inferred.
///
/// The driver connects in UTC, and the server then no longer says what it would have used. So the zone
/// comes from the first that has one: the user, the role or the database, the configuration files if
/// they may be read, and last the zone of the server's log, which `initdb` makes the same.
fn postgres_starts(
    connection: &mut Connection,
    given_zone: Option<String>,
    schema: Option<&str>,
) -> Result<([String; 2], Option<String>)> {
    connection.run("BEGIN READ ONLY")?;
    let facts = "SELECT current_setting('log_timezone'), (current_setting('server_version_num')::int >= 120000)::text, \
                 (has_table_privilege('pg_file_settings', 'SELECT') \
                  AND has_function_privilege('pg_show_all_file_settings()', 'EXECUTE'))::text";
    let facts = connection.texts(facts, &[])?.concat();
    let [log_zone, has_tcp_timeout, reads_files] =
        facts.try_into().map_err(|_| anyhow!("the server gave no settings"))?;
    let mut defaults = match reads_files == "true" {
        true => connection
            .texts("SELECT lower(name), setting FROM pg_file_settings WHERE applied", &[])?,
        false => Vec::new(),
    };
    defaults.extend(connection.texts(POSTGRES_DEFAULTS, &[])?);
    connection.run("ROLLBACK")?;
    let default =
        |name: &str| defaults.iter().rfind(|row| row[0] == name).map(|row| row[1].clone());

    let zone = given_zone.or_else(|| std::env::var("PGTZ").ok()).or_else(|| default("timezone"));
    let inferred = zone.is_none().then(|| log_zone.clone());
    // A trigger reads dates in the database's order, and the command as dumps have them. With
    // `row_security` off, a policy that would hide rows is an error.
    let mut common = format!(
        "SET LOCAL TimeZone = {}; SET LOCAL DateStyle = {}; SET LOCAL DateStyle = ISO; \
         SET LOCAL extra_float_digits = 3; \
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
         SET LOCAL idle_in_transaction_session_timeout = '{IDLE_SECONDS}s'"
    );
    // The idle timeout does not run if the command is suspended while the server is still sending.
    if has_tcp_timeout == "true" {
        write += &format!("; SET LOCAL tcp_user_timeout = '{IDLE_SECONDS}s'");
    }
    Ok(([format!("BEGIN READ ONLY; {common}"), write], inferred))
}

/// The zone in libpq's `options`, as `-c TimeZone=…`, which the driver's own setting would override.
fn zone_in(options: &str) -> Option<String> {
    let settings = options.split_whitespace().filter_map(|word| word.split_once('='));
    let mut zones = settings.filter(|(name, _)| name.to_ascii_lowercase().ends_with("timezone"));
    zones.next_back().map(|(_, zone)| zone.to_owned())
}

fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', r"\\").replace('\'', "''"))
}
