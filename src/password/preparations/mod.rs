//! What an application did to a password before it hashed it.
//!
//! A format states its preparation: nothing here is inferred from the algorithm.

mod php;
#[cfg(feature = "foreign")]
mod phpbb;
mod prehash;
#[cfg(feature = "nfc")]
pub(super) mod unicode;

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
    /// `$P$`: older WordPress, or another user of phpass.
    #[cfg(feature = "foreign")]
    WordPress,
    /// `$H$`: phpBB, or another user of phpass.
    #[cfg(feature = "foreign")]
    PhpBb,
    /// A wrapped phpass hash that does not say which of the two it was.
    #[cfg(feature = "foreign")]
    WordPressOrPhpBb,
    /// A hash that phpBB is declared to have written.
    #[cfg(feature = "foreign")]
    PhpBbForm,
    /// Unicode's composed form, as in Jasypt.
    #[cfg(feature = "foreign")]
    Nfc,
    /// The site's secret follows the password, as in Devise.
    #[cfg(feature = "foreign")]
    Pepper,
    /// Drupal 7, whose forms trim a password, and whose other ways in do not.
    #[cfg(feature = "foreign")]
    Drupal,
    /// Drupal 7, for a hash that it took over from Drupal 6: MD5 comes first.
    #[cfg(feature = "foreign")]
    DrupalUpdated,
}

impl Preparation {
    /// Those that a wrapped value can name.
    pub(super) const NAMED: &[Self] = &[
        Self::AsTyped,
        Self::Sha256Hex,
        Self::Sha256Base64,
        Self::HmacSha256,
        Self::WordPressHmac,
        #[cfg(feature = "foreign")]
        Self::WordPress,
        #[cfg(feature = "foreign")]
        Self::PhpBb,
        #[cfg(feature = "foreign")]
        Self::PhpBbForm,
        #[cfg(feature = "foreign")]
        Self::Nfc,
        #[cfg(feature = "foreign")]
        Self::Pepper,
        #[cfg(feature = "foreign")]
        Self::Drupal,
        #[cfg(feature = "foreign")]
        Self::DrupalUpdated,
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
            Self::WordPress => "-wp",
            #[cfg(feature = "foreign")]
            Self::PhpBb => "-phpbb",
            #[cfg(feature = "foreign")]
            Self::WordPressOrPhpBb => "",
            #[cfg(feature = "foreign")]
            Self::PhpBbForm => "-phpbb-form",
            #[cfg(feature = "foreign")]
            Self::Nfc => "-nfc",
            #[cfg(feature = "foreign")]
            Self::Pepper => "-pepper",
            #[cfg(feature = "foreign")]
            Self::Drupal => "-trim",
            #[cfg(feature = "foreign")]
            Self::DrupalUpdated => "-md5-hex",
        }
    }

    /// All that the application may have hashed when `typed` was typed, each once. There are several
    /// where its ways in differ; how many depends on the password alone.
    pub(super) fn candidates(self, typed: &[u8], salt: &[u8], secret: &[u8]) -> Vec<Secret> {
        let mut candidates = Vec::new();
        for form in self.forms(typed) {
            // White space must not stand in for the empty password, which is refused elsewhere.
            let is_lost = form.is_empty() && !typed.is_empty();
            let candidate = self.finish(form, salt, secret);
            if !is_lost && !candidates.contains(&candidate) {
                candidates.push(candidate);
            }
        }
        candidates
    }

    /// Whether the application would overlook a part of `typed`, such as a space that was pasted
    /// along. A login with it then does not show which of the two the user's password is.
    pub(super) fn overlooks_part_of(self, typed: &[u8]) -> bool {
        let is_trimmed = php::trim(typed).len() < typed.len();
        match self {
            Self::AsTyped | Self::Sha256Hex | Self::Sha256Base64 | Self::HmacSha256 => false,
            Self::WordPressHmac => is_trimmed,
            #[cfg(feature = "foreign")]
            Self::Pepper | Self::Nfc => false,
            #[cfg(feature = "foreign")]
            Self::WordPress
            | Self::PhpBb
            | Self::WordPressOrPhpBb
            | Self::PhpBbForm
            | Self::Drupal
            | Self::DrupalUpdated => is_trimmed,
        }
    }

    /// What the application's login forms make of the password.
    fn forms(self, typed: &[u8]) -> Vec<Secret> {
        match self {
            Self::AsTyped | Self::Sha256Hex | Self::Sha256Base64 | Self::HmacSha256 => {
                vec![typed.into()]
            }
            Self::WordPressHmac => php::with_and_without_slashes(php::trim(typed)),
            #[cfg(feature = "foreign")]
            Self::WordPress => {
                [php::trim(typed), typed].map(php::with_and_without_slashes).concat()
            }
            #[cfg(feature = "foreign")]
            Self::PhpBb => [phpbb::forms(typed), php::with_and_without_slashes(typed)].concat(),
            #[cfg(feature = "foreign")]
            Self::WordPressOrPhpBb => [Self::WordPress.forms(typed), phpbb::forms(typed)].concat(),
            #[cfg(feature = "foreign")]
            Self::PhpBbForm => phpbb::forms(typed),
            #[cfg(feature = "foreign")]
            Self::Nfc => vec![unicode::nfc(typed)],
            #[cfg(feature = "foreign")]
            Self::Pepper => vec![typed.into()],
            #[cfg(feature = "foreign")]
            Self::Drupal => vec![php::trim(typed).into(), typed.into()],
            #[cfg(feature = "foreign")]
            Self::DrupalUpdated => Self::Drupal.forms(typed),
        }
    }

    /// What its hashing code then does to each form.
    #[cfg_attr(not(feature = "foreign"), allow(unused_variables))]
    fn finish(self, form: Secret, salt: &[u8], secret: &[u8]) -> Secret {
        match self {
            Self::AsTyped => form,
            Self::Sha256Hex => prehash::sha256_hex(&form),
            Self::Sha256Base64 => prehash::sha256_base64(&form),
            Self::HmacSha256 => prehash::passlib_hmac(&form, salt),
            Self::WordPressHmac => prehash::wordpress_hmac(&form),
            #[cfg(feature = "foreign")]
            Self::WordPress | Self::PhpBb | Self::WordPressOrPhpBb => form,
            #[cfg(feature = "foreign")]
            Self::PhpBbForm => form,
            #[cfg(feature = "foreign")]
            Self::Nfc => form,
            #[cfg(feature = "foreign")]
            Self::Pepper => Secret::concat(&[&form, secret]),
            #[cfg(feature = "foreign")]
            Self::Drupal => form,
            #[cfg(feature = "foreign")]
            Self::DrupalUpdated => prehash::md5_hex(&form),
        }
    }
}
