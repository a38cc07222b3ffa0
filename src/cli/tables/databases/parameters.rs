//! The parameters of an address as people paste it, in any dialect, and libpq's variables for them.
//!
//! Each setting of libpq's is obeyed or refused, so that an address or an environment that protects psql
//! is never weaker here. No error holds any part of the address, as that could be a password.

use std::env;

use anyhow::{Context, Result, bail};
use percent_encoding::percent_decode_str;
use url::{Position, Url};

use crate::cli::tables::location::{Dialect, Engine};

/// The parameters that are used, each by its name here and then by any others. Case, `-` and `_` do not
/// count.
const OF_BOTH: &[&str] = &[
    "host",
    "port",
    "user",
    "password",
    "dbname",
    "sslmode",
    "sslrootcert sslca",
    "sslcert",
    "sslkey",
    "ssl",
    "sslaccept",
    "connecttimeout logintimeout",
];
const OF_POSTGRES: &[&str] = &[
    "hostaddr",
    "applicationname",
    "options",
    "schema",
    "searchpath currentschema",
    "timezone",
    "targetsessionattrs",
    "service",
    "channelbinding",
    "requireauth",
    "requirepeer",
    "gssencmode",
    "sslcrl",
    "sslcrldir",
    "sslcertmode",
    "sslnegotiation",
    "sslsni",
    "sslminprotocolversion",
    "sslmaxprotocolversion",
    "minprotocolversion",
];
const OF_MYSQL: &[&str] = &["socket unixsocket socketpath"];
/// These are Connector/J's. Other drivers ignore them, so elsewhere they only seem to protect anything.
const OF_MYSQL_JDBC: &[&str] = &["ssl usessl", "requiressl", "verifyservercertificate"];

/// These tune a service's own driver or pool. Any other is refused, as it may be a misspelt `sslmode`.
const IGNORED: &str = "allowmultiqueries allowpublickeyretrieval autoreconnect cacheprepstmts characterencoding \
    charset clientencoding collation connectionlimit connectiontimezone createdatabaseifnotexist encoding keepalives \
    keepalivescount keepalivesidle keepalivesinterval loc parsetime pgbouncer pool pooltimeout \
    preparedstatementcachesize preparethreshold reconnect rewritebatchedinserts rewritebatchedstatements \
    servertimezone sockettimeout statementcachecapacity statementcachesize stringtype supa \
    tcpkeepalive timezone uselegacydatetimecode useserverprepstmts useunicode zerodatetimebehavior";

/// libpq's settings that can ask for what the driver cannot do: the parameter, its variable, the values
/// that ask for no more than the driver does anyway, and what any other value asks for.
#[rustfmt::skip]
const UNSUPPORTED: [(&str, &str, &[&str], &str); 13] = [
    ("service", "PGSERVICE", &[], "read a service file"),
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"], "bind a login to TLS"),
    ("require_auth", "PGREQUIREAUTH", &[], "limit how the server asks for a login"),
    ("requirepeer", "PGREQUIREPEER", &[], "check who owns a socket"),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"], "encrypt with GSSAPI"),
    ("sslcrl", "PGSSLCRL", &[], "check revocation lists"),
    ("sslcrldir", "PGSSLCRLDIR", &[], "check revocation lists"),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"], "insist on or withhold its certificate"),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"], "begin TLS directly"),
    ("sslsni", "PGSSLSNI", &["1"], "hide the host's name"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"], "rule out TLS 1.2"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &["TLSv1.3"], "rule out TLS 1.3"),
    ("min_protocol_version", "PGMINPROTOCOLVERSION", &["3.0"], "speak a protocol after 3.0"),
];

pub const BAD_VALUE: &str = "a parameter in the URL has a value that is not valid";
const NOT_VALID: &str = "the URL is not valid: write it as SCHEME://USER@HOST:PORT/DATABASE, and percent-encode \
                         any @, /, ? or # inside a part";

/// The known parameters of an address, under their names here, in the order given.
pub struct Parameters(Vec<(&'static str, String)>);

type Pairs = Vec<(String, String)>;

impl Parameters {
    /// `text` is what follows the scheme.
    pub fn parse(engine: Engine, dialect: Dialect, text: &str) -> Result<Self> {
        let (parts, query) = match dialect {
            Dialect::Libpq => (
                Pairs::new(),
                of_libpq(text)
                    .context("the address is not valid: write it as host=… user=… dbname=…")?,
            ),
            Dialect::Jdbc | Dialect::ConnectorJ if !text.starts_with('/') => {
                of_url(&format!("///{text}")).context(NOT_VALID)?
            }
            _ => of_url(text).context(NOT_VALID)?,
        };
        let own = match (engine, dialect) {
            (Engine::Postgres, _) => OF_POSTGRES.to_vec(),
            (_, Dialect::Jdbc | Dialect::ConnectorJ) => [OF_MYSQL, OF_MYSQL_JDBC].concat(),
            _ => OF_MYSQL.to_vec(),
        };
        let (mut known, unnumbered) = (Vec::new(), parts.len());
        for (index, (key, value)) in parts.into_iter().chain(query).enumerate() {
            let key = key.to_ascii_lowercase().replace(['-', '_'], "");
            // Messages show every value but the password, so no other may hold one.
            if key != "password"
                && ["password=", "pwd="]
                    .iter()
                    .any(|mark| value.to_ascii_lowercase().contains(mark))
            {
                bail!("the address is not valid: a password has run into the part before it");
            }
            let has_key = |names: &str| names.split(' ').any(|name| name == key);
            match OF_BOTH.iter().chain(&own).find(|names| has_key(names)) {
                Some(names) => known.extend(names.split(' ').next().map(|name| (name, value))),
                None if has_key(IGNORED) => {}
                None => {
                    let number = index + 1 - unnumbered;
                    bail!(
                        "the URL has an unknown parameter, its number {number}: leave it out, or if it is \
                         for TLS, give sslmode, sslrootcert, sslcert or sslkey"
                    );
                }
            }
        }
        Ok(Self(known))
    }

    /// The last value that is given for `name`. An empty one counts only as a mode of TLS.
    pub fn get(&self, name: &str) -> Option<&str> {
        let mut values = self.0.iter().filter(|(key, value)| {
            *key == name && (!value.is_empty() || matches!(name, "sslmode" | "ssl"))
        });
        values.next_back().map(|(_, value)| value.as_str())
    }

    /// Fails if the address or the environment asks for a protection that the driver lacks.
    pub fn refuse_unsupported(&self) -> Result<()> {
        for (parameter, variable, harmless, asks) in UNSUPPORTED {
            let Some(value) = self.get_or_env(parameter, variable)? else { continue };
            if harmless.iter().any(|word| word.eq_ignore_ascii_case(&value)) {
                continue;
            }
            let remedy = match self.get(&parameter.replace('_', "")) {
                Some(_) => format!("leave {parameter} out of the address"),
                None => format!("unset {variable}"),
            };
            bail!(
                "the command cannot {asks}, and will not ignore a setting that asks for that. If it is \
             enough to check the server's certificate, {remedy}, and give sslmode=verify-full"
            );
        }
        Ok(())
    }

    /// A query that gives `true` on the kind of server that `target_session_attrs` asks for.
    pub fn server_test(&self) -> Result<Option<&'static str>> {
        Ok(Some(
            match self.get_or_env("target_session_attrs", "PGTARGETSESSIONATTRS")?.as_deref() {
                None | Some("any" | "prefer-standby") => return Ok(None),
                Some("read-write") => {
                    "SELECT (current_setting('transaction_read_only') = 'off')::text"
                }
                Some("read-only") => {
                    "SELECT (current_setting('transaction_read_only') = 'on')::text"
                }
                Some("primary") => "SELECT (NOT pg_is_in_recovery())::text",
                Some("standby") => "SELECT pg_is_in_recovery()::text",
                Some(_) => bail!(
                    "target_session_attrs or PGTARGETSESSIONATTRS is not valid: give any, \
                        read-write, read-only, primary, standby or prefer-standby"
                ),
            },
        ))
    }

    /// The parameter's value, or else its variable's, as in libpq.
    pub fn get_or_env(&self, parameter: &str, variable: &str) -> Result<Option<String>> {
        match self.get(&parameter.replace('_', "")) {
            Some(value) => Ok(Some(value.to_owned())),
            None => from_env(variable),
        }
    }
}

/// Reads a variable. An empty one counts as unset. One that is not text is an error, as it may ask for anything.
pub fn from_env(variable: &str) -> Result<Option<String>> {
    match env::var(variable) {
        Ok(value) => Ok(Some(value).filter(|value| !value.is_empty())),
        Err(env::VarError::NotPresent) => Ok(None),
        Err(_) => bail!("{variable} is not UTF-8: correct it or unset it"),
    }
}

/// Splits a URL into the parts before its query, and the query's pairs. The host may be empty.
fn of_url(text: &str) -> Option<(Pairs, Pairs)> {
    let text = text.strip_prefix("//")?;
    let authority = text.split(['/', '?', '#']).next()?;
    let (before, after) = text.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let has_host = !after.is_empty() && !after.starts_with([':', '/', '?']);
    let url =
        Url::parse(&format!("x://{before}{}{after}", if has_host { "" } else { "none" })).ok()?;
    // A password with a bare `/`, `?` or `#` in it would be taken for a port and a database's name,
    // which messages do show.
    if url[Position::BeforePath..].contains('@') || url.fragment().is_some() {
        return None;
    }
    let port = url.port().map(|port| port.to_string());
    let mut parts = Pairs::new();
    for (key, value) in [
        ("host", url.host_str().filter(|_| has_host)),
        ("port", port.as_deref()),
        ("user", Some(url.username())),
        ("password", url.password()),
        ("dbname", Some(url.path().trim_start_matches('/'))),
    ] {
        parts.push((
            key.to_owned(),
            percent_decode_str(value.unwrap_or_default()).decode_utf8().ok()?.into(),
        ));
    }
    Some((parts, url.query_pairs().into_owned().collect()))
}

/// Splits libpq's `key=value` pairs, which have spaces between them. A value may be in single quotes, and a backslash escapes.
fn of_libpq(mut text: &str) -> Option<Pairs> {
    let mut pairs = Pairs::new();
    while !text.trim().is_empty() {
        let (key, rest) = text.split_once('=')?;
        let (is_quoted, mut value) = (rest.trim_start().starts_with('\''), String::new());
        let mut characters = rest.trim_start()[usize::from(is_quoted)..].chars();
        loop {
            match characters.next() {
                None if is_quoted => return None,
                None => break,
                Some('\'') if is_quoted => break,
                Some(space) if !is_quoted && space.is_whitespace() => break,
                Some('\\') => value.push(characters.next()?),
                Some(character) => value.push(character),
            }
        }
        pairs.push((key.trim().to_owned(), value));
        text = characters.as_str();
    }
    Some(pairs)
}
