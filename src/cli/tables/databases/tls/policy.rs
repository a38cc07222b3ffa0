//! How far a server is checked, and against whom.
//!
//! A server across a network must prove its name, unless TLS is switched off. On this machine, or with
//! `--insecure-connection`, it is checked as far as libpq would check it, and never less.

use std::env;
use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::cli::tables::databases::parameters::{BAD_VALUE, Parameters, from_env};
use crate::cli::tables::location::{Dialect, Engine};

/// The modes of TLS in PostgreSQL's words, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// Who may vouch for the server.
#[derive(Clone, PartialEq)]
pub enum Roots {
    /// Nobody is named, so the system's authorities serve if a check is due.
    Unnamed,
    /// `sslrootcert=system`.
    System,
    /// Any other `sslrootcert`.
    Named(String),
    /// `~/.postgresql/root.crt`.
    Home(PathBuf),
}

/// Where the connection goes.
#[derive(Clone)]
pub struct Endpoint {
    /// The name that the certificate must have.
    pub host: String,
    pub port: u16,
    /// If an IP address or a socket is given, the connection goes there and not to `host`.
    pub ip: Option<IpAddr>,
    pub socket: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Policy {
    pub mode: Mode,
    /// The mode that `--insecure-connection` would give.
    pub insecure_mode: Mode,
    pub roots: Roots,
    /// Whether a server that offers no TLS will do, although one that offers it is checked.
    pub allows_plain: bool,
}

impl Policy {
    pub fn new(
        given: &Parameters,
        (engine, dialect): (Engine, Dialect),
        endpoint: &Endpoint,
        is_insecure: bool,
    ) -> Result<Self> {
        let asked = asked_mode(given, engine, dialect)?;
        let roots = roots(given, engine)?;
        let insecure_mode = match (asked, &roots) {
            // PostgreSQL has no TLS on a socket, and libpq asks for none there in any mode.
            _ if engine == Engine::Postgres && endpoint.socket.is_some() => Mode::Disable,
            (Mode::Disable, Roots::System) => bail!(
                "sslrootcert=system asks for TLS, which the mode switches off: \
                            give sslmode=verify-full"
            ),
            (Mode::Disable | Mode::VerifyFull, _) => asked,
            // Anyone can get a certificate from a public authority, so only its name proves anything.
            (_, Roots::System) | (Mode::VerifyCa, Roots::Unnamed) => Mode::VerifyFull,
            (_, Roots::Named(_) | Roots::Home(_)) => Mode::VerifyCa,
            (Mode::Prefer | Mode::Require, Roots::Unnamed) => asked,
        };
        let is_lenient = is_insecure || endpoint.is_local();
        let mode = if is_lenient || insecure_mode == Mode::Disable {
            insecure_mode
        } else {
            Mode::VerifyFull
        };
        if engine == Engine::Postgres && mode != Mode::Disable {
            refuse_revocation_list(&roots)?;
        }
        // A root.crt that is meant for other servers does not bar a local one without TLS.
        let allows_plain = is_lenient && asked == Mode::Prefer && matches!(roots, Roots::Home(_));
        Ok(Self { mode, insecure_mode, roots, allows_plain })
    }
}

impl Endpoint {
    /// Whether the server is on this machine. That goes by the address alone, as whoever can answer a look-up can make any name seem local.
    fn is_local(&self) -> bool {
        let is_loopback = |ip: IpAddr| ip.to_canonical().is_loopback();
        let has_local_name =
            self.host.eq_ignore_ascii_case("localhost") || self.host.parse().is_ok_and(is_loopback);
        self.socket.is_some() || (has_local_name && self.ip.is_none_or(is_loopback))
    }
}

/// The mode that the address asks for, in whichever driver's words, or else that libpq's variables do.
fn asked_mode(given: &Parameters, engine: Engine, dialect: Dialect) -> Result<Mode> {
    let word = |name| given.get(name).map(|value| value.to_ascii_lowercase().replace('_', "-"));
    let has_mode = given.get("sslmode").is_some();
    let in_address = match word("sslmode").or_else(|| word("ssl")).as_deref() {
        None => None,
        // To pgjdbc, `ssl=false` only means that TLS is not required.
        Some("false") if !has_mode && (engine, dialect) == (Engine::Postgres, Dialect::Jdbc) => {
            None
        }
        Some("disabled" | "false") => Some(Mode::Disable),
        Some("preferred") => Some(Mode::Prefer),
        Some("required" | "trust" | "no-verify") => Some(Mode::Require),
        Some("verify-identity") => Some(Mode::VerifyFull),
        // Every driver but Connector/J checks the server when it is told only `ssl=true`.
        Some("true" | "") if !has_mode => {
            Some(if dialect == Dialect::ConnectorJ { Mode::Require } else { Mode::VerifyFull })
        }
        Some(word) => Some(libpq_mode(word).context(BAD_VALUE)?),
    };
    let mode = match in_address {
        Some(mode) => mode,
        None if engine == Engine::Postgres => mode_in_environment()?,
        None => Mode::Prefer,
    };
    let is_on = |name, on: &str, off: &str| match word(name) {
        Some(value) if value != on && value != off => bail!(BAD_VALUE),
        value => Ok(value.is_some_and(|value| value == on)),
    };
    let must_verify = is_on("sslaccept", "strict", "accept-invalid-certs")?
        | is_on("verifyservercertificate", "true", "false")?;
    let must_encrypt = is_on("requiressl", "true", "false")?;
    Ok(match mode {
        _ if must_verify => Mode::VerifyFull,
        Mode::Disable | Mode::Prefer if must_encrypt => Mode::Require,
        _ => mode,
    })
}

fn mode_in_environment() -> Result<Mode> {
    if let Some(word) = from_env("PGSSLMODE")? {
        return libpq_mode(&word.to_ascii_lowercase())
            .context("PGSSLMODE is not a mode: to check the server, set it to verify-full");
    }
    let is_required = from_env("PGREQUIRESSL")?.is_some_and(|value| value.starts_with('1'));
    Ok(if is_required { Mode::Require } else { Mode::Prefer })
}

fn libpq_mode(word: &str) -> Option<Mode> {
    match word {
        "disable" => Some(Mode::Disable),
        "allow" | "prefer" => Some(Mode::Prefer),
        "require" => Some(Mode::Require),
        "verify-ca" => Some(Mode::VerifyCa),
        "verify-full" => Some(Mode::VerifyFull),
        _ => None,
    }
}

fn roots(given: &Parameters, engine: Engine) -> Result<Roots> {
    let (named, in_home) = match engine {
        Engine::Postgres => {
            (given.get_or_env("sslrootcert", "PGSSLROOTCERT")?, file_of_libpq("root.crt"))
        }
        _ => (given.get("sslrootcert").map(str::to_owned), None),
    };
    Ok(match (named, in_home) {
        (Some(name), _) if name == "system" => Roots::System,
        (Some(name), _) => Roots::Named(name),
        (None, Some(path)) => Roots::Home(path),
        (None, None) => Roots::Unnamed,
    })
}

/// Fails if there is a `root.crl`, which libpq reads whenever its roots come from a file.
fn refuse_revocation_list(roots: &Roots) -> Result<()> {
    match (roots, file_of_libpq("root.crl")) {
        (Roots::Named(_) | Roots::Home(_), Some(path)) => bail!(
            "the command cannot check revocation lists, and will not ignore {}. If you can do \
             without that check, move the file away for this run",
            path.display()
        ),
        _ => Ok(()),
    }
}

/// A file in libpq's folder, if it exists.
fn file_of_libpq(name: &str) -> Option<PathBuf> {
    let folder = match cfg!(windows) {
        true => PathBuf::from(env::var_os("APPDATA")?).join("postgresql"),
        false => env::home_dir()?.join(".postgresql"),
    };
    Some(folder.join(name)).filter(|path| path.exists())
}
