//! Finds a number of rounds by running them, and comparing after each.
//!
//! These comparisons need not take constant time: whoever searches has the stored value already.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Digest as _;

use crate::password::{Digest, with_hasher};
use crate::secret::Secret;

/// What each round after the first digests.
pub(super) struct Step<'a> {
    pub(super) before: &'a [u8],
    /// Whether the last digest is taken as hex.
    pub(super) is_hex: bool,
    pub(super) after: &'a [u8],
}

pub(super) fn digest(digest: Digest, input: &[u8]) -> Secret {
    with_hasher!(digest, D => D::digest(input)[..].into())
}

pub(super) fn hmac(digest: Digest, key: &[u8], input: &[u8]) -> Option<Secret> {
    with_hasher!(digest, D => Some(Hmac::<D>::new_from_slice(key).ok()?.chain_update(input).finalize().as_bytes()[..].into()))
}

/// The rounds, up to `most`, after which the digest is `target`.
pub(super) fn digest_rounds(
    digest: Digest,
    input: &[u8],
    step: &Step,
    target: &[u8],
    most: u32,
) -> Option<u32> {
    with_hasher!(digest, D => {
        let (mut last, mut hex) = (D::digest(input), [0; 128]);
        let hex = &mut hex[..2 * last.len()];
        for rounds in 1..=most {
            if last[..] == *target {
                return Some(rounds);
            }
            if step.is_hex {
                const_hex::encode_to_slice(last, hex).ok()?;
            }
            let middle = if step.is_hex { &*hex } else { &last[..] };
            last = D::new_with_prefix(step.before).chain_update(middle).chain_update(step.after).finalize();
        }
        None
    })
}

/// The rounds, up to `most`, after which PBKDF2's first block is the start of `target`.
pub(super) fn pbkdf2_rounds(
    digest: Digest,
    password: &[u8],
    salt: &[u8],
    target: &[u8],
    most: u32,
) -> Option<u32> {
    with_hasher!(digest, D => {
        let keyed = Hmac::<D>::new_from_slice(password).ok()?;
        let mut last = keyed.clone().chain_update(salt).chain_update(1u32.to_be_bytes()).finalize().into_bytes();
        let (mut sum, length) = (last, target.len().min(last.len()));
        for rounds in 1..=most {
            if sum[..length] == target[..length] {
                return Some(rounds);
            }
            last = keyed.clone().chain_update(last).finalize().into_bytes();
            sum.iter_mut().zip(last).for_each(|(byte, other)| *byte ^= other);
        }
        None
    })
}
