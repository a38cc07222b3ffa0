//! Seeded properties over one stored value of every format.

use saltspring::encrypt::*;
use saltspring::keygen::*;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::common::vectors;
use crate::fixtures::*;

const PASSWORD: &str = "myPassword";

/// Low limits, so that a changed cost is refused and not computed.
fn encoder() -> DelegatingPasswordEncoder {
    let limits = Limits::default()
        .max_bcrypt_cost(5)
        .max_memory_bytes(4 << 20)
        .max_memory_work_bytes(8 << 20)
        .max_rounds(10_000);
    let builder = cheap()
        .encoder("pbkdf2", pbkdf2(2))
        .encoder("scrypt", scrypt(4, 1))
        .encoder("bcrypt", bcrypt(4));
    builder.limits(limits).build().unwrap()
}

/// Cheap hashes of [`PASSWORD`].
fn corpus() -> Vec<String> {
    let encoder = encoder();
    let ids = [
        "bcrypt", "argon2", "scrypt", "pbkdf2", "ldap", "MD4", "MD5", "SHA-1", "SHA-256", "sha256",
    ];
    let mut corpus = ids
        .map(|id| encoder.to_builder().encode_with(id).build().unwrap().encode(PASSWORD).unwrap())
        .to_vec();
    corpus.push(encoder.wrap(&corpus[6]).unwrap().unwrap());
    for row in vectors("foreign-hashes").iter().filter(|row| row.text("password") == PASSWORD) {
        let stored = row.text("encoded");
        // Only its cost may keep a row out.
        if cfg!(feature = "foreign") && encoder.inspect(stored).unwrap().over_limit.is_none() {
            corpus.push(stored.to_owned());
        }
    }
    for stored in &corpus {
        assert_eq!(encoder.verify(PASSWORD, stored), Ok(()), "{stored}");
    }
    assert!(corpus.len() > if cfg!(feature = "foreign") { 40 } else { 10 });
    corpus
}

#[test]
fn a_cut_hash_never_matches() {
    let encoder = encoder();
    for stored in corpus() {
        // Base64's padding carries nothing.
        for length in 0..stored.trim_end_matches('=').len() {
            // These 60 characters are a whole ASP.NET hash, with a 16-byte key.
            if stored.starts_with("AQAAAA") && length == 60 {
                continue;
            }
            assert!(!encoder.matches(PASSWORD, &stored[..length]), "{}", &stored[..length]);
        }
    }
}

#[test]
fn a_changed_digest_never_matches() {
    let encoder = encoder();
    for stored in corpus() {
        let end = stored.trim_end_matches('=').len();
        for index in end - 20..end {
            let other = if &stored[index..=index] == "0" { "1" } else { "0" };
            let changed = format!("{}{other}{}", &stored[..index], &stored[index + 1..]);
            assert!(!encoder.matches(PASSWORD, &changed), "{changed}");
        }
    }
}

#[test]
fn no_damage_panics_admits_a_wrong_password_or_is_quoted() {
    let (encoder, mut rng) = (encoder(), fastrand::Rng::with_seed(7));
    for stored in corpus() {
        for _ in 0..40 {
            let mut damaged: Vec<char> = stored.chars().collect();
            let (index, new) = (
                rng.usize(..damaged.len()),
                rng.choice("$,=:{}09Az./ é🔑\0".chars().collect::<Vec<_>>()).unwrap(),
            );
            match rng.u8(..3) {
                0 => damaged[index] = new,
                1 => damaged.insert(index, new),
                _ => drop(damaged.remove(index)),
            }
            let damaged = String::from_iter(damaged);
            // One encoder would learn the kind of every damaged value, and run them all each time.
            let encoder = encoder.to_builder().build().unwrap();
            let error = encoder.authenticate("not myPassword", Some(&damaged)).unwrap_err();
            let shown = format!("{error} {error:?} {:?}", encoder.inspect(&damaged));
            assert!(
                !shown.contains(PASSWORD) && !shown.contains(&stored[stored.len() - 12..]),
                "{shown}"
            );
        }
    }
}

#[test]
fn random_passwords_round_trip_and_a_changed_bit_never_matches() {
    let mut rng = fastrand::Rng::with_seed(8);
    for encoder in hashing_encoders() {
        for _ in 0..20 {
            let mut password: Vec<u8> = (0..rng.usize(1..=72)).map(|_| rng.u8(..)).collect();
            let stored = encoder.encode_bytes(&password).unwrap();
            assert!(encoder.matches_bytes(&password, &stored));
            let index = rng.usize(..password.len());
            password[index] ^= 1 << rng.u8(..8);
            assert!(!encoder.matches_bytes(&password, &stored));
        }
    }
}

#[test]
fn debug_holds_no_secret() {
    const SECRET: &str = "ZZZZZZZZZZZZZZZZZZZZZZZZZZZZZZZZ";
    let peppered = pbkdf2(1)
        .to_builder()
        .secret(SECRET)
        .insecure_salt_generator(KeyGenerators::insecure_fixed(SECRET));
    let delegating = cheap()
        .encoder("x", peppered.clone().build().unwrap())
        .encode_with("noop")
        .build()
        .unwrap();
    let pool = PasswordPool::builder(delegating.clone());
    let verified = delegating
        .authenticate(SECRET, Some(&cheap().build().unwrap().encode(SECRET).unwrap()))
        .unwrap();
    assert!(verified.upgraded().unwrap().contains(SECRET));
    let token = Token::generate().unwrap();
    let shown = format!(
        "{:?}",
        (
            (
                &peppered,
                StandardPasswordEncoder::insecure().to_builder().secret(SECRET),
                &delegating,
                &pool,
                verified
            ),
            (
                pool.clone().build().unwrap().encode(SECRET),
                KeyGenerators::insecure_fixed(SECRET),
                &token,
                token.digest()
            ),
            (
                AesGcmBytesEncryptor::with_key(SECRET.as_bytes()).unwrap(),
                AesCbcBytesEncryptor::with_key(SECRET.as_bytes()).unwrap()
            ),
            (
                SecretKey::from_bytes(SECRET.as_bytes()).unwrap(),
                ConfigCipher::symmetric(SECRET).unwrap(),
                Encryptors::delux(SECRET, "5a5a5a5a5a5a5a5a").unwrap()
            ),
            (
                delegating.verify("pw", SECRET),
                delegating.verify("pw", &format!("{{{SECRET}}}")),
                delegating.inspect(&format!("{{noop}}{SECRET}"))
            ),
        )
    );
    for form in ["ZZZZ", "90, 90", "5a5a", token.expose(), &token.digest().to_hex()] {
        assert!(!shown.contains(form), "{shown}");
    }
}
