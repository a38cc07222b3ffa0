//! The message digests that several algorithms are built on.

use sha2::Digest as _;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::password) enum Digest {
    Md4,
    Md5,
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

/// Evaluates `$body` with `$D` as the hasher's type.
macro_rules! with_hasher {
    ($digest:expr, $D:ident => $body:expr) => {
        with_hasher!($digest, $D => $body; Md4 ::md4::Md4, Md5 ::md5::Md5, Sha1 ::sha1::Sha1,
            Sha224 ::sha2::Sha224, Sha256 ::sha2::Sha256, Sha384 ::sha2::Sha384,
            Sha512 ::sha2::Sha512)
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

pub(super) use with_hasher;

impl Digest {
    const ALL: [Self; 7] =
        [Self::Md4, Self::Md5, Self::Sha1, Self::Sha224, Self::Sha256, Self::Sha384, Self::Sha512];

    pub(in crate::password) fn name(self) -> &'static str {
        match self {
            Self::Md4 => "md4",
            Self::Md5 => "md5",
            Self::Sha1 => "sha1",
            Self::Sha224 => "sha224",
            Self::Sha256 => "sha256",
            Self::Sha384 => "sha384",
            Self::Sha512 => "sha512",
        }
    }

    pub(in crate::password) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|digest| digest.name() == name)
    }

    pub(in crate::password) fn size(self) -> usize {
        with_hasher!(self, D => D::output_size())
    }
}

/// The digest of `parts`, joined.
pub(super) fn digest_of<D: sha2::Digest>(parts: &[&[u8]]) -> sha2::digest::Output<D> {
    parts.iter().fold(D::new(), D::chain_update).finalize()
}
