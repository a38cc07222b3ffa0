use argon2_rust::params::{Algorithm, Memory, Params, Version};
use aws_lc_rs::pbkdf2::{PBKDF2_HMAC_SHA1, PBKDF2_HMAC_SHA256, PBKDF2_HMAC_SHA512};
use libsodium_rs::crypto_pwhash::{argon2id, scryptsalsa208sha256};
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::{Target, compare};

const PASSWORD: &str = "correct horse";
const SALT: &[u8] = b"0123456789abcdef";
const BURST: usize = 24;

pub fn run() {
    argon2(19, 2);
    argon2(64, 3);
    scrypt();
    pbkdf2_sha256();
    other_pbkdf2();
    bcrypt();
}

/// An encoder with one hash, and a pool with one worker.
struct Ours {
    encoder: DelegatingPasswordEncoder,
    pool: PasswordPool,
    stored: String,
}

impl Ours {
    fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        let builder = DelegatingPasswordEncoder::builder().encoder("id", encoder);
        let encoder = builder.encode_with("id").build().unwrap();
        let pool = PasswordPool::builder(encoder.clone()).workers(1).build().unwrap();
        Self { stored: encoder.encode(PASSWORD).unwrap(), encoder, pool }
    }

    fn alone(&self) {
        assert!(self.encoder.matches(PASSWORD, &self.stored));
    }

    fn in_pool(&self) {
        assert!(self.pool.authenticate_blocking(PASSWORD, Some(&self.stored)).is_ok());
    }

    fn burst(&self) {
        let replies = [(); BURST].map(|()| self.pool.authenticate(PASSWORD, Some(&self.stored)));
        assert!(replies.into_iter().all(|reply| reply.wait().is_ok()));
    }
}

fn argon2(mib: u32, passes: u32) {
    let builder = Argon2PasswordEncoder::builder().memory_kib(mib << 10).iterations(passes);
    let ours = Ours::new(builder.build().unwrap());
    let (alone, in_pool) = (|| ours.alone(), || ours.in_pool());
    let name = |rest| format!("Argon2id {mib} MiB, t={passes}, {rest}");
    let pairs = (if mib < 64 { 101 } else { 31 }, 1);

    let params = Params::builder().memory(Memory::mib(mib.into())).passes(passes).build().unwrap();
    let peer = argon2_rust::Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    if kernels()["argon2id"] == Some("avx2") {
        let name = name("outside the pool, with AVX2; argon2-rust with AVX2");
        return compare(&name, pairs, Target::AtMost(1.0), alone, || with_avx2(&peer));
    }
    let mut reused = peer.hasher();
    compare(&name("in the pool; argon2-rust, reused"), pairs, Target::AtMost(0.9), in_pool, || {
        reused.hash(PASSWORD.as_bytes(), SALT).unwrap()
    });
    compare(&name("outside the pool; argon2-rust"), pairs, Target::AtMost(1.0), alone, || {
        peer.hash(PASSWORD.as_bytes(), SALT).unwrap()
    });
    compare(&name("in the pool; libsodium"), (15, 1), Target::AtMost(1.0), in_pool, || {
        argon2id::pwhash(32, PASSWORD.as_bytes(), SALT, passes.into(), (mib as usize) << 20)
            .unwrap()
    });
    let plain = argon2::Argon2::from(argon2::Params::new(mib << 10, passes, 1, None).unwrap());
    compare(&name("in the pool; plain crate"), (15, 1), Target::None, in_pool, || {
        let mut hash = [0; 32];
        plain.hash_password_into(PASSWORD.as_bytes(), SALT, &mut hash).map(|()| hash).unwrap()
    });
}

#[allow(unsafe_code)]
fn with_avx2(peer: &argon2_rust::Argon2) -> [u8; 32] {
    let (backend, mut hash) = (argon2_rust::Backend::Avx2, [0; 32]);
    assert!(backend.is_available());
    // SAFETY: the processor has the back end's instructions.
    let hashed = unsafe {
        argon2_rust::__internal::hash_with_backend(
            backend,
            peer.algorithm(),
            peer.version(),
            peer.params(),
            PASSWORD.as_bytes(),
            SALT,
            &[],
            &[],
            &mut hash,
        )
    };
    hashed.map(|()| hash).unwrap()
}

fn scrypt() {
    let ours = Ours::new(ScryptPasswordEncoder::builder().cpu_cost(1 << 16).build().unwrap());
    let (alone, in_pool) = (|| ours.alone(), || ours.in_pool());
    let sodium =
        || scryptsalsa208sha256::pwhash_ll(PASSWORD.as_bytes(), SALT, 1 << 16, 8, 1, 32).unwrap();
    let target = Target::AtMost(0.75);
    compare("scrypt 2^16, in the pool; libsodium", (15, 1), target, in_pool, sodium);
    compare("scrypt 2^16, outside the pool; libsodium", (15, 1), target, alone, sodium);
    let params = scrypt::Params::new(16, 8, 1).unwrap();
    compare("scrypt 2^16, in the pool; plain crate", (9, 1), Target::None, in_pool, || {
        let mut key = [0; 32];
        scrypt::scrypt(PASSWORD.as_bytes(), SALT, &params, &mut key).map(|()| key).unwrap()
    });
}

/// Ours and AWS-LC's, each with 32 bytes of output, as in Spring.
fn pbkdf2_pair(
    algorithm: Pbkdf2Algorithm,
    theirs: aws_lc_rs::pbkdf2::Algorithm,
    rounds: u32,
) -> (Ours, impl Fn()) {
    let builder = Pbkdf2PasswordEncoder::builder().algorithm(algorithm).iterations(rounds);
    let aws = move || {
        let rounds = rounds.try_into().unwrap();
        aws_lc_rs::pbkdf2::derive(theirs, rounds, SALT, PASSWORD.as_bytes(), &mut [0; 32]);
    };
    (Ours::new(builder.build().unwrap()), aws)
}

fn pbkdf2_sha256() {
    const ROUNDS: u32 = 310_000;
    let (ours, aws) = pbkdf2_pair(Pbkdf2Algorithm::Sha256, PBKDF2_HMAC_SHA256, ROUNDS);
    let (alone, burst) = (|| ours.alone(), || ours.burst());
    compare("PBKDF2-SHA256 310,000; AWS-LC", (21, 1), Target::AtMost(0.7), alone, &aws);
    let name = "PBKDF2-SHA256 310,000, each login of a burst; AWS-LC";
    compare(name, (5, BURST), Target::AtMost(0.4), burst, || [(); BURST].map(|()| aws()));
    compare("PBKDF2-SHA256 310,000; plain crate", (21, 1), Target::None, alone, || {
        let rounds = std::hint::black_box(ROUNDS);
        pbkdf2::pbkdf2_hmac_array::<pbkdf2::sha2::Sha256, 32>(PASSWORD.as_bytes(), SALT, rounds)
    });
}

fn other_pbkdf2() {
    let (ours, aws) = pbkdf2_pair(Pbkdf2Algorithm::Sha1, PBKDF2_HMAC_SHA1, 185_000);
    compare("PBKDF2-SHA1 185,000; AWS-LC", (15, 1), Target::None, || ours.alone(), aws);
    let (ours, aws) = pbkdf2_pair(Pbkdf2Algorithm::Sha512, PBKDF2_HMAC_SHA512, 220_000);
    compare("PBKDF2-SHA512 220,000; AWS-LC", (15, 1), Target::None, || ours.alone(), aws);
}

fn bcrypt() {
    let ours = Ours::new(BcryptPasswordEncoder::builder().strength(10).build().unwrap());
    let (alone, burst) = (|| ours.alone(), || ours.burst());
    let bare = ours.stored.trim_start_matches("{id}");
    let libxcrypt = || assert_eq!(xcrypt::crypt(PASSWORD, bare).unwrap(), bare);
    compare("bcrypt 10; libxcrypt", (21, 1), Target::AtMost(1.05), alone, libxcrypt);
    let name = "bcrypt 10, each login of a burst; libxcrypt";
    compare(name, (7, BURST), Target::AtMost(0.44), burst, || [(); BURST].map(|()| libxcrypt()));
    compare("bcrypt 10; plain crate", (21, 1), Target::None, alone, || {
        assert!(bcrypt::verify(PASSWORD, bare).unwrap())
    });
}
