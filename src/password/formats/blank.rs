//! Takes a digest out of a hash's text, whichever format that is in.
//!
//! Each bit of the digest is overwritten where it stands, so the result has the shape of the original,
//! and the same parsers read it. A digit that the digest shares with a salt keeps the salt's bits.

use std::rc::Rc;

use zeroize::Zeroizing;

use crate::secret::{Secret, SecretText};

/// Its bits repeat in pairs, so it is one repeated digit at any offset in hex and in every base64.
/// Unlike zeros, it never makes base64 look like hex.
const FILLER: u8 = 0b0101_0101;

/// One way to write bytes as digits.
struct Encoding {
    /// Each digit, at the place of its value.
    digits: &'static [u8],
    /// Another spelling of some digits, each with the one that it stands for.
    aliases: &'static [(u8, u8)],
    is_low_bit_first: bool,
}

static ENCODINGS: [Encoding; 4] = [
    Encoding {
        digits: b"0123456789abcdef",
        aliases: &[
            (b'A', b'a'),
            (b'B', b'b'),
            (b'C', b'c'),
            (b'D', b'd'),
            (b'E', b'e'),
            (b'F', b'f'),
        ],
        is_low_bit_first: false,
    },
    // This row serves standard, URL-safe and passlib's base64.
    Encoding {
        digits: b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
        aliases: &[(b'-', b'+'), (b'.', b'+'), (b'_', b'/')],
        is_low_bit_first: false,
    },
    // This is bcrypt's base64.
    Encoding {
        digits: b"./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789",
        aliases: &[],
        is_low_bit_first: false,
    },
    // This is the crypt family's base64.
    Encoding {
        digits: b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz",
        aliases: &[],
        is_low_bit_first: true,
    },
];

/// `text` with filler in every place that holds `digest`. The caller must read the result back, as the
/// digest may not have been found.
pub(crate) fn overwrite(text: &str, digest: &[u8]) -> SecretText {
    with_filler(text, &occurrences(text, digest))
}

/// As [`overwrite`], one place at a time. A made-up digest, such as zeros, also fits inside its salt.
pub(crate) fn overwrite_each(text: &str, digest: &[u8]) -> impl Iterator<Item = SecretText> {
    occurrences(text, digest).into_iter().map(move |one| with_filler(text, &[one]))
}

/// Whether `digest` is what [`overwrite`] leaves. Drupal keeps only two bits of its last byte.
pub(crate) fn is_filler(digest: &[u8]) -> bool {
    digest.split_last().is_some_and(|(&last, others)| {
        others.iter().all(|&byte| byte == FILLER) && [FILLER, FILLER & 0b11].contains(&last)
    })
}

/// For each digit that some bytes reach into: their bits in it, and the mask of those bits.
type Pattern = Zeroizing<Vec<[u8; 2]>>;

/// Where a text holds a digest.
struct Occurrence {
    encoding: &'static Encoding,
    start: usize,
    pattern: Rc<Pattern>,
}

fn occurrences(text: &str, digest: &[u8]) -> Vec<Occurrence> {
    let mut occurrences = Vec::new();
    for encoding in &ENCODINGS {
        // Other bytes may come before the digest in its first digit.
        for offset in [0, 2, 4].into_iter().filter(|&offset| offset < encoding.bits()) {
            let pattern = Rc::new(encoding.pattern(digest, offset));
            for (start, digits) in text.as_bytes().windows(pattern.len().max(1)).enumerate() {
                if encoding.fits(digits, &pattern) {
                    occurrences.push(Occurrence { encoding, start, pattern: pattern.clone() });
                }
            }
        }
    }
    occurrences
}

fn with_filler(text: &str, occurrences: &[Occurrence]) -> SecretText {
    let mut bytes = Secret::from(text.as_bytes());
    for Occurrence { encoding, start, pattern } in occurrences {
        for (digit, &[_, mask]) in bytes[*start..].iter_mut().zip(pattern.iter()) {
            let kept = encoding.value(*digit).unwrap_or(0) & !mask;
            *digit = encoding.digits[usize::from(kept | FILLER & mask)];
        }
    }
    SecretText::from_utf8(bytes.into_vec()).expect("only ASCII digits were exchanged")
}

impl Encoding {
    fn bits(&self) -> usize {
        self.digits.len().ilog2() as usize
    }

    fn value(&self, digit: u8) -> Option<u8> {
        let alias = self.aliases.iter().find(|(alias, _)| *alias == digit);
        let digit = alias.map_or(digit, |(_, digit)| *digit);
        self.digits.iter().position(|&other| other == digit).map(|value| value as u8)
    }

    /// The pattern of `bytes`, where they begin after `offset` bits of a digit.
    fn pattern(&self, bytes: &[u8], offset: usize) -> Pattern {
        let width = self.bits();
        let shift =
            |place: usize, of: usize| if self.is_low_bit_first { place } else { of - 1 - place };
        let mut pattern = Zeroizing::new(vec![[0; 2]; (offset + 8 * bytes.len()).div_ceil(width)]);
        for index in 0..8 * bytes.len() {
            let bit = bytes[index / 8] >> shift(index % 8, 8) & 1;
            let [value, mask] = &mut pattern[(offset + index) / width];
            *value |= bit << shift((offset + index) % width, width);
            *mask |= 1 << shift((offset + index) % width, width);
        }
        // Drupal leaves out its last digit, which is always zero.
        if self.is_low_bit_first
            && bytes.len() == 33
            && pattern.last().is_some_and(|[value, _]| *value == 0)
        {
            pattern.pop();
        }
        pattern
    }

    fn fits(&self, digits: &[u8], pattern: &Pattern) -> bool {
        digits.iter().zip(pattern.iter()).all(|(&digit, &[bits, mask])| {
            self.value(digit).is_some_and(|value| value & mask == bits)
        })
    }
}

#[cfg(test)]
#[test]
fn no_bit_of_a_digest_is_left_and_every_other_bit_is() {
    use crate::codec;

    let mut rng = fastrand::Rng::with_seed(1);
    for (before, length, after) in (0..200).map(|n| (n % 4, 16 + n / 4 % 5, n / 20 % 4)) {
        let mut bytes = Vec::from_iter((0..before + length + after).map(|_| rng.u8(..)));
        let digest = bytes[before..before + length].to_vec();
        let (hex, base64) = (codec::hex(&bytes), codec::base64(&bytes));
        bytes[before..before + length].fill(FILLER);
        assert_eq!(&*overwrite(&hex, &digest), codec::hex(&bytes));
        assert_eq!(
            &*overwrite(&format!("é${base64}"), &digest),
            format!("é${}", codec::base64(&bytes))
        );
    }
}
