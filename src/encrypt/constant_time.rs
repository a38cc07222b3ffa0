//! The ciphers' part of `.ci/constant-time`.

use super::{back_end, cbc_cipher, gcm_cipher};
use crate::valgrind::{assert_caught, assert_constant, hide, look_up};

/// Panics if a branch or an address in either back end depends on the key or the plaintext.
pub(crate) fn check_constant_time() {
    // The plaintext is long enough for the widest loop, and ends in a part of a block.
    let (key, iv, plaintext) = (vec![1; 32], [2; 16], vec![3; 1000]);
    hide(&*key);
    hide(&*plaintext);

    let gcm = [("chosen", back_end::gcm as fn(_, _) -> _), ("portable", gcm_cipher::portable)];
    for (name, cipher) in gcm {
        let tag = assert_constant(&format!("encrypting with the {name} AES-GCM"), || {
            cipher(&key, 16).unwrap().seal(&iv, b"context", &plaintext, &mut Vec::new()).unwrap()
        });
        assert_caught("a lookup by its tag", || look_up(tag[0]));
    }

    let cbc = [("chosen", back_end::cbc as fn(_) -> _), ("portable", cbc_cipher::portable)];
    for (name, cipher) in cbc {
        let opened = assert_constant(&format!("the {name} AES-CBC, both ways"), || {
            let (cipher, mut frame) = (cipher(&key).unwrap(), Vec::new());
            cipher.encrypt(iv, plaintext.as_chunks().0, &[16; 16], &mut frame);
            cipher.decrypt(iv, frame.as_chunks().0)
        });
        assert_caught("a lookup by its plaintext", || look_up(opened[0]));
    }
}
