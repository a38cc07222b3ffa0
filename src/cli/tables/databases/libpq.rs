//! libpq's settings that the driver would ignore. Each is obeyed or refused, so that an address or an
//! environment that protects psql is never weaker here.

use std::env;

use super::parameters::Parameters;
use crate::cli::terminal::Result;

/// A setting that can ask for something that the driver cannot do.
struct Setting {
    parameter: &'static str,
    variable: &'static str,
    /// The values that ask for no more than the driver does anyway.
    harmless: &'static [&'static str],
    /// What any other value asks for.
    asks: &'static str,
}

const SETTINGS: [Setting; 13] = [
    setting("service", "PGSERVICE", &[], "read a service file"),
    setting("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"], "bind a login to TLS"),
    setting("require_auth", "PGREQUIREAUTH", &[], "limit how the server asks for a login"),
    setting("requirepeer", "PGREQUIREPEER", &[], "check who owns a socket"),
    setting("gssencmode", "PGGSSENCMODE", &["disable", "prefer"], "encrypt with GSSAPI"),
    setting("sslcrl", "PGSSLCRL", &[], "check revocation lists"),
    setting("sslcrldir", "PGSSLCRLDIR", &[], "check revocation lists"),
    setting("sslcertmode", "PGSSLCERTMODE", &["allow"], "insist on or withhold its certificate"),
    setting("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"], "begin TLS directly"),
    setting("sslsni", "PGSSLSNI", &["1"], "hide the host's name"),
    setting(
        "ssl_min_protocol_version",
        "PGSSLMINPROTOCOLVERSION",
        &["TLSv1", "TLSv1.1", "TLSv1.2"],
        "rule out TLS 1.2",
    ),
    setting(
        "ssl_max_protocol_version",
        "PGSSLMAXPROTOCOLVERSION",
        &["TLSv1.3"],
        "rule out TLS 1.3",
    ),
    setting("min_protocol_version", "PGMINPROTOCOLVERSION", &["3.0"], "speak a protocol after 3.0"),
];

const fn setting(
    parameter: &'static str,
    variable: &'static str,
    harmless: &'static [&'static str],
    asks: &'static str,
) -> Setting {
    Setting { parameter, variable, harmless, asks }
}

/// Fails if the address or the environment asks for a protection that the driver lacks.
pub fn refuse_unsupported(given: &Parameters) -> Result<()> {
    for Setting { parameter, variable, harmless, asks } in SETTINGS {
        let Some(value) = value_of(given, parameter, variable)? else { continue };
        if harmless.iter().any(|word| word.eq_ignore_ascii_case(&value)) {
            continue;
        }
        let remedy = match given.get(&parameter.replace('_', "")) {
            Some(_) => format!("leave {parameter} out of the address"),
            None => format!("unset {variable}"),
        };
        return Err(format!(
            "the command cannot {asks}, and will not ignore a setting that asks for that. If it is \
             enough to check the server's certificate, {remedy}, and give sslmode=verify-full"
        )
        .into());
    }
    Ok(())
}

/// A query that gives `true` on the kind of server that `target_session_attrs` asks for.
pub fn server_test(given: &Parameters) -> Result<Option<&'static str>> {
    Ok(Some(match value_of(given, "target_session_attrs", "PGTARGETSESSIONATTRS")?.as_deref() {
        None | Some("any" | "prefer-standby") => return Ok(None),
        Some("read-write") => "SELECT (current_setting('transaction_read_only') = 'off')::text",
        Some("read-only") => "SELECT (current_setting('transaction_read_only') = 'on')::text",
        Some("primary") => "SELECT (NOT pg_is_in_recovery())::text",
        Some("standby") => "SELECT pg_is_in_recovery()::text",
        Some(_) => {
            return Err("target_session_attrs or PGTARGETSESSIONATTRS is not valid: give any, \
                        read-write, read-only, primary, standby or prefer-standby"
                .into());
        }
    }))
}

/// As in libpq, the address overrides the environment.
pub fn value_of(given: &Parameters, parameter: &str, variable: &str) -> Result<Option<String>> {
    match given.get(&parameter.replace('_', "")) {
        Some(value) => Ok(Some(value.to_owned())),
        None => value_in(variable),
    }
}

/// An empty variable counts as unset. One that is not text is an error, as it may ask for anything.
pub fn value_in(variable: &str) -> Result<Option<String>> {
    match env::var(variable) {
        Ok(value) => Ok(Some(value).filter(|value| !value.is_empty())),
        Err(env::VarError::NotPresent) => Ok(None),
        Err(_) => Err(format!("{variable} is not UTF-8: correct it or unset it").into()),
    }
}
