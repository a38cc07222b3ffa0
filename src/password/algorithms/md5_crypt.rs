//! MD5-crypt, and Apache's variant of it.

use md5::Md5;

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, require, require_length};
use super::digest::digest_of;
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

const ROUNDS: u32 = 1000;

/// The digest's bytes, in the order that its little-endian base64 text decodes to.
const TEXT_ORDER: [usize; 16] = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Md5Crypt {
    Unix,
    Apache,
}

impl Algorithm for Md5Crypt {
    fn name(&self) -> &'static str {
        match self {
            Self::Unix => "md5-crypt",
            Self::Apache => "apr1",
        }
    }

    fn describe(&self) -> String {
        format!("rounds={ROUNDS}")
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require(salt <= 8, "its salt is too long")?;
        require_length(length, 16)
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(ROUNDS)
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn repeats_salt(&self) -> bool {
        true
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        [Self::Unix, Self::Apache].into_iter().find(|own| own.name() == name && rounds == ROUNDS)
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let Input { password, salt, .. } = *input;
        let magic: &[u8] = match self {
            Self::Unix => b"$1$",
            Self::Apache => b"$apr1$",
        };
        let alternate = digest_of::<Md5>(&[password, salt, password]);
        let mut parts = vec![password, magic, salt];
        parts.extend(password.chunks(16).map(|chunk| &alternate[..chunk.len()]));
        for bit in 0..usize::BITS - password.len().leading_zeros() {
            parts.push(if password.len() >> bit & 1 == 1 { &[0] } else { &password[..1] });
        }
        let mut digest = digest_of::<Md5>(&parts);
        for round in 0..ROUNDS {
            let (first, last) =
                if round % 2 == 1 { (password, &digest[..]) } else { (&digest[..], password) };
            let second = if round % 3 == 0 { &[] } else { salt };
            let third = if round % 7 == 0 { &[] } else { password };
            digest = digest_of::<Md5>(&[first, second, third, last]);
        }
        Ok(TEXT_ORDER.map(|index| digest[index])[..].into())
    }
}
