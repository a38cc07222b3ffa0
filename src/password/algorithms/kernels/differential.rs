//! Every kernel that this processor can run, against its crate. Tests and the fuzzer share this.

use super::{Accelerated, agrees};
use crate::password::algorithms::{Algorithm, Argon2, Bcrypt, Digest, Input, Pbkdf2, Scrypt};

/// Panics unless all kernels agree with their crate on each `[password, salt, secret]`. `choices`
/// picks the algorithm, its small settings and the digests' lengths. Gives the number of kernels.
pub fn assert_kernels_agree(choices: [u8; 8], texts: &[[Vec<u8>; 3]]) -> usize {
    use argon2::Algorithm::{Argon2d, Argon2i, Argon2id};
    use argon2::Version::{V0x10, V0x13};

    let [algorithm, length, a, b, c, d, e, f] = choices.map(u32::from);
    // The slots' digests differ in length.
    let length = |slot: usize| 4 + (length as usize + slot * e as usize) % 256;
    match algorithm % 4 {
        0 => {
            let p = 1 + a % 5;
            let settings = Argon2 {
                variant: [Argon2d, Argon2i, Argon2id][b as usize % 3],
                version: [V0x10, V0x13][c as usize % 2],
                // Now and then, a segment is long enough to need a second block of addresses.
                m: 8 * p + d * if e % 8 == 0 { 7 } else { 1 },
                t: 1 + f % 3,
                p,
                data: vec![choices[3]; (e as usize % 64).saturating_sub(31)],
            };
            compare(&settings, texts, length, |salt| salt.max(8))
        }
        1 => compare(&Bcrypt { cost: a % 4, terminated: b % 2 == 0 }, texts, |_| 23, |_| 16),
        2 => {
            let digest = [Digest::Sha1, Digest::Sha256, Digest::Sha512][a as usize % 3];
            compare(&Pbkdf2 { digest, rounds: 1 + b % 20 }, texts, length, |salt| salt)
        }
        _ => {
            let settings = Scrypt { log_n: 1 + a % 6, r: 1 + b % 9, p: 1 + c % 3 };
            compare(&settings, texts, length, |salt| salt)
        }
    }
}

fn compare<A: Accelerated + Algorithm + std::fmt::Debug>(
    settings: &A,
    texts: &[[Vec<u8>; 3]],
    length: impl Fn(usize) -> usize,
    salt_length: fn(usize) -> usize,
) -> usize {
    let mut texts = texts.to_vec();
    for [_, salt, _] in &mut texts {
        salt.resize(salt_length(salt.len()), 0);
    }
    let inputs: Vec<_> = texts
        .iter()
        .enumerate()
        .map(|(slot, [password, salt, secret])| Input {
            password,
            salt,
            secret,
            length: length(slot),
        })
        .collect();
    let kernels = settings.candidates();
    for kernel in &kernels {
        let name = kernel.name;
        assert!(agrees(settings, kernel, &inputs), "{name}: {settings:?}, {} bytes", length(0));
    }
    kernels.len()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    /// Passwords have every length up to beyond HMAC-SHA512's block, in batches up to `widest`.
    fn agree_on_seeded_inputs(name: &str, algorithm: u8, widest: usize) {
        let mut rng = fastrand::Rng::with_seed(algorithm.into());
        for case in 0..300 {
            let mut choices = [0; 8].map(|_| rng.u8(..));
            choices[0] = algorithm;
            let slots = 0..rng.usize(1..=widest);
            let texts = slots.map(|slot| {
                let secret = if rng.bool() { 0 } else { rng.usize(..40) };
                let lengths = [(case + 29 * slot) % 150, rng.usize(..150), secret];
                lengths.map(|length| (0..length).map(|_| rng.u8(..)).collect())
            });
            if assert_kernels_agree(choices, &texts.collect::<Vec<_>>()) == 0 {
                // Unlike `println!`, this is shown for a test that passes.
                let note = format!(
                    "NOT COMPARED: {name} has no kernel in this build, on this processor\n"
                );
                return std::io::stderr().write_all(note.as_bytes()).unwrap();
            }
        }
    }

    #[test]
    fn argon2_agrees() {
        agree_on_seeded_inputs("Argon2", 0, 5);
    }

    #[test]
    fn bcrypt_agrees() {
        agree_on_seeded_inputs("bcrypt", 1, 5);
    }

    #[test]
    fn pbkdf2_agrees() {
        agree_on_seeded_inputs("PBKDF2", 2, 9);
    }

    #[test]
    fn scrypt_agrees() {
        agree_on_seeded_inputs("scrypt", 3, 3);
    }
}
