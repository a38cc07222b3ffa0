//! The text of a wrapped hash: `v1$algorithm$cost$length$salt$secret`, then an Argon2 hash of the
//! old digest. Stored values depend on every name here.

use super::argon2;
use super::fields::{after, malformed, number, split, too_short, unpad};
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::Kdf;
use crate::password::hash::{Derivation, Hash};
use crate::password::preparations::Preparation;
use crate::{Error, ErrorKind, Result, codec};

pub(in crate::password) const ID: &str = "wrapped";

/// These bound the length of a wrapped value, by which users have sized their columns.
const MAX_HEADER_LENGTH: usize = 299;
const MAX_SALT_LENGTH: usize = 128;
pub(in crate::password) const MAX_ID_LENGTH: usize = 64;

/// Who has the secret that an old derivation needs.
pub(in crate::password) enum Owner {
    /// The encoder with this id, or the fallback if it is empty.
    Encoder(String),
    /// The source with this name.
    Source(String),
}

pub(in crate::password) fn parse(text: &str) -> Result<(Hash, Option<Owner>)> {
    let rest = after(ID, unpad(text), "v1$")?;
    let (end, _) = rest.match_indices('$').nth(4).ok_or_else(|| too_short(ID))?;
    let [name, cost, length, salt, owner] = split(ID, &rest[..end], '$')?;
    let (kdf, preparation) = named(name, number(ID, cost)?).ok_or_else(|| {
        malformed(ID, "its algorithm is unknown; the crypt family needs the feature `foreign`")
    })?;
    let length = number(ID, length)? as usize;
    let inner = Derivation::new(kdf, Base64.decode(ID, salt)?, length);
    if length > usize::from(u16::MAX) || length != inner.length {
        return Err(malformed(ID, "its old digest's length is out of range"));
    }
    inner.validate()?;
    let owner = if owner.is_empty() {
        None
    } else if let Some(name) = owner.strip_prefix("x-") {
        Some(Owner::Source(name.to_owned()))
    } else {
        let id = Base64.decode(ID, after(ID, owner, "s")?)?;
        Some(Owner::Encoder(String::from_utf8_lossy(&id).into_owned()))
    };
    Ok((Hash { preparation, inner: Some(inner), ..argon2::parse(&rest[end..])? }, owner))
}

/// All of the text before the Argon2 hash. `owner` is who read `hash`.
pub(in crate::password) fn header(hash: &Hash, owner: &Owner) -> Result<String> {
    let old = hash.inner.as_ref().unwrap_or(&hash.derivation);
    let refuse = |why: String| Error::new(ErrorKind::LimitExceeded, format!("cannot wrap: {why}"));
    let (name, cost) =
        old.kdf.wrapped_name().ok_or_else(|| refuse("it is memory-hard".to_owned()))?;
    let name = name + hash.preparation.wrapped_name();
    if old.salt.len() > MAX_SALT_LENGTH {
        return Err(refuse(format!(
            "the salt has {} bytes, over {MAX_SALT_LENGTH}",
            old.salt.len()
        )));
    }
    let mut text =
        format!("v1${name}${cost}${}${}$", old.length, codec::base64_unpadded(&old.salt));
    if !old.secret.is_empty() {
        text += &match owner {
            Owner::Encoder(id) => format!("s{}", codec::base64_unpadded(id.as_bytes())),
            Owner::Source(name) => format!("x-{name}"),
        };
    }
    if text.len() > MAX_HEADER_LENGTH {
        return Err(refuse("its settings and salt are too long".to_owned()));
    }
    Ok(text)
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
