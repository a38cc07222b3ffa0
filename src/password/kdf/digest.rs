//! The message digests, alone and inside PBKDF2.

use sha2::Digest as _;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::password) enum Digest {
    Md4,
    Md5,
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::password) enum SaltOrder {
    SaltFirst,
    SaltLast,
}

impl SaltOrder {
    pub(super) fn arrange<'a>(self, password: &'a [u8], salt: &'a [u8]) -> [&'a [u8]; 2] {
        match self {
            Self::SaltFirst => [salt, password],
            Self::SaltLast => [password, salt],
        }
    }
}

/// Evaluates `$body` with `$D` as the hasher's type.
macro_rules! with_hasher {
    ($digest:expr, $D:ident => $body:expr) => {
        with_hasher!($digest, $D => $body; Md4 md4::Md4, Md5 md5::Md5, Sha1 sha1::Sha1,
            Sha224 sha2::Sha224, Sha256 sha2::Sha256, Sha384 sha2::Sha384, Sha512 sha2::Sha512)
    };
    ($digest:expr, $D:ident => $body:expr; $($variant:ident $hasher:ty),*) => {
        match $digest {
            $(Digest::$variant => {
                type $D = $hasher;
                $body
            })*
        }
    };
}

impl Digest {
    pub(in crate::password) const ALL: [Self; 7] =
        [Self::Md4, Self::Md5, Self::Sha1, Self::Sha224, Self::Sha256, Self::Sha384, Self::Sha512];

    pub(in crate::password) fn name(self) -> &'static str {
        self.pbkdf2_name().trim_start_matches("pbkdf2-")
    }

    pub(super) fn pbkdf2_name(self) -> &'static str {
        match self {
            Self::Md4 => "pbkdf2-md4",
            Self::Md5 => "pbkdf2-md5",
            Self::Sha1 => "pbkdf2-sha1",
            Self::Sha224 => "pbkdf2-sha224",
            Self::Sha256 => "pbkdf2-sha256",
            Self::Sha384 => "pbkdf2-sha384",
            Self::Sha512 => "pbkdf2-sha512",
        }
    }

    pub(in crate::password) fn size(self) -> usize {
        with_hasher!(self, D => D::output_size())
    }

    /// Digests `parts`, then the digest, `rounds` times in all. `out` has the digest's size.
    pub(super) fn iterate(self, [first, second]: [&[u8]; 2], rounds: u32, out: &mut [u8]) {
        with_hasher!(self, D => {
            out.copy_from_slice(&D::new_with_prefix(first).chain_update(second).finalize());
            for _ in 1..rounds {
                let next = D::digest(&*out);
                out.copy_from_slice(&next);
            }
        });
    }

    pub(super) fn pbkdf2(self, password: &[u8], salt: &[u8], rounds: u32, out: &mut [u8]) {
        with_hasher!(self, D => pbkdf2::pbkdf2_hmac::<D>(password, salt, rounds, out));
    }
}
