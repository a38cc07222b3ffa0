//! The `crypt` family and phpass, which share a little-endian base64 in the alphabet `./0-9A-Za-z`.

use base64ct::Base64ShaCrypt;

use crate::password::algorithms::{
    Algorithm, Drupal, Kdf, Md5Crypt, Phpass, Scrypt, ShaCrypt, Yescrypt,
};
use crate::password::formats::fields::{exact, malformed, number, split, too_short, undecodable};
use crate::password::formats::spring;
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;
use crate::secret::Secret;
use crate::{Result, codec};

pub(crate) fn md5(text: &str) -> Result<Hash> {
    salt_and_digest(Md5Crypt::Unix.into(), 16, body(text))
}

pub(crate) fn apr1(text: &str) -> Result<Hash> {
    salt_and_digest(Md5Crypt::Apache.into(), 16, body(text))
}

pub(crate) fn sha256(text: &str) -> Result<Hash> {
    sha(ShaCrypt::Sha256, body(text))
}

pub(crate) fn sha512(text: &str) -> Result<Hash> {
    sha(ShaCrypt::Sha512, body(text))
}

pub(crate) fn phpass(text: &str) -> Result<Hash> {
    const NAME: &str = "phpass";
    let (rounds, salt, digest) = phpass_fields(NAME, text)?;
    let preparation =
        if text.starts_with("$H$") { Preparation::PhpBb } else { Preparation::WordPress };
    Ok(Hash::new(Phpass { rounds }, salt, decode_exact(NAME, digest, 16)?)?.after(preparation))
}

/// Any hash that Drupal has written. A `U` before it marks one of Drupal 6's MD5.
pub(crate) fn drupal(text: &str) -> Result<Hash> {
    const NAME: &str = "Drupal 7";
    let (text, preparation) = match text.strip_prefix('U') {
        Some(rest) => (rest, Preparation::DrupalUpdated),
        None => (text, Preparation::Drupal),
    };
    if !text.starts_with("$S$") {
        return Ok(php(text)?.after(preparation));
    }
    let (rounds, salt, digest) = phpass_fields(NAME, text)?;
    if digest.len() < 43 {
        return Err(too_short(NAME));
    }
    // A zero digit completes the last byte.
    let digest = decode_exact(NAME, &format!("{digest}."), Drupal::LENGTH)?;
    Ok(Hash::new(Drupal { rounds }, salt, digest)?.after(preparation))
}

/// What PHP applications store: `password_hash`'s texts, or phpass's.
pub(crate) fn php(text: &str) -> Result<Hash> {
    match text.as_bytes() {
        [b'$', b'2', ..] => spring::parse_bcrypt(text),
        [b'$', b'a', ..] => spring::parse_argon2(text),
        _ => phpass(text),
    }
}

/// One digit for the logarithm of the rounds, 8 characters of salt, and the digest.
fn phpass_fields<'a>(format: &str, text: &'a str) -> Result<(u32, &'a [u8], &'a str)> {
    let (head, digest) = body(text).split_at_checked(9).ok_or_else(|| too_short(format))?;
    let (log, salt) = head.as_bytes().split_at(1);
    let rounds = little_endian(log).and_then(|log| 1u32.checked_shl(log)).unwrap_or(0);
    Ok((rounds, salt, digest))
}

/// One digit for log2 N, five each for r and p, then a salt that is used as its text.
pub(crate) fn scrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "scrypt-crypt";
    let (head, digest) = body(text).rsplit_once('$').ok_or_else(|| too_short(NAME))?;
    let (settings, salt) = head.as_bytes().split_at_checked(11).ok_or_else(|| too_short(NAME))?;
    let [Some(log_n), Some(r), Some(p)] =
        [&settings[..1], &settings[1..6], &settings[6..]].map(little_endian)
    else {
        return Err(malformed(NAME, "its settings are not valid"));
    };
    Hash::new(Scrypt { log_n, r, p }, salt, decode_exact(NAME, digest, 32)?)
}

pub(crate) fn yescrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "yescrypt";
    let [settings, salt, digest] = split(NAME, body(text), '$')?;
    let kdf = yescrypt_settings(settings).ok_or_else(|| {
        malformed(NAME, "its settings are not valid, or not of the usual flavour `j`")
    })?;
    Hash::new(kdf, decode(NAME, salt)?, decode_exact(NAME, digest, 32)?)
}

/// The `yescrypt` crate's parser hides t, which the limits need.
fn yescrypt_settings(text: &str) -> Option<Yescrypt> {
    let mut digits = text.strip_prefix('j')?.bytes();
    let (log_n, r) = (varint(&mut digits)? + 1, varint(&mut digits)? + 1);
    let present = if digits.len() > 0 { varint(&mut digits)? + 1 } else { 0 };
    let p = if present & 1 != 0 { varint(&mut digits)? + 2 } else { 1 };
    let t = if present & 2 != 0 { varint(&mut digits)? + 1 } else { 0 };
    (present < 4 && digits.len() == 0).then_some(Yescrypt { shape: Scrypt { log_n, r, p }, t })
}

/// yescrypt's numbers: the range that the first digit falls in says how many digits follow.
fn varint(digits: &mut impl Iterator<Item = u8>) -> Option<u32> {
    let mut first = digit(digits.next()?)?;
    let mut base = 0;
    for (following, range) in [48, 8, 4, 2, 1, 1].into_iter().enumerate() {
        if first < range {
            let rest =
                (0..following).try_fold(first, |sum, _| Some(sum << 6 | digit(digits.next()?)?));
            return Some(base + rest?);
        }
        first -= range;
        base += range << (6 * following);
    }
    None
}

fn sha(with_rounds: fn(u32) -> ShaCrypt, body: &str) -> Result<Hash> {
    let default = with_rounds(5000);
    let (kdf, rest) = match body.strip_prefix("rounds=").and_then(|rest| rest.split_once('$')) {
        Some((rounds, rest)) => (with_rounds(number(default.name(), rounds)?), rest),
        None => (default, body),
    };
    salt_and_digest(kdf.into(), kdf.size(), rest)
}

fn salt_and_digest(kdf: Kdf, length: usize, text: &str) -> Result<Hash> {
    let [salt, digest] = split(kdf.name(), text, '$')?;
    let digest = decode_exact(kdf.name(), digest, length)?;
    Hash::new(kdf, salt.as_bytes(), digest)
}

/// What follows `$id$`.
fn body(text: &str) -> &str {
    text.splitn(3, '$').nth(2).unwrap_or_default()
}

fn decode(format: &str, text: &str) -> Result<Secret> {
    codec::decode::<Base64ShaCrypt>(text).ok_or_else(|| undecodable(format, "base64"))
}

fn decode_exact(format: &str, text: &str, length: usize) -> Result<Secret> {
    exact(format, decode(format, text)?, length)
}

fn little_endian(digits: &[u8]) -> Option<u32> {
    digits.iter().rev().try_fold(0, |sum, &byte| Some(sum << 6 | digit(byte)?))
}

fn digit(byte: u8) -> Option<u32> {
    const ALPHABET: &[u8] = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    ALPHABET.iter().position(|&known| known == byte).map(|value| value as u32)
}
