//! Settings files: none panics, and no error or `Debug` output shows a secret.
#![no_main]

use std::sync::LazyLock;

use saltspring::Settings;
use saltspring::prelude::*;
use saltspring_fuzz::is_self_contained;

/// Made at run time, so that the fuzzer cannot copy it anywhere else.
static SECRET: LazyLock<String> =
    LazyLock::new(|| saltspring::keygen::KeyGenerators::string().generate_key().unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = str::from_utf8(data) else { return };
    if !is_self_contained(text) {
        return;
    }
    let toml = format!("{text}\n[[source]]\nsystem = 'argon2'\nsecret = '{}'", *SECRET);
    let settings = Settings::from_toml(&toml);
    assert!(!format!("{settings:?}").contains(&*SECRET));
    if let Ok(settings) = settings {
        // Whatever loads can be asked about a value.
        assert!(settings.encoder().inspect("").is_err());
    }
});
