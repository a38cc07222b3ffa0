//! The text of a wrapped hash: `v1$algorithm$cost$length$salt$secret`, then an Argon2 hash of the
//! old digest. Stored values depend on every name here.

use super::TextEncoding::Base64;
use super::argon2;
use super::fields::{after, malformed, number, split, too_short};
use super::hash::{Hash, Recipe};
use super::kdf::{BcryptInput, Digest, Kdf, SaltOrder};
use crate::{Error, ErrorKind, Result, codec};

pub(super) const ID: &str = "wrapped";

/// These two bound the length of a wrapped value.
const MAX_SALT_LENGTH: usize = 128;
pub(super) const MAX_ID_LENGTH: usize = 64;

/// A wrapped hash, and whose secret its old recipe needs: an encoder's id, or `""` for the
/// fallback.
pub(super) fn parse(text: &str) -> Result<(Hash, Option<String>)> {
    let rest = after(ID, text.trim_ascii(), "v1$")?;
    let (end, _) = rest.match_indices('$').nth(4).ok_or_else(|| too_short(ID))?;
    let [name, cost, length, salt, owner] = split(ID, &rest[..end], '$')?;
    let cost = number(ID, cost)?;
    let kdf =
        wrappable(cost).find(|kdf| label(kdf).is_some_and(|own| own == (name.to_owned(), cost)));
    let kdf = kdf.ok_or_else(|| {
        malformed(ID, "its algorithm is unknown; the crypt family needs the feature `foreign`")
    })?;
    let length = number(ID, length)? as usize;
    let inner = Recipe::new(kdf, Base64.decode(ID, salt)?, length);
    if length > usize::from(u16::MAX) || length != inner.length {
        return Err(malformed(ID, "its old digest's length is out of range"));
    }
    inner.validate()?;
    let owner = match owner {
        "" => None,
        _ => {
            Some(String::from_utf8_lossy(&Base64.decode(ID, after(ID, owner, "s")?)?).into_owned())
        }
    };
    Ok((Hash { inner: Some(inner), ..argon2::parse(&rest[end..])? }, owner))
}

/// All of the text before the Argon2 hash. `owner` is the id of the encoder that read `old`.
pub(super) fn header(old: &Recipe, owner: &str) -> Result<String> {
    let refuse = |why: String| Error::new(ErrorKind::LimitExceeded, format!("cannot wrap: {why}"));
    let (name, cost) = label(&old.kdf).ok_or_else(|| refuse("it is memory-hard".to_owned()))?;
    if old.salt.len() > MAX_SALT_LENGTH {
        return Err(refuse(format!(
            "the salt has {} bytes, over {MAX_SALT_LENGTH}",
            old.salt.len()
        )));
    }
    let mut text =
        format!("v1${name}${cost}${}${}$", old.length, codec::base64_unpadded(&old.salt));
    if !old.secret.is_empty() {
        text = format!("{text}s{}", codec::base64_unpadded(owner.as_bytes()));
    }
    Ok(text)
}

/// The stored name and cost of an algorithm that can be wrapped.
pub(super) fn label(kdf: &Kdf) -> Option<(String, u32)> {
    let (suffix, cost) = match *kdf {
        Kdf::Plain => return Some(("plain".to_owned(), 0)),
        Kdf::Digest { order: SaltOrder::SaltFirst, rounds, .. } => ("-salt-first", rounds),
        Kdf::Digest { order: SaltOrder::SaltLast, rounds, .. } => ("-salt-last", rounds),
        Kdf::Pbkdf2 { rounds, .. } => ("", rounds),
        Kdf::Bcrypt { input, cost } => (BCRYPT_DIALECTS.iter().find(|d| d.0 == input)?.1, cost),
        #[cfg(feature = "foreign")]
        Kdf::Crypt { rounds, .. } => ("", rounds),
        _ => return None,
    };
    Some((format!("{}{suffix}", kdf.name()), cost))
}

const BCRYPT_DIALECTS: [(BcryptInput, &str); 6] = [
    (BcryptInput::Terminated, ""),
    (BcryptInput::Bare, "-2"),
    (BcryptInput::Sha256Hex, "-sha256-hex"),
    (BcryptInput::Sha256Base64, "-sha256-base64"),
    (BcryptInput::HmacSha256, "-hmac-sha256"),
    (BcryptInput::WordPress, "-wordpress"),
];

/// Every algorithm that has a [`label`], at the given cost.
fn wrappable(cost: u32) -> impl Iterator<Item = Kdf> {
    let digests = Digest::ALL.into_iter().flat_map(move |digest| {
        let plain = |order| Kdf::Digest { digest, order, rounds: cost };
        [
            plain(SaltOrder::SaltLast),
            plain(SaltOrder::SaltFirst),
            Kdf::Pbkdf2 { digest, rounds: cost },
        ]
    });
    let all = digests.chain(BCRYPT_DIALECTS.map(|(input, _)| Kdf::Bcrypt { input, cost }));
    #[cfg(feature = "foreign")]
    let all = all.chain(super::kdf::Crypt::ALL.map(|kind| Kdf::Crypt { kind, rounds: cost }));
    all.chain([Kdf::Plain])
}
