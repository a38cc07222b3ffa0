//! Why a server was not trusted, and what to do about it.

use tokio_rustls::rustls::{self, CertificateError};

use super::policy::{Mode, Policy, Roots};

/// The driver's words for it, which the tunnel uses too.
pub const NO_TLS: &str = "server does not support TLS";

/// `None` if the error is not about TLS.
pub fn explain(error: &sqlx::Error, policy: &Policy) -> Option<String> {
    // The flag is offered only where it would get past the fault.
    let or_flag = |fault_counts_from: Mode| match policy.least < fault_counts_from {
        true => ". To connect without that check, give --insecure-connection",
        false => "",
    };
    let fault = match error {
        sqlx::Error::Tls(cause) if cause.to_string() == NO_TLS => {
            return Some(format!(
                "the server offers no TLS: switch it on there, or give sslmode=disable to let anyone \
                 on the way read the password and the rows{}",
                or_flag(Mode::Require)
            ));
        }
        sqlx::Error::Io(cause) => match cause.get_ref()?.downcast_ref()? {
            rustls::Error::InvalidCertificate(fault) => fault,
            other => return Some(format!("TLS failed: {other}")),
        },
        _ => return None,
    };
    // rustls passes these faults on from its parser, with no variant of its own for them.
    let is_called = |name: &str| match fault {
        CertificateError::Other(other) => format!("{other:?}").contains(name),
        _ => false,
    };
    let trusted = match &policy.roots {
        Roots::Unnamed | Roots::System => "the system's roots".to_owned(),
        Roots::Named(_) => "sslrootcert".to_owned(),
        Roots::Home(path) => path.display().to_string(),
    };
    let (cause, or_flag) = match fault {
        _ if is_called("UnsupportedCertVersion") => (
            "is of X.509 version 1, which the command cannot read: issue it again with a \
             subjectAltName, which makes it version 3"
                .to_owned(),
            "",
        ),
        CertificateError::NotValidForNameContext { expected, presented } => {
            let host = expected.to_str();
            let cause = match presented.join(", ") {
                none if none.is_empty() => format!(
                    "has only a common name (CN), and no subjectAltName: issue it again with \
                     {host} as a subjectAltName"
                ),
                names => format!(
                    "is not for {host}, but for {names}: connect by such a name, or issue it again"
                ),
            };
            (cause, or_flag(Mode::VerifyFull))
        }
        _ if is_called("CaUsedAsEndEntity") => (
            format!(
                "is marked as an authority's, as most self-signed ones are, and is not trusted by \
                 {trusted}: if it is self-signed, add sslrootcert=FILE to the address, with a copy \
                 of it in FILE. If not, issue it again with CA:FALSE"
            ),
            or_flag(Mode::VerifyCa),
        ),
        CertificateError::UnknownIssuer | CertificateError::BadSignature => (
            format!(
                "is not from a current authority in {trusted}: to trust a private authority, or a \
                 self-signed certificate, add sslrootcert=FILE to the address (ssl-ca=FILE for \
                 MySQL), with that certificate in FILE"
            ),
            or_flag(Mode::VerifyCa),
        ),
        CertificateError::Expired
        | CertificateError::ExpiredContext { .. }
        | CertificateError::NotValidYet
        | CertificateError::NotValidYetContext { .. } => (
            "has expired, or is not valid yet: renew it, or set this machine's clock".to_owned(),
            or_flag(Mode::VerifyCa),
        ),
        _ => (format!("is not valid ({fault}): issue it again"), ""),
    };
    Some(format!("the server's certificate {cause}{or_flag}"))
}
