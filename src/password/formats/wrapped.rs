//! The text of a wrapped hash: a header, and then an Argon2 hash of the old digest. Stored values
//! depend on every name here.
//!
//! The header that is written is `v3`. Two older ones are only read.
//!
//! # `v3$BASIS$SALT$TEXT`
//!
//! - `BASIS` is what read the row when it was wrapped: nothing for its text alone, `d` for a declared source or
//!   encoder, `s` for one with a secret. It only chooses the error of a refused login.
//! - `SALT` is any salt column: `t` and its text, or `b` and its unpadded base64.
//! - `TEXT` is the old text, with the byte 0x55 for each byte of its digest. It is empty for plain text. A run of
//!   8 or more of one character, and any `~`, is written as `~COUNT~CHARACTER`.
//!
//! `TEXT` is shortened where the hash stays the same. A Keycloak credential keeps only its hash's fields, a crypt
//! string loses Dovecot's suffix, and Kratos's and Supabase's texts get a signer key of zeros. A recipe's unused
//! field is overwritten too if it has 13 bytes or more and no `salt` in its name, as it may be a second hash.
//!
//! # `v1$ALGORITHM$COST$LENGTH$SALT$SECRET`
//!
//! `ALGORITHM` is one of these, where D is `md4`, `md5`, `sha1`, `sha224`, `sha256`, `sha384` or `sha512`:
//!
//! - `plain`, `D-salt-first`, `D-salt-last`, `D-secret-first`, `pbkdf2-D` or `hmac-D`
//! - `bcrypt`, `bcrypt-2` (for `$2$`), `md5-crypt`, `apr1`, `sha256-crypt`, `sha512-crypt`, `phpass` or `drupal7`
//! - `magento`, with `-0` or `-1` for each step
//! - `balloon-D-SPACE-PARALLELISM-DELTA`
//! - `firebase-scrypt`, whose old digest is its hash XOR the signer key
//!
//! A suffix such as `-trim` names the [`Preparation`] of the password, and the table of preparations lists them
//! all. `phpass` without a suffix is tried as for both `$P$` and `$H$`.
//!
//! `COST` is the rounds, bcrypt's cost, Balloon's passes, or Firebase's log₂N × 65536 + r × 256 + p. `LENGTH` is
//! the old digest's. Both are 0 for `plain`. `SALT` is the old salt, of at most 128 bytes, as unpadded base64.
//!
//! `SECRET` is empty, or says who has the site-wide secret: `s` and unpadded base64 of an encoder's id, `s` alone
//! for the fallback, or `x-` and a source's name.
//!
//! # `v2$NAME$FINGERPRINT$VALUES$KNOWN`
//!
//! This is the header of a row that a recipe read, and `NAME` is the source's. `FINGERPRINT` is hex of the first
//! 4 bytes of the SHA-256 of the recipe's expression and layout, in a canonical spelling. `VALUES` are the fields
//! that the recipe uses and then any salt column, with commas between them: bytes as unpadded base64, numbers in
//! decimal, and digests by name. `KNOWN` is empty, or `ALGORITHM,COST,LENGTH,SALT` for a `{known}` hash.
//!
//! Such a value needs the recipe that read it, unchanged and under the same name.

use super::fields::{after, malformed, number, split, too_short, unpad};
use super::spring;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::Kdf;
use crate::password::hash::{Derivation, Hash};
use crate::password::preparations::Preparation;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, codec};

pub(crate) const ID: &str = "wrapped";

/// This bounds the length of a wrapped value, by which users have sized their columns.
const MAX_HEADER_LENGTH: usize = 299;
pub(crate) const MAX_ID_LENGTH: usize = 64;

/// A run of one character is written as this mark, the count, the mark again, and that character.
const RUN_MARK: char = '~';
const SHORTEST_RUN: usize = 8;
/// The most bytes of an old text, with its runs written out.
const MAX_TEXT_LENGTH: usize = 8192;

/// What a wrapped value says of the old hash.
pub(crate) enum Header<'a> {
    /// The hash without its digest, and who has the secret that it needs.
    V1(Hash, Option<Owner>),
    /// The name of its recipe, and the row's values.
    V2(&'a str, ByRecipe<'a>),
    V3(OldRow),
}

/// A row as it was before it was wrapped, but for its digest.
pub(crate) struct OldRow {
    /// The old text, with filler for its digest. It is empty for a plain-text password.
    pub(crate) text: SecretText,
    /// The cell of the salt column, if one was given.
    pub(crate) salt: Option<Secret>,
    /// What it was read with when it was wrapped. That only chooses the error of a refused login.
    pub(crate) basis: Basis,
}

/// What the reading of a text rests on. Each includes the one before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Basis {
    /// The text names its format.
    Text,
    /// A source, or an encoder's settings.
    Settings,
    /// A site-wide secret.
    Secret,
}

/// Each basis with its text in a header. They are indexed by the enum, so they keep its order.
const BASES: [(Basis, &str); 3] = [(Basis::Text, ""), (Basis::Settings, "d"), (Basis::Secret, "s")];

pub(crate) enum Owner {
    /// The encoder with this id, or the fallback if it is empty.
    Encoder(String),
    /// The source with this name.
    Source(String),
}

#[derive(Clone)]
pub(crate) struct ByRecipe<'a> {
    pub(crate) fingerprint: &'a str,
    pub(crate) values: &'a str,
    pub(crate) known: Option<Hash>,
}

/// The header, and the Argon2 hash.
pub(crate) fn parse(text: &str) -> Result<(Header<'_>, Hash)> {
    let text = unpad(text);
    let (header, outer) = if let Some(rest) = text.strip_prefix("v1$") {
        let ([name, cost, length, salt, secret], outer) = fields(rest)?;
        (Header::V1(old_hash([name, cost, length, salt])?, owner(secret)?), outer)
    } else if let Some(rest) = text.strip_prefix("v2$") {
        let ([name, fingerprint, values, known], outer) = fields(rest)?;
        let known = (!known.is_empty()).then(|| old_hash(split(ID, known, ',')?)).transpose()?;
        (Header::V2(name, ByRecipe { fingerprint, values, known }), outer)
    } else {
        let ([basis, salt], rest) = fields(after(ID, text, "v3$")?)?;
        // The old text may hold anything, so the Argon2 hash is found from the end.
        let (old, outer) =
            rest[1..].split_at(rest[1..].rfind("$argon2").ok_or_else(|| too_short(ID))?);
        (Header::V3(OldRow::parse(basis, salt, old)?), outer)
    };
    Ok((header, spring::parse_argon2(outer)?))
}

pub(crate) fn lacks_source() -> Error {
    let message = "the hash was wrapped under a source, or an encoder's settings or secret, that is \
                   missing here: declare it again. Most other systems' hashes also need the feature `foreign`";
    Error::new(ErrorKind::KeyUnavailable, message)
}

pub(crate) fn refusal(why: &str) -> Error {
    Error::new(ErrorKind::LimitExceeded, format!("cannot wrap: {why}"))
}

impl OldRow {
    /// All of a wrapped value's text before the Argon2 hash.
    pub(crate) fn header(&self) -> Result<String> {
        let is_plain = |salt: &&str| {
            salt.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=._-@".contains(&byte))
        };
        let salt = match self.salt.as_deref() {
            None => String::new(),
            Some(salt) => match str::from_utf8(salt).ok().filter(is_plain) {
                Some(salt) => format!("t{salt}"),
                None => format!("b{}", codec::base64_unpadded(salt)),
            },
        };
        let (_, basis) = BASES[self.basis as usize];
        let header = format!("v3${basis}${salt}${}", shorten_runs(&self.text));
        if header.len() > MAX_HEADER_LENGTH || self.text.len() > MAX_TEXT_LENGTH {
            return Err(refusal("its settings and salt are too long"));
        }
        Ok(header)
    }

    fn parse(basis: &str, salt: &str, text: &str) -> Result<Self> {
        let salt = match salt.split_at_checked(1) {
            _ if salt.is_empty() => None,
            Some(("t", salt)) => Some(salt.as_bytes().into()),
            Some(("b", salt)) => Some(Base64.decode(ID, salt)?),
            _ => return Err(malformed(ID, "its salt is not marked as text or base64")),
        };
        let basis = BASES.into_iter().find(|(_, name)| *name == basis);
        let (basis, _) = basis.ok_or_else(|| malformed(ID, "its first field is not valid"))?;
        let text =
            write_out_runs(text).ok_or_else(|| malformed(ID, "its old text is not valid"))?;
        Ok(Self { text: text.into(), salt, basis })
    }
}

fn shorten_runs(mut text: &str) -> String {
    let mut short = String::new();
    while let Some(character) = text.chars().next() {
        let run;
        (run, text) = text.split_at(text.len() - text.trim_start_matches(character).len());
        match run.chars().count() {
            count if count >= SHORTEST_RUN || character == RUN_MARK => {
                short += &format!("{RUN_MARK}{count}{RUN_MARK}{character}");
            }
            _ => short += run,
        }
    }
    short
}

fn write_out_runs(mut short: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((literal, rest)) = short.split_once(RUN_MARK) {
        let (count, rest) = rest.split_once(RUN_MARK)?;
        let (count, character) = (number(ID, count).ok()? as usize, rest.chars().next()?);
        if count > MAX_TEXT_LENGTH.saturating_sub(text.len()) {
            return None;
        }
        text += literal;
        text.extend(std::iter::repeat_n(character, count));
        short = &rest[character.len_utf8()..];
    }
    Some(text + short)
}

/// The first `N` fields, and all after them.
fn fields<const N: usize>(text: &str) -> Result<([&str; N], &str)> {
    let (end, _) = text.match_indices('$').nth(N - 1).ok_or_else(|| too_short(ID))?;
    Ok((split(ID, &text[..end], '$')?, &text[end..]))
}

fn old_hash([name, cost, length, salt]: [&str; 4]) -> Result<Hash> {
    let (kdf, preparation) = named(name, number(ID, cost)?).ok_or_else(|| {
        malformed(ID, "its algorithm is unknown; the crypt family needs the feature `foreign`")
    })?;
    let length = number(ID, length)? as usize;
    let old = Derivation::new(kdf, Base64.decode(ID, salt)?, length);
    if length > usize::from(u16::MAX) || length != old.length {
        return Err(malformed(ID, "its old digest's length is out of range"));
    }
    old.validate()?;
    Ok(Hash { preparation, ..Hash::of(old, Secret::default()) })
}

fn owner(field: &str) -> Result<Option<Owner>> {
    if field.is_empty() {
        return Ok(None);
    }
    if let Some(name) = field.strip_prefix("x-") {
        return Ok(Some(Owner::Source(name.to_owned())));
    }
    let id = Base64.decode(ID, after(ID, field, "s")?)?;
    Ok(Some(Owner::Encoder(String::from_utf8_lossy(&id).into_owned())))
}

/// A name is the algorithm's, and then the preparation's.
fn named(name: &str, cost: u32) -> Option<(Kdf, Preparation)> {
    #[cfg(feature = "foreign")]
    if name == "phpass" {
        return Some((Kdf::from_wrapped_name(name, cost)?, Preparation::WordPressOrPhpBb));
    }
    Preparation::ALL.iter().find_map(|&preparation| {
        let algorithm = name.strip_suffix(preparation.wrapped_name())?;
        Some((Kdf::from_wrapped_name(algorithm, cost)?, preparation))
    })
}
