//! The ciphers' part of `.ci/constant-time`.

use std::sync::Arc;

use super::{back_end, cbc_cipher, gcm_cipher};
use crate::Result;
use crate::valgrind::{assert_caught, assert_constant, hide, look_up};

type NewGcm = fn(&[u8], usize) -> Result<Arc<dyn gcm_cipher::Cipher>>;

/// Panics if a branch or an address in either back end depends on the key or the plaintext, apart from the
/// one known case. It needs the feature `fast-gcm`.
pub(crate) fn check_constant_time() {
    // The plaintext is long enough for the widest loop, and ends in a part of a block.
    let (key, iv, plaintext) = (vec![1; 32], [2; 16], vec![3; 1000]);
    hide(&*key);
    hide(&*plaintext);

    let (chosen, portable): (NewGcm, NewGcm) = (back_end::gcm, gcm_cipher::portable);
    let seal = |new: NewGcm, key: &[u8], iv: &[u8]| {
        new(key, iv.len()).unwrap().seal(iv, b"context", &plaintext, &mut Vec::new()).unwrap()
    };
    for (name, new, key, iv) in [
        ("the portable AES-GCM with a 12-byte IV", portable, &key[..], &iv[..12]),
        ("the portable AES-GCM with a 16-byte IV", portable, &key, &iv),
        ("AWS-LC's AES-GCM with a 12-byte IV", chosen, &key, &iv[..12]),
        ("AWS-LC's AES-GCM with a 16-byte IV and a known key", chosen, &[1; 32], &iv),
    ] {
        let tag = assert_constant(name, || seal(new, key, iv));
        assert_caught("a lookup by its tag", || look_up(tag[0]));
    }
    // A 16-byte IV is hashed under the key to give the counter, and AWS-LC branches where the counter's
    // lowest byte carries. docs/security.md states this limit, and must change if this check does.
    assert_caught("AWS-LC's counter with a 16-byte IV", || seal(chosen, &key, &iv));

    let cbc = [("AWS-LC's", back_end::cbc as fn(_) -> _), ("the portable", cbc_cipher::portable)];
    for (name, cipher) in cbc {
        let opened = assert_constant(&format!("{name} AES-CBC, both ways"), || {
            let (cipher, mut frame) = (cipher(&key).unwrap(), Vec::new());
            cipher.encrypt(iv, plaintext.as_chunks().0, &[16; 16], &mut frame);
            cipher.decrypt(iv, frame.as_chunks().0)
        });
        assert_caught("a lookup by its plaintext", || look_up(opened[0]));
    }
}
