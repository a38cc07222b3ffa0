//! From a URL to a driver's options. No error holds any part of the URL that could be a password.

use std::env;
use std::str::FromStr;

use sqlx::ConnectOptions;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::sqlite::SqliteConnectOptions;
use url::Url;

use crate::tables::location::{Database, URL_START, is_url};
use crate::terminal::Result;

pub const PASSWORD_VARIABLE: &str = "SALTSPRING_DB_PASSWORD";

/// The drivers ignore any other, so a misspelt `sslmode` would silently give up TLS.
const TLS_PARAMETERS: &[&str] =
    &["sslmode", "ssl-mode", "ssl-ca", "sslcert", "ssl-cert", "sslkey", "ssl-key"];
const POSTGRES_PARAMETERS: &[&str] = &[
    "sslrootcert",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];
const MYSQL_PARAMETERS: &[&str] = &["sslca", "socket", "charset"];

pub enum Address {
    Postgres(Box<PgConnectOptions>),
    MySql(Box<MySqlConnectOptions>),
    Sqlite(Box<SqliteConnectOptions>),
}

impl Address {
    pub fn of(database: &Database) -> Result<Self> {
        match database {
            Database::SqliteFile(path) => {
                // SQLite would take a relative name that begins with `file:` for a URI.
                let options = SqliteConnectOptions::new().filename(std::path::absolute(path)?);
                Ok(Self::Sqlite(options.into()))
            }
            Database::Url(url) => Self::parse(url, false),
            Database::Variable(name) => match env::var(name) {
                Ok(url) if is_url(url.trim()) => Self::parse(url.trim(), true),
                Ok(_) => Err(format!("the URL in {name} {URL_START}").into()),
                Err(_) => Err(format!("set the variable {name} to the database's URL").into()),
            },
        }
    }

    fn parse(text: &str, may_hold_password: bool) -> Result<Self> {
        if text.starts_with("sqlite:") {
            let options = SqliteConnectOptions::from_str(text)
                .map_err(|_| "the URL is not valid: write it as sqlite:PATH")?;
            return Ok(Self::Sqlite(options.create_if_missing(false).into()));
        }
        let url = Url::parse(text).ok().filter(is_unambiguous).ok_or(
            "the URL is not valid: write it as SCHEME://USER@HOST:PORT/DATABASE, and percent-encode \
             any @, /, ? or # inside a part",
        )?;
        let has_password =
            url.password().is_some() || url.query_pairs().any(|(key, _)| key == "password");
        if has_password && !may_hold_password {
            return Err(format!(
                "a password must not be an argument, where other users can see it: put it in \
                 {PASSWORD_VARIABLE}, or put the URL in a variable and give env:NAME"
            )
            .into());
        }
        let password = env::var(PASSWORD_VARIABLE).ok().filter(|_| !has_password);
        let bad_value = |_| "a parameter in the URL has a value that is not valid";
        if url.scheme().starts_with("postgres") {
            check_parameters(&url, POSTGRES_PARAMETERS)?;
            let mut options = PgConnectOptions::from_url(&url).map_err(bad_value)?;
            check_postgres_tls(&url, options.get_ssl_mode())?;
            if let Some(password) = &password {
                options = options.password(password);
            }
            return Ok(Self::Postgres(options.into()));
        }
        check_parameters(&url, MYSQL_PARAMETERS)?;
        // Text is compared as UTF-8, whatever the service's own URL asks for.
        let mut options =
            MySqlConnectOptions::from_url(&url).map_err(bad_value)?.charset("utf8mb4");
        check_mysql_tls(&url, options.get_ssl_mode())?;
        if let Some(password) = &password {
            options = options.password(password);
        }
        Ok(Self::MySql(options.into()))
    }
}

/// A password with a bare `/`, `?` or `#` in it would be taken for a port and a database's name,
/// which messages do show.
fn is_unambiguous(url: &Url) -> bool {
    url.has_authority()
        && !url[url::Position::BeforePath..].contains('@')
        && url.fragment().is_none()
}

fn check_parameters(url: &Url, own: &[&str]) -> Result<()> {
    let known = [TLS_PARAMETERS, own].concat();
    if url.query_pairs().all(|(key, _)| known.contains(&&*key)) {
        return Ok(());
    }
    Err(format!("the URL has an unknown parameter: the known ones are {}", known.join(", ")).into())
}

// The databases' own clients check the certificate once they are given an authority, and sqlx does
// not. It also trusts the system's authorities beside that one, so only the host's name makes the
// check worth anything.

fn check_postgres_tls(url: &Url, mode: PgSslMode) -> Result<()> {
    if env::var("PGSSLMODE")
        .is_ok_and(|mode| !mode.is_empty() && mode.parse::<PgSslMode>().is_err())
    {
        return Err("PGSSLMODE is not a mode: to check the server, set it to verify-full".into());
    }
    let has_authority = names_authority(url) || env::var_os("PGSSLROOTCERT").is_some();
    match mode {
        PgSslMode::VerifyFull | PgSslMode::Disable => Ok(()),
        PgSslMode::Allow | PgSslMode::Prefer | PgSslMode::Require if !has_authority => Ok(()),
        _ => Err("this would not check who the server is: give sslmode=verify-full".into()),
    }
}

fn check_mysql_tls(url: &Url, mode: MySqlSslMode) -> Result<()> {
    match mode {
        MySqlSslMode::VerifyIdentity | MySqlSslMode::Disabled => Ok(()),
        MySqlSslMode::Preferred | MySqlSslMode::Required if !names_authority(url) => Ok(()),
        _ => Err("this would not check who the server is: give ssl-mode=verify_identity".into()),
    }
}

fn names_authority(url: &Url) -> bool {
    url.query_pairs().any(|(key, _)| ["sslrootcert", "ssl-ca", "sslca"].contains(&&*key))
}
