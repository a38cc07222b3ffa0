//! The message digests that several algorithms are built on.

use sha2::Digest as _;

/// A message digest, as for a [`MessageDigestPasswordEncoder`](crate::password::legacy::MessageDigestPasswordEncoder).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DigestAlgorithm {
    /// MD4, which stands for Spring's `Md4PasswordEncoder`.
    Md4,
    /// MD5.
    Md5,
    /// SHA-1.
    Sha1,
    /// SHA-224.
    Sha224,
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
}

pub(crate) type Digest = DigestAlgorithm;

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

pub(crate) use with_hasher;

impl Digest {
    pub(crate) const ALL: [Self; 7] =
        [Self::Md4, Self::Md5, Self::Sha1, Self::Sha224, Self::Sha256, Self::Sha384, Self::Sha512];

    pub(crate) fn name(self) -> &'static str {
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

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|digest| digest.name() == name)
    }

    /// By its name in any case, with or without a hyphen, as in Java's `SHA-256`.
    #[cfg(feature = "foreign")]
    pub(crate) fn spelt(name: &str) -> Option<Self> {
        Self::named(&name.to_ascii_lowercase().replace('-', ""))
    }

    pub(crate) fn size(self) -> usize {
        with_hasher!(self, D => D::output_size())
    }
}

/// The digest of `parts`, joined.
pub(super) fn digest_of<D: sha2::Digest>(parts: &[&[u8]]) -> sha2::digest::Output<D> {
    parts.iter().fold(D::new(), D::chain_update).finalize()
}
