//! Sealed values: as given, and made from the input and then changed.
#![no_main]

use base64ct::{Base64Unpadded, Encoding};
use saltspring_fuzz::{ENCODER, flip};

fn without_salt(text: &str) -> Option<String> {
    let (lock, salted) = text.split_once("$salted$v1$")?;
    Some([lock, salted.split_once('$')?.1].concat())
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
    // A salt that no source needs is dropped, behind a lock too.
    assert!(opened == given || Some(opened) == without_salt(&given));
    assert_eq!(ENCODER.seal(&sealed), Ok(None));

    let bytes = Base64Unpadded::decode_vec(sealed.rsplit_once("{sealed}v1$").unwrap().1).unwrap();
    let changed = Base64Unpadded::encode_string(&flip(&bytes, position));
    assert!(ENCODER.unseal(&format!("{{sealed}}v1${changed}")).is_err());
});
