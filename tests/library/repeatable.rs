//! A login that succeeds can be repeated with whatever it gave, under any settings that load.

use fastrand::Rng;
use saltspring::encrypt::Keyring;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::fixtures::*;

const IDS: [&str; 4] = ["argon2", "bcrypt", "pbkdf2", "own"];

fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

fn limits(rng: &mut Rng) -> Limits {
    let limits = Limits::default();
    match rng.u8(..8) {
        0 => limits.max_memory_bytes(rng.u64(8..40) << 10),
        1 => limits.max_memory_work_bytes(rng.u64(8..80) << 10),
        2 => limits.max_bcrypt_cost(4),
        3 => limits.max_rounds(rng.u64(1..4)),
        4 => limits.max_stored_bytes(rng.usize(70..220)),
        5 => limits.max_password_bytes(rng.usize(4..90)),
        _ => limits,
    }
}

fn any_argon2(rng: &mut Rng) -> Argon2PasswordEncoder {
    argon2(8 << rng.u8(..4), rng.u32(1..3)).to_builder().limits(limits(rng)).build().unwrap()
}

/// Mostly of the algorithm that `id` names.
fn any_encoder(rng: &mut Rng, id: &str) -> Box<dyn PasswordEncoder> {
    let encoding = pick(rng, &[TextEncoding::Hex, TextEncoding::Base64]);
    match (id, rng.u8(..7)) {
        ("argon2", _) | (_, 0) => Box::new(any_argon2(rng)),
        ("bcrypt", _) | (_, 1) => {
            Box::new(bcrypt(4).to_builder().limits(limits(rng)).build().unwrap())
        }
        ("pbkdf2", _) | (_, 2) => {
            let builder = pbkdf2(rng.u32(1..4)).to_builder().secret(pick(rng, &["", "pepper"]));
            Box::new(builder.encoding(encoding).build().unwrap())
        }
        (_, 3) => {
            let builder = MessageDigestPasswordEncoder::insecure(DigestAlgorithm::Md5).to_builder();
            Box::new(builder.salt_length(rng.usize(..2)).encoding(encoding).build().unwrap())
        }
        (_, 4) => Box::new(NoOpPasswordEncoder::insecure()),
        (_, 5) => Box::new(scrypt(4 << rng.u8(..4), 1)),
        _ => Box::new(Probe::default()),
    }
}

fn settings(rng: &mut Rng, keyring: &Keyring) -> DelegatingBuilder {
    let start =
        pick(rng, &[DelegatingPasswordEncoder::phc(), DelegatingPasswordEncoder::recommended()]);
    let mut builder = start.to_builder().allow_weak_ids().allow_foreign_formats();
    for id in IDS {
        builder = builder.encoder(id, any_encoder(rng, id));
    }
    builder = builder.encode_with(pick(rng, &IDS)).wrap_with(any_argon2(rng)).limits(limits(rng));
    if rng.bool() {
        builder = builder.fallback(any_encoder(rng, ""));
        builder = if rng.bool() { builder.encode_with_fallback() } else { builder };
    }
    builder = match rng.u8(..8) {
        0 => builder.source(HashSource::bcrypt("pepper")),
        1 => builder.source(HashSource::phpbb()),
        2 => builder.source(HashSource::jasypt()),
        3 => {
            builder.source(HashSource::digest(DigestAlgorithm::Md5).iterations(2).build().unwrap())
        }
        _ => builder,
    };
    if rng.u8(..3) == 0 {
        builder = builder.sealing(keyring.clone(), pick(rng, &[Sealing::Read, Sealing::Write]));
    }
    builder.normalize_nfc(rng.bool()).allow_empty_password(rng.u8(..4) == 0)
}

fn password(rng: &mut Rng) -> String {
    let long = "x".repeat(80);
    pick(rng, &["pw", "pw", " pw ", "cafe\u{301}", "!", "{noop}x", "\0", "", &long]).to_owned()
}

/// Some row that may hold `password`.
fn stored(rng: &mut Rng, password: &str, encoder: &DelegatingPasswordEncoder) -> Option<String> {
    let id = pick(rng, &IDS);
    let hash = any_encoder(rng, id).encode(password.trim()).ok();
    let row = match rng.u8(..5) {
        0 => format!("{{noop}}{password}"),
        1 => encoder.to_builder().encode_with(id).build().ok()?.encode(password).ok()?,
        2 => format!("{{{id}}}{}", hash?),
        _ => hash?,
    };
    Some(row)
}

#[test]
fn whatever_is_given_out_logs_in() {
    let (mut logins, mut values, mut held_back) = (0, 0, 0);
    let keyring = Keyring::generate().unwrap();
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let Ok(encoder) = settings(rng, &keyring).build() else { continue };
        let budget = pick(rng, &[16 << 10, 32 << 10, 1 << 20]);
        let pool = PasswordPool::builder(encoder.clone()).workers(1).memory_budget_bytes(budget);
        let Ok(pool) = pool.build() else { continue };
        let password = password(rng);
        let mut given = Vec::from_iter(pool.encode_blocking(&password).ok());

        if let Some(row) = stored(rng, &password, &encoder)
            && let Ok(verified) = pool.authenticate_blocking(&password, Some(&row))
        {
            logins += 1;
            held_back += usize::from(verified.upgrade_error().is_some());
            given.extend(verified.upgraded().map(str::to_owned));
            given.extend(pool.encoder().wrap(&row).ok().flatten());
            given.extend(pool.encoder().seal(&row).ok().flatten());
        }
        // Each value may give another, but that must come to an end.
        for _ in 0..4 {
            values += given.len();
            let log_in = |value: &String| {
                let verified = pool.authenticate_blocking(&password, Some(value));
                let verified =
                    verified.unwrap_or_else(|error| panic!("seed {seed}, {value}: {error}"));
                verified.upgraded().map(str::to_owned)
            };
            given = given.iter().filter_map(log_in).collect();
        }
        assert_eq!(given, [""; 0], "seed {seed} upgrades for ever");
    }
    assert!(logins > 300 && values > 1000 && held_back > 20, "{logins}, {values}, {held_back}");
}
