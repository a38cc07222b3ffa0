//! What an edge worker would export.
#![cfg(target_family = "wasm")]

use saltspring::Detector;
use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, TuneAlgorithm, Tuner};
use saltspring::pool::PasswordPool;
use saltspring::prelude::*;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
pub fn hash(password: &str) -> Result<String, JsError> {
    Ok(DelegatingPasswordEncoder::recommended().encode(password)?)
}

/// Logs in, and gives the upgraded hash if there is one.
#[wasm_bindgen]
pub fn login(password: &str, stored: Option<String>) -> Result<Option<String>, JsError> {
    let encoder = DelegatingPasswordEncoder::builder().allow_weak_ids().build()?;
    Ok(encoder.authenticate(password, stored.as_deref())?.upgraded().map(str::to_owned))
}

#[wasm_bindgen]
pub fn encrypt_and_decrypt(text: &str) -> Result<String, JsError> {
    let keyring = Keyring::generate()?;
    Ok(String::from_utf8(keyring.decrypt(&keyring.encrypt(text.as_bytes())?)?)?)
}

#[wasm_bindgen]
pub fn start_pool() -> Result<(), JsError> {
    Ok(PasswordPool::new(DelegatingPasswordEncoder::recommended()).map(drop)?)
}

#[wasm_bindgen]
pub fn tune() -> Result<(), JsError> {
    Ok(Tuner::new(TuneAlgorithm::Argon2).run().map(drop)?)
}

#[wasm_bindgen]
pub fn detect(password: &str, stored: &str) -> Result<(), JsError> {
    Ok(Detector::new(stored).run(password).map(drop)?)
}
