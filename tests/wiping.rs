//! An allocator that looks into every block as it is freed, and counts what is allocated.
#![allow(unsafe_code)]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};

use saltspring::encrypt::*;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

struct Inspector;

#[global_allocator]
static INSPECTOR: Inspector = Inspector;

static NEEDLE: AtomicPtr<[u8; 16]> = AtomicPtr::new(std::ptr::null_mut());
static FOUND: AtomicUsize = AtomicUsize::new(0);
/// Freed blocks of 64 KiB or more that were not all zero.
static DIRTY: AtomicUsize = AtomicUsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static LARGEST: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to `System` with the caller's layout. The default `realloc` allocates,
// copies and frees, so the old block is inspected too.
unsafe impl GlobalAlloc for Inspector {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, SeqCst);
        LARGEST.fetch_max(layout.size(), SeqCst);
        // SAFETY: the caller's contract is `System`'s. Zeroing means nothing stale is found later.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the needle is null or leaked, so it lives for ever.
        if let Some(needle) = unsafe { NEEDLE.load(SeqCst).as_ref() } {
            // SAFETY: the block is ours until it is freed below, and was allocated zeroed.
            let block = unsafe { std::slice::from_raw_parts(pointer, layout.size()) };
            FOUND.fetch_add(block.windows(16).any(|window| window == needle).into(), SeqCst);
            DIRTY.fetch_add(
                (block.len() >= 64 << 10 && block.iter().any(|&byte| byte != 0)).into(),
                SeqCst,
            );
        }
        // SAFETY: `pointer` came from `System` with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// How many blocks that `work` freed held the start of `secret`, and how many large ones were dirty.
fn leaks(secret: &[u8], work: impl FnOnce()) -> (usize, usize) {
    NEEDLE.store(Box::leak(Box::new(*secret.first_chunk().unwrap())), SeqCst);
    work();
    NEEDLE.store(std::ptr::null_mut(), SeqCst);
    (FOUND.swap(0, SeqCst), DIRTY.swap(0, SeqCst))
}

const SECRET: &str = "a secret that must not linger in memory";
const CLEAN: (usize, usize) = (0, 0);

fn argon2() -> Argon2PasswordEncoder {
    // The memory is under one huge page, so that the kernel is not asked to discard what the wipe
    // should clear.
    Argon2PasswordEncoder::builder().memory_kib(512).build().unwrap()
}

fn encoder() -> DelegatingPasswordEncoder {
    DelegatingPasswordEncoder::builder()
        .allow_weak_ids()
        .encoder("argon2", argon2())
        .wrap_with(argon2())
        .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(4).build().unwrap())
        .encoder(
            "pbkdf2",
            Pbkdf2PasswordEncoder::builder().iterations(2).secret(SECRET).build().unwrap(),
        )
        .encoder("scrypt", ScryptPasswordEncoder::builder().cpu_cost(4).build().unwrap())
        .encoder(
            "sha256",
            StandardPasswordEncoder::insecure().to_builder().secret(SECRET).build().unwrap(),
        )
        .build()
        .unwrap()
}

fn wiped<T: zeroize::Zeroize>(value: saltspring::Result<T>) -> zeroize::Zeroizing<T> {
    zeroize::Zeroizing::new(value.unwrap())
}

/// All cases are in one test, as the allocator is shared by all threads.
#[test]
fn freed_memory_holds_no_secret() {
    the_inspector_sees_what_is_not_wiped();
    passwords_and_argon2_blocks();
    derived_keys_and_plaintexts();
    #[cfg(feature = "keyring")]
    keyrings_and_sealed_hashes();
    #[cfg(feature = "keyring")]
    keysets_and_streams();
    #[cfg(feature = "jasypt")]
    jasypt();
    allocations();
}

fn the_inspector_sees_what_is_not_wiped() {
    assert_eq!(leaks(SECRET.as_bytes(), || drop(std::hint::black_box(SECRET.to_owned()))), (1, 0));
    let params = argon2::Params::new(512, 1, 1, None).unwrap();
    let plain = argon2::Argon2::from(params);
    let hash = || {
        plain.hash_password_into_with_memory(
            b"",
            b"saltsalt",
            &mut [0; 32],
            vec![argon2::Block::new(); 512],
        )
    };
    assert_eq!(leaks(SECRET.as_bytes(), || hash().unwrap()), (0, 1));
}

fn passwords_and_argon2_blocks() {
    for id in ["argon2", "bcrypt", "pbkdf2", "scrypt", "sha256", "MD5", "ldap", "noop"] {
        let work = || {
            let writer = encoder().to_builder().encode_with(id).build().unwrap();
            let stored = wiped(writer.encode(SECRET));
            assert!(writer.verify_batch(&[(SECRET, &*stored); 3]).iter().all(Result::is_ok));
            assert!(
                encoder().authenticate(SECRET, Some(&stored)).is_ok()
                    && writer.authenticate(SECRET, None).is_err()
            );
            assert!(
                encoder()
                    .wrap(&stored)
                    .unwrap()
                    .is_none_or(|wrapped| encoder().matches(SECRET, &wrapped))
            );
            assert!(encoder().wrap_batch(&[&*stored; 4]).iter().all(Result::is_ok));

            let pool = PasswordPool::builder(writer).workers(1).queue_capacity(3).build().unwrap();
            wiped(pool.encode_blocking(SECRET));
            // These logins are answered, refused as busy, dropped, and failed by the shutdown.
            let mut replies: Vec<_> =
                (0..8).map(|_| pool.authenticate(SECRET, Some(&stored))).collect();
            assert!(replies.remove(0).wait().is_ok());
            drop(replies.remove(1));
            pool.shutdown();
        };
        assert_eq!(leaks(SECRET.as_bytes(), work), CLEAN, "{id}");
    }
    #[cfg(feature = "foreign")]
    for row in
        common::vectors("foreign-hashes").iter().filter(|row| row.text("password") == "myPassword")
    {
        let encoder = encoder().to_builder().allow_foreign_formats().build().unwrap();
        // The yescrypt and scrypt crates free their own tables unwiped.
        let unwiped = if cfg!(feature = "kernels") { "yescrypt" } else { "scrypt" };
        if !row.text("format").contains(unwiped) {
            assert_eq!(
                leaks(SECRET.as_bytes(), || assert!(!encoder.matches(SECRET, row.text("encoded"))))
                    .0,
                0
            );
        }
    }
}

fn derived_keys_and_plaintexts() {
    let key = pbkdf2::pbkdf2_hmac_array::<sha1::Sha1, 32>(SECRET.as_bytes(), &[0], 1024);
    for secret in [SECRET.as_bytes(), &key, &key[16..]] {
        let work = || {
            let gcm = Encryptors::stronger(SECRET, "00").unwrap();
            let short_iv = gcm.clone().with_iv_length(12).unwrap();
            let cbc = Encryptors::standard(SECRET, "00").unwrap();
            for encryptor in [&gcm as &dyn BytesEncryptor, &short_iv, &cbc] {
                let mut value = encryptor.encrypt(SECRET.as_bytes()).unwrap();
                wiped(encryptor.decrypt(&value));
                // This makes GCM's tag or CBC's padding wrong, which a back end may find only after it has
                // decrypted the start of the value.
                let end = value.len() - 1;
                value[end - 16] ^= 0x80;
                assert!(encryptor.decrypt(&value).is_err());
                let text = HexEncodingTextEncryptor::new(encryptor);
                wiped(text.decrypt(&text.encrypt(SECRET).unwrap()));
                let buffer = wiped(Ok([SECRET.as_bytes(), b"\xff"].concat()));
                assert!(
                    text.decrypt(&const_hex::encode(encryptor.encrypt(&buffer).unwrap())).is_err()
                );
            }
            #[cfg(feature = "keyring")]
            {
                let key = saltspring::keygen::SecretKey::from_bytes(&key).unwrap();
                let index = EncryptedColumn::<String>::new("field").index(&key, SECRET);
                assert_eq!(index.unwrap().len(), 64);
            }
        };
        assert_eq!(leaks(secret, work), CLEAN);
    }
}

#[cfg(feature = "keyring")]
fn keyrings_and_sealed_hashes() {
    use base64ct::{Base64, Encoding};
    let json = Keyring::generate().unwrap().expose_json();
    let keyset: serde_json::Value = serde_json::from_str(&json).unwrap();
    let text = keyset["key"][0]["keyData"]["value"].as_str().unwrap();
    for secret in [SECRET.as_bytes(), text.as_bytes(), &Base64::decode_vec(text).unwrap()[2..]] {
        let work = || {
            let mut keyset = Keyset::parse(&json).unwrap();
            (0..8).for_each(|_| drop(keyset.add_key()));
            let keyring = Keyring::from_keyset(keyset).unwrap();
            wiped(Ok(keyring.expose_json()));
            let builder =
                encoder().to_builder().encode_with("noop").sealing(keyring.clone(), Sealing::Write);
            let encoder = builder.build().unwrap();
            assert!(encoder.matches(SECRET, &encoder.encode(SECRET).unwrap()));
            // This comes last, as `encrypt` may leave its key on the stack, for a later box to take along.
            keyring.reencrypt(&keyring.encrypt(SECRET.as_bytes()).unwrap(), b"").unwrap();
        };
        assert_eq!(leaks(secret, work), CLEAN, "a secret of {} bytes", secret.len());
    }
    #[cfg(feature = "serde")]
    {
        let keyring = Keyring::generate().unwrap();
        let work =
            || drop(Encrypted::<Json<[u64; 8]>>::new(&keyring, "", Json([u64::MAX; 8])).unwrap());
        assert_eq!(leaks(b"1844674407370955", work), CLEAN);
    }
}

#[cfg(feature = "keyring")]
fn keysets_and_streams() {
    use std::io::{Read, Write};
    let master = Keyring::generate().unwrap();
    let keyset = StreamKeyring::generate().unwrap().keyset().clone();
    let binary = keyset.expose_for_master();
    let base64_json =
        <base64ct::Base64 as base64ct::Encoding>::encode_string(&keyset.expose_file());
    // The key is field 3 of its message, and has 32 bytes.
    let key_at = binary.windows(2).position(|pair| pair == [0x1a, 32]).unwrap() + 2;
    for secret in [SECRET.as_bytes(), &binary[key_at..]] {
        let work = || {
            let mut keyset = Keyset::parse(&base64_json).unwrap();
            assert_eq!(Keyset::parse(&binary).unwrap().keys(), keyset.keys());
            keyset.add_key().unwrap();
            let keyset = Keyset::parse_encrypted(keyset.encrypt(&master).unwrap(), &master);
            let keyring = StreamKeyring::from_keyset(keyset.unwrap()).unwrap();
            let mut writer = keyring.writer(Vec::new(), b"").unwrap();
            writer.write_all(SECRET.as_bytes()).unwrap();
            keyring.reader(&writer.finish().unwrap()[..], b"").read_exact(&mut [0; 20]).unwrap();
        };
        assert_eq!(leaks(secret, work), CLEAN);
    }
}

#[cfg(feature = "jasypt")]
fn jasypt() {
    for algorithm in ["PBEWITHHMACSHA512ANDAES_256", "PBEWithMD5AndDES", "PBEWithMD5AndTripleDES"] {
        let work = || {
            let jasypt = JasyptEncryptor::insecure(SECRET, algorithm).unwrap();
            wiped(jasypt.decrypt(&jasypt.encrypt_setting(SECRET).unwrap()));
        };
        assert_eq!(leaks(SECRET.as_bytes(), work), CLEAN);
    }
}

fn allocations() {
    let count = |work: &mut dyn FnMut()| {
        let before = ALLOCATIONS.load(SeqCst);
        work();
        ALLOCATIONS.load(SeqCst) - before
    };
    for encryptor in [
        &Encryptors::stronger("a", "00").unwrap() as &dyn BytesEncryptor,
        &Encryptors::standard("a", "00").unwrap(),
    ] {
        let (text, mut buffer, mut hex) =
            (HexEncodingTextEncryptor::new(encryptor), Vec::new(), String::new());
        assert_eq!(count(&mut || buffer = encryptor.encrypt(&[0; 100]).unwrap()), 1);
        assert_eq!(count(&mut || drop(encryptor.decrypt(&buffer))), 1);
        assert_eq!(count(&mut || hex = text.encrypt(SECRET).unwrap()), 2);
        assert_eq!(count(&mut || drop(text.decrypt(&hex))), 2);
    }

    // What is over a limit is refused before anything of its size is allocated.
    let (encoder, huge) = (DelegatingPasswordEncoder::spring(), "x".repeat(1 << 20));
    let rows = common::vectors("spring-passwords");
    let costly: Vec<_> =
        rows.iter().filter(|row| row.text("note").starts_with("over the cost limit")).collect();
    assert_eq!(costly.len(), 4);
    LARGEST.store(0, SeqCst);
    assert!(costly.iter().all(|row| !encoder.matches("pw", row.text("encoded"))));
    assert!(
        !encoder.matches("pw", &huge)
            && encoder.encode(&huge).is_err()
            && encoder.authenticate(&huge, None).is_err()
    );
    assert!(LARGEST.load(SeqCst) < 4096);
}
