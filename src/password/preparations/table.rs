//! Every preparation, a row each.

use super::{php, prehash};
#[cfg(feature = "foreign")]
use super::{phpbb, unicode};
use crate::secret::Secret;

pub(super) struct Row {
    /// Stored values depend on it.
    pub(super) wrapped_name: &'static str,
    /// Whether a login with this password may hold a slip that its forms hide.
    pub(super) overlooks: fn(&[u8]) -> bool,
    /// What the application's login forms make of the password.
    pub(super) forms: fn(&[u8]) -> Vec<Secret>,
    /// What its hashing code then does to each form, given the salt and the site's secret.
    pub(super) finish: fn(&[u8], &[u8], &[u8]) -> Secret,
}

/// What a row is, in each field that it does not name.
const UNCHANGED: Row = Row {
    wrapped_name: "",
    overlooks: |_| false,
    forms: |typed| vec![typed.into()],
    finish: |form, _, _| form.into(),
};

macro_rules! preparations {
    ($($(#[doc = $doc:literal])* $name:ident $(if $feature:literal)? { $($field:ident: $value:expr),* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Preparation {
            $($(#[doc = $doc])* $(#[cfg(feature = $feature)])? $name,)*
        }

        impl Preparation {
            pub(crate) const ALL: &[Self] =
                &[$($(#[cfg(feature = $feature)])? Self::$name,)*];

            #[allow(clippy::needless_update, reason = "only some rows name every field")]
            pub(super) fn row(self) -> Row {
                match self {
                    $($(#[cfg(feature = $feature)])? Self::$name => Row { $($field: $value,)* ..UNCHANGED },)*
                }
            }
        }
    };
}

preparations! {
    AsTyped {}
    /// Django's `bcrypt_sha256`.
    Sha256Hex { wrapped_name: "-sha256-hex", finish: |form, _, _| prehash::sha256_hex(form) }
    /// passlib's `bcrypt-sha256`, version 1.
    Sha256Base64 { wrapped_name: "-sha256-base64", finish: |form, _, _| prehash::sha256_base64(form) }
    /// passlib's `bcrypt-sha256`, version 2: keyed with the salt's text.
    HmacSha256 { wrapped_name: "-hmac-sha256", finish: |form, salt, _| prehash::passlib_hmac(form, salt) }
    /// WordPress from 6.8 on.
    WordPressHmac {
        wrapped_name: "-wordpress",
        overlooks: php::is_padded_or_slashed,
        forms: |typed| php::with_and_without_slashes(php::trim(typed)),
        finish: |form, _, _| prehash::wordpress_hmac(form)
    }
    /// `$P$`: older WordPress, or another user of phpass.
    WordPress if "foreign" { wrapped_name: "-wp", overlooks: php::is_padded_or_slashed, forms: php::wordpress_forms }
    /// `$H$`: phpBB, or another user of phpass.
    PhpBb if "foreign" {
        wrapped_name: "-phpbb",
        overlooks: phpbb::overlooks,
        forms: |typed| [phpbb::forms(typed), php::with_and_without_slashes(typed)].concat()
    }
    /// A wrapped phpass hash that does not say which of the two it was.
    WordPressOrPhpBb if "foreign" {
        overlooks: phpbb::overlooks,
        forms: |typed| [php::wordpress_forms(typed), phpbb::forms(typed)].concat()
    }
    /// A hash that phpBB is declared to have written.
    PhpBbForm if "foreign" { wrapped_name: "-phpbb-form", overlooks: phpbb::overlooks, forms: phpbb::forms }
    /// Unicode's composed form, as in Jasypt.
    Nfc if "foreign" { wrapped_name: "-nfc", overlooks: unicode::is_decomposed, forms: |typed| vec![unicode::nfc(typed)] }
    /// The site's secret follows the password, as in Devise.
    Pepper if "foreign" { wrapped_name: "-pepper", finish: |form, _, secret| Secret::concat(&[form, secret]) }
    /// Drupal, whose forms trim a password, and whose other ways in do not.
    Drupal if "foreign" { wrapped_name: "-trim", overlooks: php::is_padded, forms: php::trimmed_and_not }
    /// Drupal, for a hash that it took over from Drupal 6: MD5 comes first.
    DrupalUpdated if "foreign" {
        wrapped_name: "-md5-hex",
        overlooks: php::is_padded,
        forms: php::trimmed_and_not,
        finish: |form, _, _| prehash::md5_hex(form)
    }
}
