//! What an application did to a password before it hashed it.
//!
//! A format states its preparation, as nothing here is inferred from the algorithm. A new one is a row in
//! the table below.

use base64ct::{Base64Bcrypt, Encoding};
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256, Sha384};
#[cfg(feature = "nfc")]
use unicode_normalization::UnicodeNormalization;

use crate::codec;
use crate::secret::Secret;

struct Row {
    /// What follows the algorithm's name in `{wrapped}v1` and `v2`, so it must never change.
    wrapped_name: &'static str,
    /// Whether a login with this password may hold a slip that its forms hide.
    overlooks: fn(&[u8]) -> bool,
    /// What the application's login forms make of the password.
    forms: fn(&[u8]) -> Vec<Secret>,
    /// What its hashing code then does to each form, given the salt and the site's secret.
    finish: fn(&[u8], &[u8], &[u8]) -> Secret,
}

/// The default of each field that a row does not name.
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
            fn row(self) -> Row {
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
    Sha256Hex { wrapped_name: "-sha256-hex", finish: |form, _, _| sha256_hex(form) }
    /// passlib's `bcrypt-sha256`, version 1.
    Sha256Base64 { wrapped_name: "-sha256-base64", finish: |form, _, _| sha256_base64(form) }
    /// passlib's `bcrypt-sha256`, version 2: keyed with the salt's text.
    HmacSha256 { wrapped_name: "-hmac-sha256", finish: |form, salt, _| passlib_hmac(form, salt) }
    /// WordPress from 6.8 on.
    WordPressHmac {
        wrapped_name: "-wordpress",
        overlooks: is_padded_or_slashed,
        forms: |typed| with_and_without_slashes(trim(typed)),
        finish: |form, _, _| wordpress_hmac(form)
    }
    /// `$P$`: older WordPress, or another user of phpass.
    WordPress if "foreign" { wrapped_name: "-wp", overlooks: is_padded_or_slashed, forms: wordpress_forms }
    /// `$H$`: phpBB, or another user of phpass.
    PhpBb if "foreign" {
        wrapped_name: "-phpbb",
        overlooks: phpbb_overlooks,
        forms: |typed| [phpbb_forms(typed), with_and_without_slashes(typed)].concat()
    }
    /// A wrapped phpass hash that does not say which of the two it was.
    WordPressOrPhpBb if "foreign" {
        overlooks: phpbb_overlooks,
        forms: |typed| [wordpress_forms(typed), phpbb_forms(typed)].concat()
    }
    /// A hash that phpBB is declared to have written.
    PhpBbForm if "foreign" { wrapped_name: "-phpbb-form", overlooks: phpbb_overlooks, forms: phpbb_forms }
    /// Unicode's composed form, as in Jasypt.
    Nfc if "foreign" { wrapped_name: "-nfc", overlooks: is_decomposed, forms: |typed| vec![nfc(typed)] }
    /// The site's secret follows the password, as in Devise.
    Pepper if "foreign" { wrapped_name: "-pepper", finish: |form, _, secret| Secret::concat(&[form, secret]) }
    /// Drupal, whose forms trim a password, and whose other ways in do not.
    Drupal if "foreign" { wrapped_name: "-trim", overlooks: is_padded, forms: trimmed_and_not }
    /// Drupal, for a hash that it took over from Drupal 6: MD5 comes first.
    DrupalUpdated if "foreign" {
        wrapped_name: "-md5-hex",
        overlooks: is_padded,
        forms: trimmed_and_not,
        finish: |form, _, _| md5_hex(form)
    }
}

impl Preparation {
    /// What follows the algorithm's name in `{wrapped}v1` and `v2`.
    pub(crate) fn wrapped_name(self) -> &'static str {
        self.row().wrapped_name
    }

    /// All that the application may have hashed when `typed` was typed, each once. There are several
    /// where its ways in differ; how many depends on the password alone.
    pub(crate) fn candidates(self, typed: &[u8], salt: &[u8], secret: &[u8]) -> Vec<Secret> {
        let mut candidates = Vec::new();
        for form in (self.row().forms)(typed) {
            // White space must not stand in for the empty password, which is refused elsewhere.
            let is_lost = form.is_empty() && !typed.is_empty();
            let candidate = (self.row().finish)(&form, salt, secret);
            if !is_lost && !candidates.contains(&candidate) {
                candidates.push(candidate);
            }
        }
        candidates
    }

    /// Whether the application would overlook a part of `typed`, such as a space that was pasted
    /// along. A login with it then does not show which of the two the user's password is.
    pub(crate) fn overlooks_part_of(self, typed: &[u8]) -> bool {
        (self.row().overlooks)(typed)
    }
}

/// PHP's `trim`.
pub(crate) fn trim(password: &[u8]) -> &[u8] {
    let kept = |byte: &u8| !b" \t\n\r\x0b\0".contains(byte);
    let start = password.iter().position(kept).unwrap_or(0);
    let end = password.iter().rposition(kept).map_or(0, |last| last + 1);
    &password[start..end]
}

fn is_padded(typed: &[u8]) -> bool {
    trim(typed).len() < typed.len()
}

/// A password is tried both slashed and not, so one that is typed with the slashes matches too.
fn is_padded_or_slashed(typed: &[u8]) -> bool {
    is_padded(typed) || typed.windows(2).any(|pair| matches!(pair, [b'\\', b'\'' | b'"' | b'\\']))
}

/// WordPress's forms put a backslash before each quote and backslash; its other ways in, such as
/// its command line, do not.
fn with_and_without_slashes(password: &[u8]) -> Vec<Secret> {
    vec![add_slashes(password), password.into()]
}

#[cfg(feature = "foreign")]
fn trimmed_and_not(password: &[u8]) -> Vec<Secret> {
    vec![trim(password).into(), password.into()]
}

#[cfg(feature = "foreign")]
fn wordpress_forms(password: &[u8]) -> Vec<Secret> {
    [trim(password), password].map(with_and_without_slashes).concat()
}

fn add_slashes(password: &[u8]) -> Secret {
    let mut slashed = Vec::with_capacity(2 * password.len());
    for byte in password {
        if b"'\"\\".contains(byte) {
            slashed.push(b'\\');
        }
        slashed.push(*byte);
    }
    slashed.into()
}

/// phpBB hashes nothing longer, after escaping.
const PHPBB_MAX_LENGTH: usize = 4096;

/// What phpBB's forms make of a password. It normalises only from version 3.1 on, so there are two.
#[cfg(feature = "foreign")]
fn phpbb_forms(typed: &[u8]) -> Vec<Secret> {
    let escaped = escape_html(trim(&phpbb_tidy(typed)));
    let mut forms = vec![nfc(&escaped), escaped];
    forms.retain(|form| form.len() <= PHPBB_MAX_LENGTH);
    forms
}

/// Some of phpBB's hashes are also tried on the password as it is, so one that is typed with the escapes
/// matches too.
#[cfg(feature = "foreign")]
fn phpbb_overlooks(typed: &[u8]) -> bool {
    let is_escaped = ["&amp;", "&lt;", "&gt;", "&quot;"]
        .iter()
        .any(|escape| typed.windows(escape.len()).any(|part| part == escape.as_bytes()));
    is_escaped
        || phpbb_tidy(typed) != typed.into()
        || is_decomposed(typed)
        || is_padded_or_slashed(typed)
}

/// phpBB turns every line end into a line feed, and drops NULs.
fn phpbb_tidy(typed: &[u8]) -> Secret {
    let mut tidied = Vec::with_capacity(typed.len());
    for (index, &byte) in typed.iter().enumerate() {
        match byte {
            0 => {}
            b'\r' if typed.get(index + 1) == Some(&b'\n') => {}
            b'\r' => tidied.push(b'\n'),
            _ => tidied.push(byte),
        }
    }
    tidied.into()
}

/// PHP's `htmlspecialchars` with `ENT_COMPAT`, which leaves single quotes alone, and was its default before PHP 8.1.
pub(crate) fn escape_html(password: &[u8]) -> Secret {
    // The buffer has room for the worst case, as growing would leave a copy behind.
    let mut escaped = Vec::with_capacity("&quot;".len() * password.len());
    for &byte in password {
        match byte {
            b'&' => escaped.extend(b"&amp;"),
            b'<' => escaped.extend(b"&lt;"),
            b'>' => escaped.extend(b"&gt;"),
            b'"' => escaped.extend(b"&quot;"),
            _ => escaped.push(byte),
        }
    }
    escaped.into()
}

#[cfg(feature = "foreign")]
fn md5_hex(password: &[u8]) -> Secret {
    codec::hex(&md5::Md5::digest(password)).into_bytes().into()
}

fn sha256_hex(password: &[u8]) -> Secret {
    codec::hex(&Sha256::digest(password)).into_bytes().into()
}

fn sha256_base64(password: &[u8]) -> Secret {
    codec::base64(&Sha256::digest(password)).into_bytes().into()
}

fn passlib_hmac(password: &[u8], salt: &[u8]) -> Secret {
    hmac_base64::<Sha256>(Base64Bcrypt::encode_string(salt).as_bytes(), password)
}

fn wordpress_hmac(password: &[u8]) -> Secret {
    hmac_base64::<Sha384>(b"wp-sha384", password)
}

fn hmac_base64<D: EagerHash>(key: &[u8], message: &[u8]) -> Secret {
    let mac = Hmac::<D>::new_from_slice(key).expect("HMAC takes a key of any length");
    codec::base64(mac.chain_update(message).finalize().as_bytes()).into_bytes().into()
}

/// The composed form. Bytes that are not UTF-8 stay as they are.
#[cfg(feature = "nfc")]
pub(crate) fn nfc(password: &[u8]) -> Secret {
    let Ok(text) = str::from_utf8(password) else { return password.into() };
    // NFC at most triples UTF-8, so growing leaves no copy behind.
    let mut composed = String::with_capacity(3 * text.len());
    composed.extend(text.nfc());
    composed.into_bytes().into()
}

/// Whether `password` is not in the composed form, which is the one that keyboards send.
#[cfg(feature = "foreign")]
fn is_decomposed(password: &[u8]) -> bool {
    nfc(password) != password.into()
}
