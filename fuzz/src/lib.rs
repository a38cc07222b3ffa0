//! What the fuzz targets share.

use std::sync::LazyLock;

use saltspring::encrypt::{Keyring, Keyset};
use saltspring::keygen::{KeyGenerators, StringKeyGenerator};
use saltspring::password::*;

pub static KEYRING: LazyLock<Keyring> = LazyLock::new(|| {
    let keyset = Keyset::parse(include_bytes!("../../tests/samples/keyring.json"));
    Keyring::from_keyset(keyset.unwrap()).unwrap()
});

/// This password is made at run time, so that the fuzzer cannot copy it into a plain-text value.
pub static UNGUESSABLE: LazyLock<String> =
    LazyLock::new(|| KeyGenerators::string().generate_key().unwrap());

/// A builder with low limits, so that the time goes to parsing.
pub fn cheap() -> DelegatingBuilder {
    let limits = Limits::default()
        .max_bcrypt_cost(4)
        .max_memory_bytes(64 << 10)
        .max_memory_work_bytes(128 << 10)
        .max_rounds(1024);
    let wrapper = Argon2PasswordEncoder::builder().memory_kib(8).iterations(1).build().unwrap();
    DelegatingPasswordEncoder::insecure_for_tests().to_builder().wrap_with(wrapper).limits(limits)
}

/// Reads every format.
pub static ENCODER: LazyLock<DelegatingPasswordEncoder> = LazyLock::new(|| {
    let firebase = (HashSource::firebase().rounds(1).mem_cost(2))
        .base64_signer_key(&"A".repeat(86))
        .base64_salt_separator("Bw==");
    let balloon = BalloonHashingPassword4jPasswordEncoder::builder().space_cost(2);
    let digest = HashSource::digest(legacy::DigestAlgorithm::Sha1).salt_last(SaltEncoding::Hex);
    let systems = ["jakarta-pbkdf2", "liferay-7", "mediawiki-pbkdf2", "nextcloud", "tomcat-digest"];
    let systems = systems.map(|name| HashSource::system(name).build().unwrap());
    (systems.into_iter().fold(cheap(), DelegatingBuilder::source))
        .source(firebase.build().unwrap())
        .source(balloon.build().unwrap())
        .source(digest.build().unwrap())
        .source(Pbkdf2Password4jPasswordEncoder::builder().iterations(1).build().unwrap())
        .source(HashSource::jasypt())
        .source(HashSource::magento())
        .source(HashSource::mysql())
        .source(HashSource::werkzeug())
        .allow_weak_ids()
        .allow_foreign_formats()
        .encoder(
            "pbkdf2",
            Pbkdf2PasswordEncoder::builder().iterations(1).salt_length(8).build().unwrap(),
        )
        .sealing(KEYRING.clone(), Sealing::Read)
        .build()
        .unwrap()
});

/// `bytes` with the bit at `position`, counted round and round, flipped.
pub fn flip(bytes: &[u8], position: u16) -> Vec<u8> {
    let mut changed = bytes.to_vec();
    changed[usize::from(position / 8) % bytes.len()] ^= 1 << (position % 8);
    changed
}

/// Whether these settings read no file and run no command. An escape could spell either key.
pub fn is_self_contained(toml: &str) -> bool {
    !["file", "command", "\\u", "\\U", "\\x"].iter().any(|word| toml.contains(word))
}
