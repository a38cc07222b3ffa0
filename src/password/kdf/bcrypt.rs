//! bcrypt: the key that each dialect makes of a password, and the choice of kernel.

use base64ct::{Base64Bcrypt, Encoding};
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256, Sha384};
use zeroize::Zeroizing;

use super::lanes::{self, Lane};
use super::{Kdf, refused};
use crate::secret::{Secret, SecretText};
use crate::{Result, codec};

/// More lanes than this run out of registers and gain nothing.
pub(crate) const MAX_LANES: usize = 3;

const KEY_LENGTH: usize = 72;
const DIGEST_LENGTH: usize = 23;

/// What is done to a password before bcrypt sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::password) enum BcryptInput {
    /// `$2a$`, `$2b$` and `$2y$`: a NUL is appended, as in all that follow.
    Terminated,
    /// `$2$`: no NUL.
    Bare,
    /// Django's `bcrypt_sha256`.
    Sha256Hex,
    /// passlib's `bcrypt-sha256`, version 1.
    Sha256Base64,
    /// passlib's `bcrypt-sha256`, version 2: keyed with the salt's text.
    HmacSha256,
    /// WordPress 6.8.
    WordPress,
}

impl BcryptInput {
    /// The key as Blowfish reads it: cut or repeated to 72 bytes.
    fn key(self, password: &[u8], salt: &[u8]) -> Secret {
        let text = SecretText::from(match self {
            Self::Terminated | Self::Bare => String::new(),
            Self::Sha256Hex => codec::hex(&Sha256::digest(password)),
            Self::Sha256Base64 => codec::base64(&Sha256::digest(password)),
            Self::HmacSha256 => {
                mac::<Sha256>(Base64Bcrypt::encode_string(salt).as_bytes(), password)
            }
            Self::WordPress => mac::<Sha384>(b"wp-sha384", php_trim(password)),
        });
        let bytes = if text.is_empty() { password } else { text.as_bytes() };
        let terminator = (self != Self::Bare).then_some(&0);
        let mut key = Secret::zeroed(KEY_LENGTH);
        for (slot, byte) in key.iter_mut().zip(bytes.iter().chain(terminator).cycle()) {
            *slot = *byte;
        }
        key
    }
}

pub(super) fn single(
    input: BcryptInput,
    cost: u32,
    password: &[u8],
    salt: &[u8],
) -> Result<Secret> {
    let lane = lane(input, password, salt).ok_or_else(|| refused("bcrypt"))?;
    let output = Zeroizing::new(match cost {
        // Spring's overflowed strength 31: no rounds at all, which the crate cannot be asked for.
        0 => lanes::hash([&lane], 0)[0],
        _ => bcrypt::bcrypt(cost, lane.salt, &lane.key),
    });
    Ok(output[..DIGEST_LENGTH].into())
}

/// The digests of `(kdf, password, salt)` jobs, computed side by side. `None` unless there are two
/// to [`MAX_LANES`] of them, all bcrypt at one cost.
pub(in crate::password) fn bcrypt_together(jobs: &[(Kdf, &[u8], &[u8])]) -> Option<Vec<Secret>> {
    let [(Kdf::Bcrypt { cost, .. }, ..), _, ..] = *jobs else { return None };
    let lanes = jobs.iter().map(|&(kdf, password, salt)| match kdf {
        Kdf::Bcrypt { input, cost: own } if own == cost => lane(input, password, salt),
        _ => None,
    });
    let rounds = if cost == 0 { 0 } else { 1 << cost };
    let cut = |outputs: &[[u8; 24]]| outputs.iter().map(|o| o[..DIGEST_LENGTH].into()).collect();
    match &lanes.collect::<Option<Vec<_>>>()?[..] {
        [a, b] => Some(cut(&*lanes::hash([a, b], rounds))),
        [a, b, c] => Some(cut(&*lanes::hash([a, b, c], rounds))),
        _ => None,
    }
}

fn lane(input: BcryptInput, password: &[u8], salt: &[u8]) -> Option<Lane> {
    Some(Lane { key: input.key(password, salt), salt: salt.try_into().ok()? })
}

fn mac<D: EagerHash>(key: &[u8], message: &[u8]) -> String {
    let mac = Hmac::<D>::new_from_slice(key).expect("HMAC takes a key of any length");
    codec::base64(mac.chain_update(message).finalize().as_bytes())
}

/// WordPress trims a password when it stores one and when a user logs in.
fn php_trim(password: &[u8]) -> &[u8] {
    let kept = |byte: &u8| !b" \t\n\r\x0b\0".contains(byte);
    let start = password.iter().position(kept).unwrap_or(0);
    let end = password.iter().rposition(kept).map_or(0, |last| last + 1);
    &password[start..end]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_lane_agrees_with_the_bcrypt_crate_at_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes = |length| (0..length).map(|_| rng.u8(..)).collect::<Vec<_>>();
        let kdf = Kdf::Bcrypt { input: BcryptInput::Terminated, cost: 4 };
        for length in 0..=80 {
            for width in 2..=MAX_LANES {
                let inputs: Vec<_> =
                    (0..width).map(|lane| (bytes((length + lane * 29) % 81), bytes(16))).collect();
                let jobs: Vec<_> = inputs.iter().map(|(p, s)| (kdf, &p[..], &s[..])).collect();
                for ((password, salt), digest) in inputs.iter().zip(bcrypt_together(&jobs).unwrap())
                {
                    let mut key = [password, &[0][..]].concat();
                    key.truncate(72);
                    assert_eq!(
                        digest[..],
                        bcrypt::bcrypt(4, salt[..].try_into().unwrap(), &key)[..23]
                    );
                }
            }
        }
    }

    #[test]
    fn only_equal_costs_share_the_kernel() {
        let job = |cost| (Kdf::Bcrypt { input: BcryptInput::Bare, cost }, &b"p"[..], &[0; 16][..]);
        assert!(bcrypt_together(&[job(4), job(4)]).is_some());
        assert!(bcrypt_together(&[job(4), job(5)]).is_none());
        assert!(bcrypt_together(&[job(4)]).is_none());
    }
}
