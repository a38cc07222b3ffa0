use std::str::FromStr;

use super::sample;
use crate::error::check_range;
use crate::secret::SecretText;
use crate::{Error, Result};

/// Without 0, O, 1, I and L; without B, G, S and Z, which pass for 8, 6, 5 and 2; and without U,
/// which passes for V.
const RECOVERY_ALPHABET: &[u8] = b"23456789ACDEFHJKMNPQRTVWXY";
const MIN_LENGTH: usize = 6;
const MAX_LENGTH: usize = 20;

/// A short secret that a person types: a second factor's digits, or a recovery code.
///
/// Send [`expose`](Self::expose) to its owner, and store only what a [`CodeKey`](super::CodeKey)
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
/// Six digits are safe only with an expiry, single use and a cap on tries. The manual's page on
/// accounts has the recipe.
#[derive(Clone, Debug)]
pub struct Code(SecretText);

impl Code {
    /// A code of `digits` digits, all equally likely. It may begin with 0, so keep it as text.
    ///
    /// # Errors
    /// If `digits` is under 6 or over 20, or the operating system gives no random bytes.
    pub fn numeric(digits: usize) -> Result<Self> {
        check_range("the number of digits", digits, MIN_LENGTH..=MAX_LENGTH)?;
        sample::text(b"0123456789", digits).map(Self)
    }

    /// A code to write down and keep: four groups of four characters, none of which looks like
    /// another. It has 75 random bits.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn recovery() -> Result<Self> {
        let text = sample::text(RECOVERY_ALPHABET, 16)?;
        let groups = [&text[..4], &text[4..8], &text[8..12], &text[12..]];
        Ok(Self(groups.join("-").into()))
    }

    /// The text to show to the code's owner. Do not store or log it.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The groups, which make the code when they are joined.
    pub(super) fn groups(&self) -> impl Iterator<Item = &str> {
        self.0.split('-')
    }
}

/// Ignores case, white space and dashes. Text that cannot be a code is a
/// [`Mismatch`](crate::ErrorKind::Mismatch), as a wrong code is.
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

/// Word processors and mail programs put their own dashes and invisible marks in what is copied.
fn is_separator(c: char) -> bool {
    let is_dash = matches!(c, '-' | '_' | '.' | '\u{2010}'..='\u{2015}' | '\u{2212}');
    let is_invisible = matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let is_direction = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_whitespace() || is_dash || is_invisible || is_direction
}

pub(super) fn mismatch() -> Error {
    Error::new(crate::ErrorKind::Mismatch, "the code does not match")
}
