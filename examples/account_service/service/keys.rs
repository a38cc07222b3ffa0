//! Keys and settings, and how a running service takes up new ones.
//!
//! Try it: run `saltspring keyring add` and then `saltspring keyring promote` on `keys.json`. New
//! rows then use the new key, and old ones still open.

use std::path::Path;
use std::sync::{Arc, PoisonError};
use std::time::Duration;
use std::{fs, io, thread};

use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::keygen::SecretKey;
use saltspring::password::PasswordRules;

use super::App;

pub struct Keys {
    /// Encrypts fields, and can be rotated.
    pub keyring: Keyring,
    pub settings: Settings,
    pub rules: PasswordRules,
}

impl Keys {
    pub fn load(folder: &Path) -> io::Result<Self> {
        let settings = Settings::from_file(folder.join("settings.toml"))?;
        Ok(Self {
            keyring: Keyring::from_file(folder.join("keys.json"))?,
            rules: super::register::rules(&settings),
            settings,
        })
    }
}

/// The key of the search index and the recovery codes. Every stored digest depends on it, so it is
/// read once and never replaced.
pub fn load_digest_key(folder: &Path) -> io::Result<SecretKey> {
    Ok(SecretKey::from_hex(&fs::read_to_string(folder.join("digest.key"))?)?)
}

impl App {
    /// The keys as they are now. The caller keeps them, even if they are replaced meanwhile.
    pub(super) fn keys(&self) -> Arc<Keys> {
        self.keys.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Everything is read before anything is replaced, so a damaged file changes nothing.
    pub fn reload_keys(&self) -> io::Result<()> {
        let keys = Keys::load(&self.folder)?;
        // Logins that are queued finish with the encoder that they began with.
        self.pool.set_encoder(keys.settings.encoder())?;
        *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(keys);
        Ok(())
    }

    /// Reloads every few seconds, which costs less than one login does.
    pub fn watch_keys(&self) {
        let app = self.clone();
        thread::spawn(move || {
            loop {
                thread::sleep(Duration::from_secs(5));
                if let Err(error) = app.reload_keys() {
                    eprintln!("the old keys stay in use: {error}");
                }
            }
        });
    }
}
