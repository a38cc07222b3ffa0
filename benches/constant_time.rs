//! A leakage test after dudect: two classes of input in random order, and Welch's t between their
//! times. One class has a digest that is wrong in its first byte, the other in its last.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use saltspring::keygen::{CodeKey, SecretKey, TokenDigest};
use saltspring::password::legacy::{DigestAlgorithm, MessageDigestPasswordEncoder};
use saltspring::password::{DelegatingPasswordEncoder, HashSource, PasswordEncoder};
use saltspring::{Error, Result};
use sha2::{Digest, Sha256};

const SAMPLES: usize = 1_000_000;
const THRESHOLD: f64 = 4.5;
const GUESS: &str = "a guess";

/// The control: the same hash, compared byte by byte up to the first difference.
struct Leaky;

impl PasswordEncoder for Leaky {
    fn encode_bytes(&self, password: &[u8]) -> Result<String> {
        Ok(const_hex::encode(Sha256::digest(password)))
    }

    fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()> {
        let stored = const_hex::decode(stored).map_err(|_| Error::mismatch())?;
        let equal =
            Sha256::digest(password).iter().zip(&stored).all(|(a, b)| black_box(a) == black_box(b));
        if equal { Ok(()) } else { Err(Error::mismatch()) }
    }
}

fn main() -> ExitCode {
    // The hash is the cheapest, so that the comparison is as large a part of the time as it can be.
    let sha256 = MessageDigestPasswordEncoder::insecure(DigestAlgorithm::Sha256);
    let encoder = DelegatingPasswordEncoder::builder()
        .encoder("sound", sha256)
        .encoder("leaky", Leaky)
        .build()
        .unwrap();
    let of_guess = Sha256::digest(GUESS).into();
    let key = CodeKey::new(&SecretKey::generate().unwrap()).unwrap();
    let of_code = const_hex::decode_to_array(key.digest("a", &"123456".parse().unwrap())).unwrap();
    let through_matches = |id: &str| {
        largest_t(of_guess, |hex| format!("{{{id}}}{hex}"), |stored| encoder.matches(GUESS, stored))
    };
    let through_source = |source: Result<HashSource>| {
        let encoder = DelegatingPasswordEncoder::builder().source(source.unwrap()).build().unwrap();
        largest_t(of_guess, str::to_owned, |stored| encoder.matches(GUESS, stored))
    };
    let recipe = HashSource::recipe("bare", "{hash:hex}").hash("sha256(password)");
    let results = [
        ("matches", through_matches("sound"), false),
        ("source", through_source(HashSource::digest(DigestAlgorithm::Sha256).build()), false),
        ("recipe", through_source(recipe.build()), false),
        (
            "token",
            largest_t(
                of_guess,
                |hex| TokenDigest::from_hex(hex).unwrap(),
                |digest| digest.matches(GUESS),
            ),
            false,
        ),
        (
            "code",
            largest_t(of_code, str::to_owned, |stored| key.verify("a", "123456", stored).is_ok()),
            false,
        ),
        ("leaky control", through_matches("leaky"), true),
    ];
    let mut status = ExitCode::SUCCESS;
    for (name, t, should_leak) in results {
        println!(
            "{name:<14} |t| = {t:6.2}  {}",
            if t < THRESHOLD { "no leak found" } else { "leaks" }
        );
        if (t >= THRESHOLD) != should_leak {
            status = ExitCode::FAILURE;
        }
    }
    status
}

/// The largest |t| over the whole sample and over its faster parts, which have less noise.
fn largest_t<T>(right: [u8; 32], prepare: impl Fn(&str) -> T, check: impl Fn(&T) -> bool) -> f64 {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut samples = Vec::with_capacity(SAMPLES);
    while samples.len() < SAMPLES {
        // The inputs are made ahead and alike for both classes, so that making them leaves no trace in
        // the times.
        let inputs: Vec<_> = (0..1000)
            .map(|_| {
                let (class, mut digest) = (rng.usize(..2), right);
                digest[31 * class] ^= rng.u8(1..);
                (class, prepare(&const_hex::encode(digest)))
            })
            .collect();
        for (class, input) in &inputs {
            let start = Instant::now();
            let matched = black_box(check(black_box(input)));
            samples.push((start.elapsed().as_nanos() as f64, *class));
            assert!(!matched);
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let up_to = |share: f64| samples[((SAMPLES - 1) as f64 * share) as usize].0;
    let cropped = [0.5, 0.9, 0.99, 1.0]
        .map(|share| &samples[..samples.partition_point(|s| s.0 <= up_to(share))]);
    cropped.map(welch).into_iter().fold(0.0, f64::max)
}

fn welch(samples: &[(f64, usize)]) -> f64 {
    let [(mean_a, error_a), (mean_b, error_b)] = [0, 1].map(|class| {
        let times = || samples.iter().filter(|sample| sample.1 == class).map(|sample| sample.0);
        let count = times().count() as f64;
        let mean = times().sum::<f64>() / count;
        (mean, times().map(|time| (time - mean).powi(2)).sum::<f64>() / (count - 1.0) / count)
    });
    (mean_a - mean_b).abs() / (error_a + error_b).sqrt()
}
