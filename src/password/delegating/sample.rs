//! A made-up value of the same kind as a user's, which is safe to print.

use super::config::Config;
use super::reader;
use super::record::{Reading, Route};
use crate::Result;
use crate::password::HashKind;
use crate::password::formats::fields::unpad;
use crate::password::formats::source::{self, with_salt};
use crate::secret::SecretText;

/// At least one of these is valid at any place in hex and in every base64.
const FILLERS: [&str; 3] = ["0", ".", "A"];

/// Overwrites each character that can be, without changing the value's format or kind. What is left
/// is the format's own text and the settings, whichever format it is.
pub(super) fn make(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read(stored, config)?;
    // Plain text would show its length, and the kind of a user's own format cannot be seen.
    if record.first().check.hash().is_none_or(|hash| hash.derivation.is_plain_text()) {
        return Ok(None);
    }
    let resolver = &config.resolver;
    let wanted = resolver.resolve(&record.text, record.salt.as_deref()).ok().map(|all| kinds(&all));
    let is_wanted = |text: &str| {
        let (value, salt) = source::split_salt(text);
        resolver.resolve(value, salt.as_deref()).ok().map(|all| kinds(&all)) == wanted
    };
    let value = source::split_salt(&record.text).0;
    let salt = record.salt.as_ref().filter(|_| !is_wanted(value));
    let Some(salt) = salt else { return Ok(Some(overwrite(unpad(value), is_wanted))) };
    // Byte for byte, as the salt's length may be a part of the kind.
    let salt: String =
        salt.iter().map(|&byte| if byte.is_ascii() { byte.into() } else { '0' }).collect();
    if !is_wanted(&with_salt(value, &salt)) {
        return Ok(None);
    }
    let salt = overwrite(&salt, |salt| is_wanted(&with_salt(value, salt)));
    let value = overwrite(unpad(value), |value| is_wanted(&with_salt(value, &salt)));
    Ok(Some(with_salt(&value, salt)))
}

fn overwrite(text: &str, is_wanted: impl Fn(&str) -> bool) -> String {
    let mut sample = SecretText::from(text);
    // From the end, so that replacing a wide character moves no place that is still to come.
    for (at, old) in text.char_indices().rev().filter(|(_, old)| *old != '=') {
        let (before, after) = (&sample[..at], &sample[at + old.len_utf8()..]);
        let changed = FILLERS.map(|new| SecretText::from([before, new, after].concat()));
        if let Some(changed) = changed.into_iter().find(|text| is_wanted(text)) {
            sample = changed;
        }
    }
    sample.into_string()
}

fn kinds(readings: &[Reading]) -> Vec<(Route, Option<HashKind>)> {
    let kind = |reading: &Reading| (reading.route.clone(), reading.check.hash().map(HashKind::of));
    readings.iter().map(kind).collect()
}
