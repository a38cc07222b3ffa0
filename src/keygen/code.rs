//! Short codes that a person types, and the keyed digests that are stored in their place.

use std::convert::Infallible;
use std::str::FromStr;

use hmac::{Hmac, KeyInit, Mac};
use rand::TryRng;
use rand::distr::Distribution;
use rand::distr::slice::Choose;
use sha2::Sha256;

use super::SecretKey;
use crate::error::check_range;
use crate::secret::{Secret, SecretText, fill_random, wiping_stack};
use crate::{Error, ErrorKind, Result, codec};

/// The alphabet lacks 0, O, 1, I and L, which look alike. It also lacks B, G, S, Z and U, which pass
/// for 8, 6, 5, 2 and V.
const RECOVERY_ALPHABET: &[u8] = b"23456789ACDEFHJKMNPQRTVWXY";
const MIN_LENGTH: usize = 6;
const MAX_LENGTH: usize = 20;

/// A short secret that a person types: a second factor's digits, or a recovery code.
///
/// Send [`expose`](Self::expose) to its owner, and store only what a [`CodeKey`]
/// makes of it. [`str::parse`] reads a typed code back, whatever its case and grouping.
///
/// ```
/// use saltspring::keygen::Code;
///
/// assert_eq!(Code::numeric(6)?.expose().len(), 6); // 042917
/// assert_eq!(Code::recovery()?.expose().len(), 19); // 7KQ4-MD9X-C2HV-RT3N
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Six digits are safe only with an expiry, single use and a cap on tries. The crate's
/// [front page](crate#send-a-six-digit-code) has the recipe.
#[derive(Clone, Debug)]
pub struct Code(SecretText);

impl Code {
    /// A code of `digits` digits, all equally likely. It may begin with 0, so keep it as text.
    ///
    /// # Errors
    /// If `digits` is under 6 or over 20, or the operating system gives no random bytes.
    pub fn numeric(digits: usize) -> Result<Self> {
        check_range("the number of digits", digits, MIN_LENGTH..=MAX_LENGTH)?;
        random_text(b"0123456789", digits).map(Self)
    }

    /// A code to write down and keep: four groups of four characters, none of which looks like
    /// another. It has 75 random bits.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn recovery() -> Result<Self> {
        let text = random_text(RECOVERY_ALPHABET, 16)?;
        let groups = [&text[..4], &text[4..8], &text[8..12], &text[12..]];
        Ok(Self(groups.join("-").into()))
    }

    /// The text to show to the code's owner. Do not store or log it.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The groups, which make the code when they are joined.
    fn groups(&self) -> impl Iterator<Item = &str> {
        self.0.split('-')
    }
}

/// Ignores case, white space and dashes. Text that cannot be a code is a
/// [`Mismatch`](ErrorKind::Mismatch), as a wrong code is.
impl FromStr for Code {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let kept = || typed.chars().filter(|&c| !is_separator(c));
        let length = kept().count();
        let is_code = kept().all(|c| c.is_ascii_alphanumeric());
        if !is_code || !(MIN_LENGTH..=MAX_LENGTH).contains(&length) {
            return Err(mismatch());
        }
        let mut text = String::with_capacity(length);
        text.extend(kept().map(|c| c.to_ascii_uppercase()));
        Ok(Self(text.into()))
    }
}

/// Makes and checks the digests that are stored in place of [`Code`]s.
///
/// A million guesses undo any hash of six digits, even a slow one. So the digest has a key, which is
/// kept out of the database. It also has a context: name the code's purpose and its owner there, and a
/// digest that is copied to another row matches nothing.
///
/// ```
/// use saltspring::keygen::{Code, CodeKey, SecretKey};
///
/// let key = CodeKey::new(&SecretKey::generate()?)?;
/// let code = Code::recovery()?;
/// let stored = key.digest("recovery:42", &code);
///
/// let typed = code.expose().to_lowercase().replace('-', " ");
/// key.verify("recovery:42", &typed, &stored)?;
/// assert!(key.verify("recovery:43", &typed, &stored).is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Whoever has both the key and the table can find a numeric code at once, though not a recovery
/// code. A new key voids every code that is stored.
#[derive(Clone, Debug)]
pub struct CodeKey(SecretKey);

impl CodeKey {
    /// Takes the key. It may also be the key of a blind index, as their digests are unrelated.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if it has fewer than 32 bytes.
    pub fn new(key: &SecretKey) -> Result<Self> {
        let length = key.len();
        if length < 32 {
            return Err(Error::key(format!("codes need a random key of 32 bytes, not {length}")));
        }
        Ok(Self(key.clone()))
    }

    /// The value to store, as 64 lower-case hex digits. A typed code has the same one, so a row can
    /// be looked up by it.
    pub fn digest(&self, context: impl AsRef<[u8]>, code: &Code) -> String {
        codec::hex(&self.mac(context.as_ref(), code.groups()))
    }

    /// Checks what a user typed against a stored digest, in constant time.
    ///
    /// # Errors
    /// [`Mismatch`](ErrorKind::Mismatch) if the code, the context or the key is wrong;
    /// [`MalformedHash`](ErrorKind::MalformedHash) if `stored` is not 64 hex digits.
    pub fn verify(&self, context: impl AsRef<[u8]>, typed: &str, stored: &str) -> Result<()> {
        let stored =
            codec::secret_from_hex(stored.trim_ascii()).filter(|digest| digest.len() == 32);
        let stored = stored.ok_or_else(|| {
            let message = "a code's digest is 64 hex digits: check the column and its width";
            Error::new(ErrorKind::MalformedHash, message)
        })?;
        if self.matches(context.as_ref(), &typed.parse()?, &stored) {
            Ok(())
        } else {
            Err(mismatch())
        }
    }

    /// Compares in constant time. `typed` must come from parsing, which leaves no dashes in it.
    pub(super) fn matches(&self, context: &[u8], typed: &Code, stored: &Secret) -> bool {
        self.mac(context, [typed.expose()].into_iter()) == *stored
    }

    /// Computes a code's digest. Stored digests depend on every byte that goes in, so none may change.
    fn mac<'a>(&self, context: &[u8], groups: impl Iterator<Item = &'a str>) -> Secret {
        wiping_stack(|| {
            let mut mac =
                Hmac::<Sha256>::new_from_slice(&self.0).expect("HMAC takes a key of any length");
            mac.update(b"saltspring code v1:");
            // The length keeps user 4's code 2123456 apart from user 42's code 123456.
            mac.update(&(context.len() as u64).to_be_bytes());
            mac.update(context);
            groups.for_each(|group| mac.update(group.as_bytes()));
            mac.finalize().as_bytes().as_slice().into()
        })
    }
}

/// Whether `c` is no part of a code. Word processors and mail programs put their own dashes and
/// invisible marks in what is copied.
fn is_separator(c: char) -> bool {
    let is_dash = matches!(c, '-' | '_' | '.' | '\u{2010}'..='\u{2015}' | '\u{2212}');
    let is_invisible = matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let is_direction = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_whitespace() || is_dash || is_invisible || is_direction
}

fn mismatch() -> Error {
    Error::new(ErrorKind::Mismatch, "the code does not match")
}

/// `length` characters, each equally likely to be any of `alphabet`.
fn random_text(alphabet: &[u8], length: usize) -> Result<SecretText> {
    let choose = Choose::new(alphabet).map_err(|_| Error::config("the alphabet is empty"))?;
    let mut system = SystemRng(Ok(()));
    let mut text = String::with_capacity(length);
    text.extend((0..length).map(|_| char::from(*choose.sample(&mut system))));
    let text = SecretText::from(text);
    system.0.map(|()| text)
}

/// The system's generator, which keeps its failure for the caller. `rand` samples only from a source
/// that cannot fail, and its own adapter would panic.
struct SystemRng(Result<()>);

impl TryRng for SystemRng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        if let Err(error) = fill_random(bytes) {
            self.0 = Err(error);
            // The bytes are set to all ones, which sampling accepts at once. It would reject zeros for
            // ever.
            bytes.fill(u8::MAX);
        }
        Ok(())
    }
}
