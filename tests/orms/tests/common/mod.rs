use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::keygen::SecretKey;

/// A service calls `Settings::from_file` instead, and its keys are then read from their files.
pub fn settings() -> saltspring::Result<Settings> {
    let settings = Settings::from_toml(include_str!("../settings.toml"))?;
    settings.keys().insert_keyring("keys.json", Keyring::generate()?)?;
    settings.keys().insert_index_key("index.key", SecretKey::generate()?)?;
    Ok(settings)
}
