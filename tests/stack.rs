//! What is left on the stack. It matters to the heap too: when a value is moved there, its unused
//! bytes take along whatever the stack held.
#![cfg(target_os = "linux")]

mod common;

use std::collections::HashSet;
use std::hint::black_box;
use std::os::unix::fs::FileExt;

use saltspring::encrypt::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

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

/// Every 8 bytes of `secret`: as they are, in HMAC's two pads, and as a hash's big-endian words.
fn pieces(secret: &[u8]) -> HashSet<Vec<u8>> {
    let mut pieces = HashSet::new();
    for pad in [0, 0x36, 0x5c] {
        for word in [1, 4, 8] {
            let words = secret.chunks(word).flat_map(|word| word.iter().rev());
            let form: Vec<_> = words.map(|byte| byte ^ pad).collect();
            pieces.extend(form.windows(8).map(<[u8]>::to_vec));
        }
    }
    pieces
}

/// Whether `work` leaves a piece of `secret` behind.
fn lingers<T>(secret: &[u8], work: impl Fn() -> T) -> bool {
    let memory = std::fs::File::open("/proc/self/mem").unwrap();
    let mut stack = vec![0; DEPTH];
    let top = far_down(&|| drop(black_box(work())));
    memory.read_exact_at(&mut stack, top - DEPTH as u64).unwrap();
    let pieces = pieces(secret);
    let used = &stack[stack.iter().position(|&byte| byte != 0).unwrap()..];
    used.windows(8).any(|window| pieces.contains(window))
}

/// A user's encoder that copies the password to the stack.
struct Careless;

impl PasswordEncoder for Careless {
    // If this were inlined, its copies would be in a frame that is still live.
    #[inline(never)]
    fn encode_bytes(&self, password: &[u8]) -> saltspring::Result<String> {
        // The password is copied many times, so that later calls do not overwrite every copy by chance.
        let mut copy = [0; 8 << 10];
        copy.chunks_exact_mut(password.len()).for_each(|chunk| chunk.copy_from_slice(password));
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
    let pbkdf2_with =
        |digest| Pbkdf2PasswordEncoder::builder().iterations(2).algorithm(digest).build().unwrap();
    let builder = DelegatingPasswordEncoder::builder()
        .allow_weak_ids()
        .encoder("own", Careless)
        .encoder("argon2", Argon2PasswordEncoder::builder().memory_kib(64).build().unwrap())
        .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(4).build().unwrap())
        .encoder("pbkdf2", Pbkdf2PasswordEncoder::builder().iterations(2).build().unwrap())
        .encoder("sha1", pbkdf2_with(Pbkdf2Algorithm::Sha1))
        .encoder("sha512", pbkdf2_with(Pbkdf2Algorithm::Sha512))
        .encoder("scrypt", ScryptPasswordEncoder::builder().cpu_cost(4).build().unwrap());
    let mut left = Vec::new();
    for id in [
        "argon2", "bcrypt", "pbkdf2", "sha1", "sha512", "scrypt", "sha256", "MD4", "MD5", "ldap",
        "noop", "own",
    ] {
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

#[cfg(feature = "foreign")]
#[test]
fn foreign_hashes_leave_no_password() {
    let encoder = DelegatingPasswordEncoder::builder().allow_foreign_formats().build().unwrap();
    let mut formats = HashSet::new();
    for row in common::vectors("foreign-hashes") {
        if formats.insert(row.text("format").to_owned()) {
            let check = || encoder.verify(SECRET, row.text("encoded")).unwrap_err().kind();
            let check = || assert_eq!(check(), saltspring::ErrorKind::Mismatch);
            assert!(!lingers(SECRET.as_bytes(), check), "{}", row.text("format"));
        }
    }
    assert_eq!(formats.len(), 29);
}

#[test]
fn the_pool_wipes_what_its_caller_left() {
    let pool = PasswordPool::builder(DelegatingPasswordEncoder::spring()).build().unwrap();
    let work = || (Careless.encode(SECRET), pool.authenticate("another", None));
    assert!(!lingers(SECRET.as_bytes(), work));
}

#[cfg(feature = "rsa")]
#[test]
fn loading_an_rsa_key_leaves_no_password() {
    let utf16: Vec<_> = SECRET.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let check =
        |work: &dyn Fn()| assert!(!lingers(SECRET.as_bytes(), work) && !lingers(&utf16, work));
    // The password is a wrong one, as loading a key overwrites much of what opening it left.
    for name in ["keys/encrypted.pem", "keys/scrypt.der"] {
        check(&|| drop(RsaKey::parse_with_password(common::file(name), SECRET).unwrap_err()));
    }
    for (name, password, alias) in [
        ("keys/legacy.p12", "store-pass", "1"),
        ("keys/mixed.p12", "store-pass", "own"),
        ("keys/mixed.jks", "störe-密", "own"),
    ] {
        let file = common::file(name);
        check(&|| drop(Keystore::open(&file, SECRET).unwrap_err()));
        let store = Keystore::open(&file, password).unwrap();
        check(&|| drop(store.key_with_password(alias, SECRET).unwrap_err()));
    }
}

#[test]
fn making_an_encryptor_leaves_no_password_or_key() {
    let key = pbkdf2::pbkdf2_hmac_array::<sha1::Sha1, 32>(SECRET.as_bytes(), &[0], 1024);
    for secret in [SECRET.as_bytes(), &key] {
        assert!(!lingers(secret, || Encryptors::stronger(SECRET, "00").unwrap()));
        assert!(!lingers(secret, || Encryptors::standard(SECRET, "00").unwrap()));
    }
}

#[cfg(feature = "keyring")]
#[test]
fn a_blind_index_leaves_no_key() {
    use hmac::{Hmac, KeyInit, Mac};
    let key = saltspring::keygen::SecretKey::generate().unwrap();
    let mac = Hmac::<sha2::Sha256>::new_from_slice(&key).unwrap();
    let field_key = mac.chain_update("saltspring blind index v1:field").finalize().into_bytes();
    for secret in [&key[..], &field_key[..]] {
        assert!(!lingers(secret, || EncryptedColumn::<i64>::new("field").index(&key, 7).unwrap()));
    }
}

#[cfg(feature = "keyring")]
#[test]
fn seals_leave_no_key_or_hash() {
    use base64ct::{Base64, Encoding};
    let json = Keyring::generate().unwrap().expose_json();
    let keyset: serde_json::Value = serde_json::from_str(&json).unwrap();
    let key = Base64::decode_vec(keyset["key"][0]["keyData"]["value"].as_str().unwrap()).unwrap();
    let keyring = || Keyring::from_keyset(Keyset::parse(&json).unwrap()).unwrap();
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
