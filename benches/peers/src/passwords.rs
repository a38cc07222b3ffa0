use argon2_rust::params::{Algorithm, Memory, Params, Version};
use aws_lc_rs::pbkdf2::{PBKDF2_HMAC_SHA1, PBKDF2_HMAC_SHA256, PBKDF2_HMAC_SHA512};
use libsodium_rs::crypto_pwhash::{argon2id, scryptsalsa208sha256};
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::{Target, compare, compare_on_every_core, cores};

const PASSWORD: &str = "correct horse";
const SALT: &[u8] = b"0123456789abcdef";
const BURST: usize = 24;

pub fn run() {
    argon2(19, 2, (0.85, 0.75));
    argon2(64, 3, (0.9, 0.7));
    scrypt();
    pbkdf2("PBKDF2-SHA256 310,000", Pbkdf2Algorithm::Sha256, 310_000, (0.7, 0.4));
    pbkdf2("PBKDF2-SHA1 185,000", Pbkdf2Algorithm::Sha1, 185_000, (0.5, 0.5));
    pbkdf2("PBKDF2-SHA512 220,000", Pbkdf2Algorithm::Sha512, 220_000, (1.0, 0.2));
    bcrypt();
}

/// An encoder with one hash, a pool with one worker, and a pool with the default settings.
struct Ours {
    encoder: DelegatingPasswordEncoder,
    pool: PasswordPool,
    whole_machine: PasswordPool,
    stored: String,
}

impl Ours {
    fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        let builder = DelegatingPasswordEncoder::builder().encoder("id", encoder);
        let encoder = builder.encode_with("id").build().unwrap();
        let pool = PasswordPool::builder(encoder.clone()).workers(1).build().unwrap();
        let whole_machine = PasswordPool::new(encoder.clone()).unwrap();
        Self { stored: encoder.encode(PASSWORD).unwrap(), encoder, pool, whole_machine }
    }

    fn alone(&self) {
        assert!(self.encoder.matches(PASSWORD, &self.stored));
    }

    fn in_pool(&self) {
        assert!(self.pool.authenticate_blocking(PASSWORD, Some(&self.stored)).is_ok());
    }

    fn burst(&self, pool: &PasswordPool, logins: usize) {
        let replies: Vec<_> =
            (0..logins).map(|_| pool.authenticate(PASSWORD, Some(&self.stored))).collect();
        assert!(replies.into_iter().all(|reply| reply.wait().is_ok()));
    }

    /// The rows for a burst, on one core and on all. `peer` makes what one thread calls for each login.
    fn compare_bursts<P: FnMut() + Send>(
        &self,
        (work, peer_name): (&str, &str),
        pairs: usize,
        target: f64,
        peer: impl Fn() -> P,
    ) {
        let (name, mut one) = (format!("{work}, each login of a burst; {peer_name}"), peer());
        let (ours, theirs) = (|| self.burst(&self.pool, BURST), || (0..BURST).for_each(|_| one()));
        compare(&name, (pairs, BURST), Target::AtMost(target), ours, theirs);
        let ours = || self.burst(&self.whole_machine, BURST * cores());
        compare_on_every_core(&format!("{work}; {peer_name}"), (pairs, BURST), ours, peer);
    }
}

/// The targets are for one login in the pool, and for each of a burst.
fn argon2(mib: u32, passes: u32, targets: (f64, f64)) {
    let builder = Argon2PasswordEncoder::builder().memory_kib(mib << 10).iterations(passes);
    let ours = Ours::new(builder.build().unwrap());
    let (alone, in_pool) = (|| ours.alone(), || ours.in_pool());
    let work = format!("Argon2id {mib} MiB, t={passes}");
    let name = |rest| format!("{work}, {rest}");
    let (pairs, bursts) = if mib < 64 { ((101, 1), 15) } else { ((31, 1), 5) };

    let params = Params::builder().memory(Memory::mib(mib.into())).passes(passes).build().unwrap();
    let peer = &argon2_rust::Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    if kernels()["argon2id"] == Some("avx2") {
        let name = name("outside the pool, with AVX2; argon2-rust with AVX2");
        compare(&name, pairs, Target::AtMost(1.0), alone, || with_avx2(peer));
        let names = (&*format!("{work}, with AVX2"), "argon2-rust with AVX2");
        return ours.compare_bursts(names, bursts, 1.0, || || _ = with_avx2(peer));
    }
    let reused = || {
        let mut hasher = peer.hasher();
        move || drop(hasher.hash(PASSWORD.as_bytes(), SALT).unwrap())
    };
    let target = Target::AtMost(targets.0);
    compare(&name("in the pool; argon2-rust, reused"), pairs, target, in_pool, reused());
    ours.compare_bursts((&work, "argon2-rust, reused"), bursts, targets.1, reused);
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
    ours.compare_bursts(("scrypt 2^16", "libsodium"), 3, 0.45, || || drop(sodium()));
    let params = scrypt::Params::new(16, 8, 1).unwrap();
    compare("scrypt 2^16, in the pool; plain crate", (9, 1), Target::None, in_pool, || {
        let mut key = [0; 32];
        scrypt::scrypt(PASSWORD.as_bytes(), SALT, &params, &mut key).map(|()| key).unwrap()
    });
}

/// Each has 32 bytes of output, as in Spring. The targets are for one login, and for each of a burst.
fn pbkdf2(work: &str, algorithm: Pbkdf2Algorithm, rounds: u32, targets: (f64, f64)) {
    let builder = Pbkdf2PasswordEncoder::builder().algorithm(algorithm).iterations(rounds);
    let ours = Ours::new(builder.build().unwrap());
    let theirs = match algorithm {
        Pbkdf2Algorithm::Sha1 => PBKDF2_HMAC_SHA1,
        Pbkdf2Algorithm::Sha256 => PBKDF2_HMAC_SHA256,
        _ => PBKDF2_HMAC_SHA512,
    };
    let aws = move || {
        let rounds = rounds.try_into().unwrap();
        aws_lc_rs::pbkdf2::derive(theirs, rounds, SALT, PASSWORD.as_bytes(), &mut [0; 32]);
    };
    let alone = || ours.alone();
    compare(&format!("{work}; AWS-LC"), (21, 1), Target::AtMost(targets.0), alone, aws);
    ours.compare_bursts((work, "AWS-LC"), 3, targets.1, || aws);
    if algorithm == Pbkdf2Algorithm::Sha256 {
        compare(&format!("{work}; plain crate"), (21, 1), Target::None, alone, || {
            let rounds = std::hint::black_box(rounds);
            pbkdf2::pbkdf2_hmac_array::<pbkdf2::sha2::Sha256, 32>(PASSWORD.as_bytes(), SALT, rounds)
        });
    }
}

fn bcrypt() {
    let ours = Ours::new(BcryptPasswordEncoder::builder().strength(10).build().unwrap());
    let alone = || ours.alone();
    let bare = ours.stored.trim_start_matches("{id}");
    let libxcrypt = || assert_eq!(xcrypt::crypt(PASSWORD, bare).unwrap(), bare);
    compare("bcrypt 10; libxcrypt", (21, 1), Target::AtMost(1.05), alone, libxcrypt);
    ours.compare_bursts(("bcrypt 10", "libxcrypt"), 3, 0.44, || libxcrypt);
    compare("bcrypt 10; plain crate", (21, 1), Target::None, alone, || {
        assert!(bcrypt::verify(PASSWORD, bare).unwrap())
    });
}
