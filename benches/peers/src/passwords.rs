use libsodium_rs::crypto_pwhash::{argon2id, scryptsalsa208sha256};
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::{Target, compare};

const PASSWORD: &str = "correct horse";
const SALT: &[u8] = b"0123456789abcdef";
const PLAIN_CRATE: Target = Target::AtMost(1.02);

pub fn run() {
    bcrypt();
    scrypt();
    pbkdf2();
    argon2(19, 2);
    argon2(64, 3);
}

/// One `matches` through Spring's delegating encoder.
fn matching(id: &str) -> impl Fn() {
    let spring = DelegatingPasswordEncoder::spring();
    let stored = spring.to_builder().encode_with(id).build().unwrap().encode(PASSWORD).unwrap();
    move || assert!(spring.matches(PASSWORD, &stored))
}

fn bcrypt() {
    const BURST: usize = 24;
    let pool =
        PasswordPool::builder(DelegatingPasswordEncoder::spring()).workers(1).build().unwrap();
    let stored = pool.encode_blocking(PASSWORD).unwrap();
    let bare = stored.trim_start_matches("{bcrypt}");
    let libxcrypt = || assert_eq!(xcrypt::crypt(PASSWORD, bare).unwrap(), bare);
    let burst = || {
        let replies = [(); BURST].map(|()| pool.authenticate(PASSWORD, Some(&stored)));
        assert!(replies.into_iter().all(|reply| reply.wait().is_ok()));
    };
    let name = "bcrypt 10, burst through the pool on one core; libxcrypt";
    compare(name, (9, BURST), Target::TimesFaster(1.8), burst, || {
        [(); BURST].map(|()| libxcrypt())
    });
    let ours = matching("bcrypt");
    compare("bcrypt 10; plain crate", (41, 1), PLAIN_CRATE, &ours, || {
        assert!(bcrypt::verify(PASSWORD, bare).unwrap())
    });
    compare("bcrypt 10; libxcrypt", (21, 1), Target::None, &ours, libxcrypt);
}

fn scrypt() {
    let ours = matching("scrypt@SpringSecurity_v5_8");
    let params = scrypt::Params::new(16, 8, 1).unwrap();
    compare("scrypt 2^16; plain crate", (41, 1), PLAIN_CRATE, &ours, || {
        let mut key = [0; 32];
        scrypt::scrypt(PASSWORD.as_bytes(), SALT, &params, &mut key).map(|()| key).unwrap()
    });
    compare("scrypt 2^16; libsodium", (15, 1), Target::None, &ours, || {
        scryptsalsa208sha256::pwhash_ll(PASSWORD.as_bytes(), SALT, 1 << 16, 8, 1, 32).unwrap()
    });
}

fn pbkdf2() {
    const ROUNDS: u32 = 310_000;
    let ours = matching("pbkdf2@SpringSecurity_v5_8");
    compare("PBKDF2-SHA256 310,000; plain crate", (41, 1), PLAIN_CRATE, &ours, || {
        let rounds = std::hint::black_box(ROUNDS);
        pbkdf2::pbkdf2_hmac_array::<pbkdf2::sha2::Sha256, 32>(PASSWORD.as_bytes(), SALT, rounds)
    });
    compare("PBKDF2-SHA256 310,000; AWS-LC", (21, 1), Target::None, &ours, || {
        let (algorithm, rounds) =
            (aws_lc_rs::pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS.try_into().unwrap());
        aws_lc_rs::pbkdf2::derive(algorithm, rounds, SALT, PASSWORD.as_bytes(), &mut [0; 32]);
    });
}

fn argon2(mib: u32, passes: u32) {
    let encoder =
        Argon2PasswordEncoder::builder().memory_kib(mib << 10).iterations(passes).build().unwrap();
    let encoder = DelegatingPasswordEncoder::builder().encoder("argon2", encoder).build().unwrap();
    let pool = PasswordPool::builder(encoder).workers(1).build().unwrap();
    let stored = pool.encode_blocking(PASSWORD).unwrap();
    let ours = || assert!(pool.authenticate_blocking(PASSWORD, Some(&stored)).is_ok());
    let name = format!("Argon2id {mib} MiB, t={passes}, in the pool");
    compare(&format!("{name}; libsodium"), (41, 1), Target::AtMost(1.0), ours, || {
        argon2id::pwhash(32, PASSWORD.as_bytes(), SALT, passes.into(), (mib as usize) << 20)
            .unwrap()
    });
    let plain = argon2::Argon2::from(argon2::Params::new(mib << 10, passes, 1, None).unwrap());
    compare(&format!("{name}; plain crate"), (21, 1), Target::None, ours, || {
        let mut hash = [0; 32];
        plain.hash_password_into(PASSWORD.as_bytes(), SALT, &mut hash).map(|()| hash).unwrap()
    });
}
