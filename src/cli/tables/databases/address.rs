//! Turns an address into a driver's options. No error holds any part of it that could be a password.

use std::env;
use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use sqlx::ConnectOptions;
use sqlx::mysql::MySqlConnectOptions;
use sqlx::postgres::PgConnectOptions;
use url::Url;

use super::parameters::{BAD_VALUE, Parameters};
use super::sqlite;
use super::tls::{Endpoint, Policy, Tls};
use crate::cli::tables::location::{Database, Dialect, Engine, URL_START, split_url};

pub const PASSWORD_VARIABLE: &str = "SALTSPRING_DB_PASSWORD";

#[derive(Clone)]
pub struct Address {
    pub(super) options: Options,
    pub(super) timeout: Duration,
    /// The schemas in which PostgreSQL looks a table's name up, with commas between.
    pub(super) schema: Option<String>,
    /// The time zone that the address gives for PostgreSQL.
    pub(super) time_zone: Option<String>,
    /// A query that must give `true`, if only one kind of PostgreSQL server will do.
    pub(super) server_test: Option<&'static str>,
}

/// The driver's options. Those of a server say nothing of TLS, so only the `Tls` beside them may
/// connect with them.
#[derive(Clone)]
pub(super) enum Options {
    Postgres(Box<PgConnectOptions>, Box<Tls>),
    MySql(Box<MySqlConnectOptions>, Box<Tls>),
    Sqlite(sqlite::File),
}

impl Address {
    pub fn is_sqlite(&self) -> bool {
        matches!(self.options, Options::Sqlite(_))
    }

    /// `is_insecure` is `--insecure-connection`.
    pub fn of(database: &Database, is_insecure: bool) -> Result<Self> {
        match database {
            Database::SqliteFile(path) => Ok(Self::new(Options::Sqlite(sqlite::File::at(path)?))),
            Database::Url(url) => Self::parse(url, None, is_insecure),
            Database::Variable(name) => match env::var(name) {
                Ok(url) => Self::parse(url.trim(), Some(name), is_insecure),
                Err(_) => bail!("set the variable {name} to the database's URL"),
            },
        }
    }

    fn new(options: Options) -> Self {
        Self {
            options,
            timeout: Duration::from_secs(30),
            schema: None,
            time_zone: None,
            server_test: None,
        }
    }

    /// `variable` is the one that `text` is from, unless it was an argument.
    fn parse(text: &str, variable: Option<&str>, is_insecure: bool) -> Result<Self> {
        let (engine, dialect, rest) = split_url(text)
            .with_context(|| format!("the URL in {} {URL_START}", variable.unwrap_or_default()))?;
        if engine == Engine::Sqlite {
            return Ok(Self::new(Options::Sqlite(sqlite::File::parse(rest, dialect)?)));
        }
        let given = Parameters::parse(engine, dialect, rest)?;
        if given.get("password").is_some() && variable.is_none() {
            bail!(
                "a password must not be an argument, where other users can see it: put it in \
                 {PASSWORD_VARIABLE}, or put the URL in a variable and give env:NAME"
            );
        }
        let password =
            given.get("password").map(str::to_owned).or_else(|| env::var(PASSWORD_VARIABLE).ok());
        let policy =
            |endpoint: &Endpoint| Policy::new(&given, (engine, dialect), endpoint, is_insecure);
        let mut address = Self::new(if engine == Engine::Postgres {
            given.refuse_unsupported()?;
            let (options, endpoint) = postgres(&given, password.as_deref())?;
            let identity = [
                given.get_or_env("sslcert", "PGSSLCERT")?,
                given.get_or_env("sslkey", "PGSSLKEY")?,
            ];
            let tls = Tls::new(policy(&endpoint)?, endpoint, identity, None)?;
            Options::Postgres(options.into(), tls.into())
        } else {
            let (options, endpoint) = mysql(&given, password.as_deref())?;
            let identity = ["sslcert", "sslkey"].map(|name| given.get(name).map(str::to_owned));
            let tls = Tls::new(policy(&endpoint)?, endpoint, identity, password)?;
            Options::MySql(options.into(), tls.into())
        });
        if let Some(timeout @ 1..) = given
            .get("connecttimeout")
            .map(str::parse)
            .transpose()
            .map_err(|_| anyhow!(BAD_VALUE))?
        {
            let is_millis =
                engine == Engine::MySql && matches!(dialect, Dialect::Jdbc | Dialect::ConnectorJ);
            address.timeout = if is_millis {
                Duration::from_millis(timeout)
            } else {
                Duration::from_secs(timeout)
            };
        }
        address.schema = match given.get("searchpath") {
            Some(path) => Some(schemas_in(path)?),
            None => given.get("schema").map(str::to_owned),
        };
        if engine == Engine::Postgres {
            address.server_test = given.server_test()?;
        }
        address.time_zone = given.get("timezone").map(str::to_owned);
        Ok(address)
    }
}

/// The exact names in a search path, with commas between.
///
/// Prisma quotes its `schema`, but pgjdbc sends `currentSchema` as it stands. The server then folds to
/// lower case each name that is not in double quotes.
fn schemas_in(path: &str) -> Result<String> {
    let exact = |name: &str| match name.strip_prefix('"') {
        None => Some(name.to_ascii_lowercase()),
        Some(rest) => {
            let name = rest.strip_suffix('"').filter(|name| name.trim() == *name)?;
            Some(name.replace("\"\"", "\""))
        }
    };
    let names: Option<Vec<_>> = path.split(',').map(str::trim).map(exact).collect();
    let names = names.context("a quoted schema in the URL is not closed, holds a comma, or has a space at one end: leave it \
         out, and give --table SCHEMA.NAME")?;
    Ok(names.join(","))
}

/// The options, and where they lead once the driver has added libpq's variables and defaults.
fn postgres(given: &Parameters, password: Option<&str>) -> Result<(PgConnectOptions, Endpoint)> {
    let ip = given.get_or_env("hostaddr", "PGHOSTADDR")?.map(|ip| ip.parse::<IpAddr>());
    let ip =
        ip.transpose().map_err(|_| anyhow!("hostaddr or PGHOSTADDR must be one IP address"))?;
    let host = match (given.get_or_env("host", "PGHOST")?, ip) {
        (Some(host), Some(_)) if !host.starts_with('/') => Some(host),
        // To libpq, an IP address overrides a socket. The driver would have it the other way round.
        (_, Some(ip)) => Some(ip.to_string()),
        (host, None) => host,
    };
    let pairs = ["port", "user", "dbname", "options"].map(|name| (name, given.get(name)));
    let pairs = pairs.into_iter().chain([
        ("host", host.as_deref()),
        ("application_name", given.get("applicationname")),
        ("password", password),
    ]);
    // From a URL, the driver also looks in `~/.pgpass` for this host.
    let url = Url::parse_with_params(
        "postgres://",
        pairs.filter_map(|(name, value)| Some((name, value?))),
    )?;
    // PgBouncer refuses a connection that sets `extra_float_digits`.
    let options =
        PgConnectOptions::from_url(&url).map_err(|_| anyhow!(BAD_VALUE))?.extra_float_digits(None);
    let options = ip.into_iter().fold(options, PgConnectOptions::hostaddr);
    let host = options.get_host();
    let socket =
        options.get_socket().cloned().or_else(|| host.starts_with('/').then(|| host.into()));
    let endpoint = Endpoint { host: without_brackets(host), port: options.get_port(), ip, socket };
    Ok((options, endpoint))
}

fn mysql(given: &Parameters, password: Option<&str>) -> Result<(MySqlConnectOptions, Endpoint)> {
    let port = given.get("port").map_or(Ok(3306), str::parse).map_err(|_| anyhow!(BAD_VALUE))?;
    // The driver would set UTC, which triggers would then write.
    let mut options = MySqlConnectOptions::new().port(port).timezone(None);
    type Setter = fn(MySqlConnectOptions, &str) -> MySqlConnectOptions;
    let setters: [(_, Setter); 5] = [
        (given.get("host"), MySqlConnectOptions::host),
        (given.get("user"), MySqlConnectOptions::username),
        (password, MySqlConnectOptions::password),
        (given.get("dbname"), MySqlConnectOptions::database),
        (given.get("socket"), |options, path| options.socket(path)),
    ];
    for (value, set) in setters {
        options = value.into_iter().fold(options, set);
    }
    let (host, socket) = (without_brackets(options.get_host()), options.get_socket().cloned());
    Ok((options, Endpoint { host, port, ip: None, socket }))
}

/// A URL puts brackets around an IPv6 address.
fn without_brackets(host: &str) -> String {
    host.trim_matches(['[', ']']).to_owned()
}
