//! Sealed values: as given, and made from the input and then changed.
#![no_main]

use base64ct::{Base64Unpadded, Encoding};
use saltspring_fuzz::{ENCODER, flip};

/// The text without its salt, and that salt. A lock mark may stand before or after it.
fn split_salt(text: &str) -> (String, Option<&str>) {
    let Some((lock, salted)) = text.split_once("$salted$v1$") else {
        return (text.to_owned(), None);
    };
    let Some((salt, rest)) = salted.split_once('$') else { return (text.to_owned(), None) };
    ([lock, rest].concat(), Some(salt))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((position, text)) =
        data.split_last_chunk().map(|(text, last)| (u16::from_le_bytes(*last), text))
    else {
        return;
    };
    let Ok(stored) = str::from_utf8(text) else { return };
    let inside = ENCODER.unseal(stored);
    let Ok(Some(sealed)) = ENCODER.seal(stored) else { return };
    let opened = ENCODER.unseal(&sealed).unwrap().unwrap();
    let given = inside.unwrap().unwrap_or_else(|| stored.to_owned());
    // A salt that no source needs is dropped.
    let (bare, _) = split_salt(&given);
    assert!(split_salt(&opened) == split_salt(&given) || opened == bare);
    assert_eq!(ENCODER.seal(&sealed), Ok(None));

    let bytes = Base64Unpadded::decode_vec(sealed.rsplit_once("{sealed}v1$").unwrap().1).unwrap();
    let changed = Base64Unpadded::encode_string(&flip(&bytes, position));
    assert!(ENCODER.unseal(&format!("{{sealed}}v1${changed}")).is_err());
});
