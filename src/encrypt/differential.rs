//! Compares the chosen AES back ends with the portable ones, for the tests and the fuzzer.

use super::cbc_cipher::Block;
use super::gcm_cipher::TAG_LENGTH;
use super::{back_end, cbc_cipher, gcm_cipher};

/// Panics unless the back ends give the same bytes and refusals, with each length of key and IV. Those are
/// cut from `key` and `iv`, and `fault` chooses the bit that is changed.
pub fn assert_back_ends_agree(
    key: &[u8; 32],
    iv: &Block,
    context: &[u8],
    data: &[u8],
    fault: usize,
) {
    for key in [&key[..16], &key[..24], key] {
        assert_gcm_agrees(key, &iv[..12], context, data, fault);
        assert_gcm_agrees(key, iv, context, data, fault);
        assert_cbc_agrees(key, *iv, data);
    }
}

fn assert_gcm_agrees(key: &[u8], iv: &[u8], context: &[u8], plaintext: &[u8], fault: usize) {
    let portable = gcm_cipher::portable(key, iv.len()).unwrap();
    let mut body = plaintext.to_vec();
    let tag = portable.seal_in_place(iv, context, &mut body).unwrap();

    for cipher in [back_end::gcm(key, iv.len()).unwrap(), portable] {
        let (mut frame, mut buffer) = (b"header".to_vec(), plaintext.to_vec());
        assert_eq!(cipher.seal(iv, context, plaintext, &mut frame), Some(tag));
        assert_eq!(frame, [b"header", &body[..]].concat());
        assert_eq!(cipher.seal_in_place(iv, context, &mut buffer), Some(tag));
        assert_eq!(buffer, body);

        let open = |[iv, context, body, tag]: &[Vec<u8>; 4]| {
            let (tag, mut buffer) = (tag.first_chunk::<TAG_LENGTH>().unwrap(), body.clone());
            let in_place = cipher.open_in_place(iv, context, &mut buffer, tag);
            assert!(in_place.is_some() || buffer == *body || buffer.iter().all(|&byte| byte == 0));
            let opened = cipher.open(iv, context, body, tag);
            assert_eq!(opened, in_place.map(|()| buffer));
            opened
        };
        let parts = [iv, context, &body, &tag].map(<[u8]>::to_vec);
        assert_eq!(open(&parts).as_deref(), Some(plaintext));
        for part in (0..parts.len()).filter(|&part| !parts[part].is_empty()) {
            let mut changed = parts.clone();
            changed[part][fault / 8 % parts[part].len()] ^= 1 << (fault % 8);
            assert_eq!(open(&changed), None);
        }
    }
}

/// The back ends refuse nothing, as the length and the padding are checked outside them.
fn assert_cbc_agrees(key: &[u8], iv: Block, data: &[u8]) {
    let (chosen, portable) = (back_end::cbc(key).unwrap(), cbc_cipher::portable(key).unwrap());
    let (blocks, _) = data.as_chunks();
    assert_eq!(chosen.decrypt(iv, blocks), portable.decrypt(iv, blocks));
    if let Some((last, blocks)) = blocks.split_last() {
        let (mut frame, mut expected) = (b"header".to_vec(), b"header".to_vec());
        chosen.encrypt(iv, blocks, last, &mut frame);
        portable.encrypt(iv, blocks, last, &mut expected);
        assert_eq!(frame, expected);
    }
}

#[cfg(test)]
mod tests {
    use aes::Aes256;
    use aes::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, KeyInit};

    use super::*;

    #[test]
    fn the_back_ends_give_the_same_bytes_and_refusals() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..300).chain((300..2100).step_by(47)).chain([4095, 4096, 70_001]) {
            let (mut key, mut iv) = ([0; 32], [0; 16]);
            let (mut context, mut data) = (vec![0; length * 7 % 300], vec![0; length]);
            for bytes in [&mut key[..], &mut iv, &mut context, &mut data] {
                rng.fill(bytes);
            }
            assert_back_ends_agree(&key, &iv, &context, &data, rng.usize(..));
        }
    }

    #[test]
    fn the_back_ends_refuse_the_same_keys_and_iv_lengths() {
        for key in (0..=64).map(|length| vec![1; length]) {
            assert_eq!(back_end::cbc(&key).err(), cbc_cipher::portable(&key).err());
            for length in 0..=32 {
                assert_eq!(
                    back_end::gcm(&key, length).err(),
                    gcm_cipher::portable(&key, length).err()
                );
            }
        }
    }

    /// A 16-byte IV starts GCM's 32-bit counter anywhere, so it may wrap within a value. Random IVs would
    /// almost never show a loop that carries into the next word.
    #[test]
    fn the_back_ends_wrap_the_counter_alike() {
        let (key, zeros) = ([1; 32], [0; 2048]);
        let aes = Aes256::new(&key.into());
        let mut hash_key = [0; 16].into();
        aes.encrypt_block(&mut hash_key);
        let inverse = invert(u128::from_be_bytes(hash_key.into()));

        for blocks_before_wrap in 0..128 {
            // The counter starts at (IV × H + the IV's length in bits) × H, which is solved for the IV.
            let start = u128::MAX - blocks_before_wrap as u128;
            let iv = multiply(multiply(start, inverse) ^ 128, inverse).to_be_bytes();
            let mut stream = zeros;
            back_end::gcm(&key, 16).unwrap().seal_in_place(&iv, &[], &mut stream).unwrap();
            let mut counter = stream.as_chunks::<16>().0[blocks_before_wrap].into();
            aes.decrypt_block(&mut counter);
            assert_eq!(u128::from_be_bytes(counter.into()), u128::MAX << 32);
            assert_gcm_agrees(&key, &iv, &[], &zeros, 0);
        }
    }

    /// The product in GCM's field, where the highest bit stands for 1.
    fn multiply(left: u128, mut right: u128) -> u128 {
        let mut product = 0;
        for bit in (0..128).rev() {
            product ^= right * (left >> bit & 1);
            right = (right >> 1) ^ ((0xe1 << 120) * (right & 1));
        }
        product
    }

    /// The inverse is the power 2¹²⁸ − 2, whose exponent is 127 ones and a zero.
    fn invert(value: u128) -> u128 {
        let ones = (1..127).fold(value, |power, _| multiply(multiply(power, power), value));
        multiply(ones, ones)
    }
}
