//! The digest loops of the `crypt` family, and phpass. Digests come out in the byte order that
//! their little-endian base64 text decodes to.

use std::ops::RangeInclusive;

use md5::{Digest, Md5};
use zeroize::Zeroizing;

use super::refused;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::password) enum Crypt {
    Md5,
    Apr1,
    Sha256,
    Sha512,
    Phpass,
}

impl Crypt {
    pub(in crate::password) const ALL: [Self; 5] =
        [Self::Md5, Self::Apr1, Self::Sha256, Self::Sha512, Self::Phpass];

    pub(in crate::password) fn name(self) -> &'static str {
        match self {
            Self::Md5 => "md5-crypt",
            Self::Apr1 => "apr1",
            Self::Sha256 => "sha256-crypt",
            Self::Sha512 => "sha512-crypt",
            Self::Phpass => "phpass",
        }
    }

    pub(in crate::password) fn size(self) -> usize {
        match self {
            Self::Md5 | Self::Apr1 | Self::Phpass => 16,
            Self::Sha256 => 32,
            Self::Sha512 => 64,
        }
    }

    pub(super) fn max_salt(self) -> usize {
        if matches!(self, Self::Sha256 | Self::Sha512) { 16 } else { 8 }
    }

    pub(super) fn rounds(self) -> RangeInclusive<u32> {
        match self {
            Self::Md5 | Self::Apr1 => 1000..=1000,
            Self::Sha256 | Self::Sha512 => 1000..=999_999_999,
            Self::Phpass => 1 << 7..=1 << 30,
        }
    }

    pub(super) fn derive(self, password: &[u8], salt: &[u8], rounds: u32) -> Result<Secret> {
        // Every round digests the whole password, so a client could multiply a high cost by fifty.
        if password.len() >= 512 && rounds > 1 << 14 {
            let message = "above 16,384 rounds, this format takes passwords of up to 511 bytes";
            return Err(Error::new(ErrorKind::InvalidPassword, message));
        }
        let params = || sha_crypt::Params::new(rounds).map_err(|_| refused(self.name()));
        Ok(match self {
            Self::Md5 => md5_crypt(b"$1$", password, salt),
            Self::Apr1 => md5_crypt(b"$apr1$", password, salt),
            Self::Sha256 => {
                let digest = Zeroizing::new(sha_crypt::sha256_crypt(password, salt, params()?));
                shuffle(&*digest, <[usize]>::rotate_left)
            }
            Self::Sha512 => {
                let digest = Zeroizing::new(sha_crypt::sha512_crypt(password, salt, params()?));
                shuffle(&*digest, <[usize]>::rotate_right)
            }
            Self::Phpass => {
                let mut digest = md5(&[salt, password]);
                for _ in 0..rounds {
                    digest = md5(&[&*digest, password]);
                }
                digest[..].into()
            }
        })
    }
}

fn md5(parts: &[&[u8]]) -> Zeroizing<[u8; 16]> {
    Zeroizing::new(parts.iter().fold(Md5::new(), Md5::chain_update).finalize().into())
}

fn md5_crypt(magic: &[u8], password: &[u8], salt: &[u8]) -> Secret {
    let alternate = md5(&[password, salt, password]);
    let mut parts = vec![password, magic, salt];
    parts.extend(password.chunks(16).map(|chunk| &alternate[..chunk.len()]));
    let bits = usize::BITS - password.len().leading_zeros();
    parts.extend((0..bits).map(|bit| match password.len() >> bit & 1 {
        1 => &[0][..],
        _ => &password[..1],
    }));
    let mut digest = md5(&parts);
    for round in 0..1000 {
        let (first, last) =
            if round % 2 == 1 { (password, &digest[..]) } else { (&digest[..], password) };
        let unless_divisible = |divisor, part| if round % divisor == 0 { &[][..] } else { part };
        digest = md5(&[first, unless_divisible(3, salt), unless_divisible(7, password), last]);
    }
    [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11].map(|index| digest[index])[..].into()
}

/// SHA-crypt writes triples of bytes a third of the digest apart, each turned one step further.
fn shuffle(digest: &[u8], turn: fn(&mut [usize], usize)) -> Secret {
    let third = digest.len() / 3;
    let mut shuffled = Secret::from(digest);
    for (index, slot) in shuffled.chunks_exact_mut(3).enumerate() {
        let mut sources = [index + 2 * third, index + third, index];
        turn(&mut sources, index % 3);
        slot.copy_from_slice(&sources.map(|source| digest[source]));
    }
    shuffled
}
