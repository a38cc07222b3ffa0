//! What is left on the stack. It matters to the heap too: when a value is moved there, its unused
//! bytes take along whatever the stack held.
#![cfg(target_os = "linux")]

use std::hint::black_box;
use std::os::unix::fs::FileExt;

use saltspring::encrypt::*;
use saltspring::password::*;

const SECRET: &str = "a secret that must not linger in memory";
const DEPTH: usize = 512 << 10;

/// Runs `work` so far down the stack that reading the stack does not overwrite what it left.
#[inline(never)]
fn far_down(work: &dyn Fn()) -> u64 {
    let gap = [0u8; 32 << 10];
    black_box(&gap);
    zeroize::zeroize_stack::<DEPTH>();
    black_box(work)();
    black_box(&gap).as_ptr() as u64
}

/// Whether `work` leaves any 12 bytes of `secret` behind, as they are or as a hash's big-endian words.
fn lingers<T>(secret: &[u8], work: impl Fn() -> T) -> bool {
    let memory = std::fs::File::open("/proc/self/mem").unwrap();
    let mut stack = vec![0; DEPTH];
    let top = far_down(&|| drop(black_box(work())));
    memory.read_exact_at(&mut stack, top - DEPTH as u64).unwrap();
    let words: Vec<u8> = secret.chunks(4).flat_map(|word| word.iter().rev()).copied().collect();
    let mut pieces = secret.windows(12).chain(words.windows(12));
    let used = &stack[stack.iter().position(|&byte| byte != 0).unwrap()..];
    pieces.any(|piece| used.windows(12).any(|window| window == piece))
}

/// A user's encoder that copies the password to the stack.
struct Careless;

impl PasswordEncoder for Careless {
    fn encode_bytes(&self, password: &[u8]) -> saltspring::Result<String> {
        let mut copy = [0; 4096];
        // In the middle, as the optimiser reuses the start for other values.
        copy[2048..][..password.len()].copy_from_slice(password);
        Ok(black_box(&copy).len().to_string())
    }

    fn verify_bytes(&self, password: &[u8], _: &str) -> saltspring::Result<()> {
        self.encode_bytes(password).map(drop)
    }
}

#[test]
fn a_copy_on_the_stack_is_seen() {
    assert!(lingers(SECRET.as_bytes(), || Careless.encode(SECRET)));
    assert!(!lingers(SECRET.as_bytes(), || black_box(SECRET).len()));
}

#[test]
fn hashing_leaves_no_password() {
    let builder = DelegatingPasswordEncoder::builder()
        .allow_weak_ids()
        .encoder("own", Careless)
        .encoder("argon2", Argon2PasswordEncoder::builder().memory_kib(64).build().unwrap())
        .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(4).build().unwrap())
        .encoder("pbkdf2", Pbkdf2PasswordEncoder::builder().iterations(2).build().unwrap())
        .encoder("scrypt", ScryptPasswordEncoder::builder().cpu_cost(4).build().unwrap());
    let mut left = Vec::new();
    for id in
        ["argon2", "bcrypt", "pbkdf2", "scrypt", "sha256", "MD4", "MD5", "ldap", "noop", "own"]
    {
        let encoder = builder.clone().encode_with(id).build().unwrap();
        let stored = encoder.encode(SECRET).unwrap();
        let calls: [(&str, &dyn Fn() -> bool); 4] = [
            ("encode", &|| encoder.encode(SECRET).is_ok()),
            ("matches", &|| encoder.matches(SECRET, &stored)),
            ("batch", &|| encoder.verify_batch(&[(SECRET, &*stored); 3])[2].is_ok()),
            ("unknown", &|| encoder.authenticate(SECRET, None).is_err()),
        ];
        for (name, call) in calls {
            left.extend(lingers(SECRET.as_bytes(), || assert!(call())).then_some((id, name)));
        }
    }
    assert_eq!(left, []);
}

#[test]
fn making_an_encryptor_leaves_no_password_or_key() {
    let key = pbkdf2::pbkdf2_hmac_array::<sha1::Sha1, 32>(SECRET.as_bytes(), &[0], 1024);
    for secret in [SECRET.as_bytes(), &key] {
        assert!(!lingers(secret, || Encryptors::stronger(SECRET, "00").unwrap()));
        assert!(!lingers(secret, || Encryptors::standard(SECRET, "00").unwrap()));
    }
    assert!(!lingers(&key, || BlindIndex::new(&key, "field").unwrap()));
}

#[cfg(feature = "keyring")]
#[test]
fn seals_leave_no_key_or_hash() {
    use base64ct::{Base64, Encoding};
    let json = Keyring::generate().unwrap().expose_json();
    let keyset: serde_json::Value = serde_json::from_str(&json).unwrap();
    let key = Base64::decode_vec(keyset["key"][0]["keyData"]["value"].as_str().unwrap()).unwrap();
    let keyring = || Keyring::from_json(&json).unwrap();
    assert!(!lingers(&key[2..], keyring));

    let builder = DelegatingPasswordEncoder::builder().allow_weak_ids();
    let encoder = builder.sealing(keyring(), Sealing::Write).build().unwrap();
    let stored = format!("{{noop}}{SECRET}");
    let sealed = encoder.seal(&stored).unwrap().unwrap();
    for secret in [SECRET.as_bytes(), &key[2..]] {
        assert!(!lingers(secret, || encoder.seal(&stored).unwrap()));
        assert!(!lingers(secret, || encoder.unseal(&sealed).unwrap()));
    }
}
