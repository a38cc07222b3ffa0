//! What an application did to a password before it hashed it.
//!
//! A format states its preparation: nothing here is inferred from the algorithm.

mod php;
mod prehash;

use crate::secret::Secret;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Preparation {
    AsTyped,
    /// Django's `bcrypt_sha256`.
    Sha256Hex,
    /// passlib's `bcrypt-sha256`, version 1.
    Sha256Base64,
    /// passlib's `bcrypt-sha256`, version 2: keyed with the salt's text.
    HmacSha256,
    /// WordPress from 6.8 on.
    WordPressHmac,
    /// Older WordPress.
    #[cfg(feature = "foreign")]
    WordPress,
}

impl Preparation {
    pub(super) const ALL: &[Self] = &[
        Self::AsTyped,
        Self::Sha256Hex,
        Self::Sha256Base64,
        Self::HmacSha256,
        Self::WordPressHmac,
    ];

    /// What follows the algorithm's name in a wrapped value. Stored values depend on it.
    pub(super) fn wrapped_name(self) -> &'static str {
        match self {
            Self::AsTyped => "",
            Self::Sha256Hex => "-sha256-hex",
            Self::Sha256Base64 => "-sha256-base64",
            Self::HmacSha256 => "-hmac-sha256",
            Self::WordPressHmac => "-wordpress",
            #[cfg(feature = "foreign")]
            Self::WordPress => "",
        }
    }

    /// All that the application may have hashed when `typed` was typed, each once. There are several
    /// where its ways in differ; how many depends on the password alone.
    pub(super) fn candidates(self, typed: &[u8], salt: &[u8]) -> Vec<Secret> {
        let forms = match self {
            Self::AsTyped => vec![typed.into()],
            Self::Sha256Hex => vec![prehash::sha256_hex(typed)],
            Self::Sha256Base64 => vec![prehash::sha256_base64(typed)],
            Self::HmacSha256 => vec![prehash::passlib_hmac(typed, salt)],
            Self::WordPressHmac => {
                let trimmed = php::trim(typed);
                [trimmed, &php::add_slashes(trimmed)].map(prehash::wordpress_hmac).into()
            }
            #[cfg(feature = "foreign")]
            Self::WordPress => vec![typed.into(), php::add_slashes(typed)],
        };
        let mut distinct = Vec::with_capacity(forms.len());
        for form in forms {
            if !distinct.contains(&form) {
                distinct.push(form);
            }
        }
        distinct
    }
}
