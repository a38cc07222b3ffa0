//! Pwned Passwords, through its range protocol or its downloaded file. Both hold lines of one form.

use std::cmp::Ordering;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use crate::codec;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// The hex digits of a SHA-1 digest, and how many of them a query gives away.
const DIGITS: usize = 40;
const PREFIX: usize = 5;
/// One read of the file has room for the end of one line and the whole of the next.
const WINDOW: usize = 256;
/// How many lines, spread over the file, are checked for their order when it is opened.
const PROBES: u64 = 64;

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

/// Looks passwords up in the downloaded Pwned Passwords list, so that nothing leaves the machine.
///
/// The file has one `SHA-1:count` a line, sorted by hash, as the service's downloader writes it by
/// default. A look-up is a binary search: some forty small reads, and no more memory for a larger
/// file. They block, so in async code run them where blocking is allowed.
///
/// ```
/// use saltspring::{ErrorKind, password::PwnedFile};
/// # let path = tempfile::NamedTempFile::new()?.into_temp_path();
/// # let (first, last) = ("0".repeat(40), "F".repeat(40));
/// # std::fs::write(&path, format!("{first}:1\n5BAA61E4C9B93F3F0682250B6CF8331B7EE68FD8:9\n{last}:1"))?;
///
/// let list = PwnedFile::open(&path)?;
/// assert_eq!(list.check("password").unwrap_err().kind(), ErrorKind::Compromised);
/// list.check("seven green otters in a lift")?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PwnedFile {
    path: PathBuf,
    is_whole: bool,
}

impl PwnedFile {
    /// Checks the file's form and order, at lines spread over it. Each look-up opens it anew, so it
    /// can be replaced by a rename while the service runs.
    ///
    /// # Errors
    /// [`BreachList`](crate::ErrorKind::BreachList) if it cannot be read, is empty, is not sorted by
    /// hash, or holds anything but whole SHA-1 digests with counts; or if it does not run from
    /// `0000…` to `FFFF…`, as a download that stopped early does not.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), true)
    }

    /// As [`open`](Self::open), for a selection from the list, such as its most common passwords.
    /// It cannot tell whether the file was cut short.
    ///
    /// # Errors
    /// As [`open`](Self::open), but for the file's range.
    pub fn open_partial(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), false)
    }

    /// Succeeds if the file does not list `password`.
    ///
    /// # Errors
    /// [`Compromised`](crate::ErrorKind::Compromised) if it does; or as [`open`](Self::open).
    pub fn check(&self, password: impl AsRef<[u8]>) -> Result<()> {
        let wanted = sha1_digits(password.as_ref());
        let mut lines = Lines::open(&self.path)?;
        self.check_range(&mut lines)?;
        // If it is listed, its line starts in `low..high`, and sorts between `below` and `above`.
        let (mut low, mut high) = (0, lines.length);
        let (mut below, mut above) = (Vec::new(), vec![u8::MAX]);
        while low < high {
            let middle = low + (high - low) / 2;
            let Some((start, entry)) = lines.first_from(middle)? else {
                high = middle;
                continue;
            };
            if entry.digits < below || entry.digits > above {
                return Err(unsorted());
            }
            match entry.digits[..].cmp(&wanted) {
                Ordering::Equal if entry.is_real => return Err(compromised()),
                Ordering::Equal => break,
                Ordering::Less => (low, below) = (start + 1, entry.digits),
                Ordering::Greater => (high, above) = (middle, entry.digits),
            }
        }
        Ok(())
    }

    fn new(path: &Path, is_whole: bool) -> Result<Self> {
        let list = Self { path: std::path::absolute(path).map_err(failed)?, is_whole };
        let mut lines = Lines::open(&list.path)?;
        let mut last = Vec::new();
        for probe in 0..PROBES {
            let offset = lines.length.saturating_mul(probe) / PROBES;
            let Some((_, entry)) = lines.first_from(offset)? else { break };
            if entry.digits < last {
                return Err(unsorted());
            }
            last = entry.digits;
        }
        list.check_range(&mut lines)?;
        Ok(list)
    }

    fn check_range(&self, lines: &mut Lines) -> Result<()> {
        if !self.is_whole {
            return Ok(());
        }
        let first = lines.first_from(0)?;
        let (mut offset, mut last) = (lines.length.saturating_sub(WINDOW as u64), Vec::new());
        while let Some((start, entry)) = lines.first_from(offset)? {
            (offset, last) = (start + 1, entry.digits);
        }
        if first.is_some_and(|(_, entry)| entry.digits.starts_with(b"0000"))
            && last.starts_with(b"FFFF")
        {
            return Ok(());
        }
        let message = "the Pwned Passwords file does not run from 0000 to FFFF: download all of it, or \
                       use `open_partial` if it is meant to be a selection";
        Err(unreadable(message.to_owned()))
    }
}

struct Lines {
    file: File,
    length: u64,
}

impl Lines {
    fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        let mut lines = Self { file, length };
        match lines.first_from(0)? {
            Some(_) => Ok(lines),
            None => Err(failed(io::Error::other("it is empty"))),
        }
    }

    /// The first line that starts at or after `offset`, and where it starts.
    fn first_from(&mut self, offset: u64) -> Result<Option<(u64, Entry)>> {
        // The byte before says whether a line starts right at `offset`.
        let from = offset.saturating_sub(1);
        let mut window = Vec::with_capacity(WINDOW);
        self.file.seek(SeekFrom::Start(from)).map_err(failed)?;
        (&self.file).take(WINDOW as u64).read_to_end(&mut window).map_err(failed)?;

        let is_newline = |byte: &u8| *byte == b'\n';
        let skipped = match window.iter().position(is_newline) {
            _ if offset == 0 => 0,
            Some(newline) => newline + 1,
            None => window.len(),
        };
        let rest = without_mark(&window[skipped..]);
        let blank = rest.len() - rest.trim_ascii_start().len();
        let (start, rest) = (from + (skipped + blank) as u64, &rest[blank..]);
        if window.len() < WINDOW && rest.is_empty() {
            return Ok(None);
        }
        let line = rest.split(is_newline).next().unwrap_or_default();
        let entry = Entry::parse(line, DIGITS).ok_or_else(|| {
            unreadable(format!(
                "the Pwned Passwords file has no line of 40 hex digits and a count at byte {start}: \
                 download the SHA-1 list as one file, and neither compress nor convert it"
            ))
        })?;
        Ok(Some((start, entry)))
    }
}

fn failed(cause: io::Error) -> Error {
    unreadable(format!("the Pwned Passwords file cannot be read: {cause}"))
}

fn unsorted() -> Error {
    let message = "the Pwned Passwords file is not sorted by hash: sort it with `LC_ALL=C sort`";
    unreadable(message.to_owned())
}

/// A line such as `1E4C…8FD8:42`, or `1E4C…8FD8:1,042`.
struct Entry {
    /// The hex digits, in upper case.
    digits: Vec<u8>,
    /// Whether it has a count above 0, and so is not padding.
    is_real: bool,
}

impl Entry {
    fn parse(line: &[u8], length: usize) -> Option<Self> {
        let (digits, rest) = line.trim_ascii().split_at_checked(length)?;
        let count = str::from_utf8(rest.strip_prefix(b":")?).ok()?.replace(',', "");
        let count: u64 = count.parse().ok()?;
        let is_hex = digits.iter().all(u8::is_ascii_hexdigit);
        is_hex.then(|| Self { digits: digits.to_ascii_uppercase(), is_real: count > 0 })
    }
}

/// The SHA-1 of `password`, as upper-case hex.
fn sha1_digits(password: &[u8]) -> Secret {
    wiping_stack(|| codec::upper_hex(&Sha1::digest(password)).into_bytes().into())
}

fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(codec::BOM.as_bytes()).unwrap_or(text)
}

fn compromised() -> Error {
    Error::new(ErrorKind::Compromised, "the password is known from a data breach: ask for another")
}

fn unreadable(message: String) -> Error {
    Error::new(ErrorKind::BreachList, message)
}
