//! The range protocol of Pwned Passwords, and the lines that its replies and its file share.

use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use crate::codec;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// The hex digits of a SHA-1 digest, and how many of them a query gives away.
pub(super) const DIGITS: usize = 40;
const PREFIX: usize = 5;

/// Asks the Pwned Passwords service about a password, through an HTTP client of yours.
///
/// The service gets five hex digits of the password's SHA-1, and replies with the rest of every
/// breached password's that begins so. This type does no I/O: it gives the prefix, and reads the
/// reply.
///
/// ```
/// use saltspring::{ErrorKind, password::PwnedQuery};
///
/// let query = PwnedQuery::new("password");
/// let url = format!("https://api.pwnedpasswords.com/range/{}", query.prefix());
/// // GET it, with the header `Add-Padding: true`. The body of a 200 is the reply.
/// let reply = "1E2AAA439972480CEC7F16C795BBB429372:0\r\n1E4C9B93F3F0682250B6CF8331B7EE68FD8:9545824";
/// assert_eq!(query.check_reply(reply).unwrap_err().kind(), ErrorKind::Compromised);
/// ```
#[derive(Clone, Debug)]
#[doc(alias = "CompromisedPasswordChecker", alias = "HaveIBeenPwnedRestApiPasswordChecker")]
pub struct PwnedQuery {
    digits: Secret,
}

impl PwnedQuery {
    /// The query for `password`.
    pub fn new(password: impl AsRef<[u8]>) -> Self {
        Self { digits: sha1_digits(password.as_ref()) }
    }

    /// The five upper-case hex digits to ask for. They narrow down the password, so keep them out of
    /// logs that also name the user.
    pub fn prefix(&self) -> String {
        self.digits[..PREFIX].iter().copied().map(char::from).collect()
    }

    /// Succeeds if the reply does not list the password. Lines with a count of 0 are padding.
    ///
    /// # Errors
    /// [`Compromised`](ErrorKind::Compromised) if it does, whatever the rest of the reply is. Else
    /// [`BreachList`](ErrorKind::BreachList) if
    /// this is no reply of the service's, as an empty body or an error page is not. Whether to let the
    /// password through unchecked is then your decision.
    pub fn check_reply(&self, reply: impl AsRef<[u8]>) -> Result<()> {
        let reply = without_mark(reply.as_ref()).trim_ascii();
        let (mut is_listed, mut damaged) = (false, reply.is_empty().then_some(1));
        for (number, line) in (1u64..).zip(reply.split(|&byte| byte == b'\n')) {
            match Entry::parse(line, DIGITS - PREFIX) {
                Some(entry) => {
                    is_listed |=
                        bool::from(entry.digits.ct_eq(&self.digits[PREFIX..])) & entry.is_real
                }
                None if line.trim_ascii().is_empty() => {}
                None => damaged = damaged.or(Some(number)),
            }
        }
        match damaged {
            _ if is_listed => Err(compromised()),
            None => Ok(()),
            Some(number) => Err(unreadable(format!(
                "line {number} of the Pwned Passwords reply is not 35 hex digits and a count: \
                 check the HTTP status, read the whole body, and do not ask for NTLM"
            ))),
        }
    }
}

/// A line such as `1E4C…8FD8:42`, or `1E4C…8FD8:1,042`.
pub(super) struct Entry {
    /// In upper case.
    pub(super) digits: Vec<u8>,
    /// Not padding.
    pub(super) is_real: bool,
}

impl Entry {
    pub(super) fn parse(line: &[u8], length: usize) -> Option<Self> {
        let (digits, rest) = line.trim_ascii().split_at_checked(length)?;
        let count = str::from_utf8(rest.strip_prefix(b":")?).ok()?.replace(',', "");
        let count: u64 = count.parse().ok()?;
        let is_hex = digits.iter().all(u8::is_ascii_hexdigit);
        is_hex.then(|| Self { digits: digits.to_ascii_uppercase(), is_real: count > 0 })
    }
}

/// In upper case.
pub(super) fn sha1_digits(password: &[u8]) -> Secret {
    wiping_stack(|| codec::upper_hex(&Sha1::digest(password)).into_bytes().into())
}

pub(super) fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(codec::BOM.as_bytes()).unwrap_or(text)
}

pub(super) fn compromised() -> Error {
    Error::new(ErrorKind::Compromised, "the password is known from a data breach: ask for another")
}

pub(super) fn unreadable(message: String) -> Error {
    Error::new(ErrorKind::BreachList, message)
}
