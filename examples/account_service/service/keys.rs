//! Keys and settings: how they are made at the first start, and how a running service takes up new ones.
//!
//! All of them go in one folder here, so that the example starts with one command. In production, make
//! the keys with `saltspring keyring new` and `saltspring keygen`, and keep them in a secret store, away
//! from the database and its backups.
//!
//! To try a rotation, run `saltspring keyring add` and then `saltspring keyring promote` on `keys.json`.
//! New rows then use the new key, and old ones still open.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, PoisonError};
use std::thread;
use std::time::Duration;

use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::keygen::SecretKey;
use saltspring::password::PasswordRules;

use super::App;

pub fn write_missing_files(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    // New keys would open nothing in an old database, so a lost key is an error and not replaced.
    if folder.join("accounts.db").exists() {
        return Ok(());
    }
    write_new(&folder.join("keys.json"), &Keyring::generate()?.expose_json())?;
    write_new(&folder.join("digest.key"), &SecretKey::generate()?.expose_hex())?;
    write_new(&folder.join("settings.toml"), include_str!("../settings.toml"))
}

/// Writes a file that only its owner can read, and leaves one that exists as it is.
fn write_new(path: &Path, text: &str) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        file => file?.write_all(text.as_bytes()),
    }
}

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
            rules: rules(&settings),
            settings,
        })
    }
}

/// A real service gives a far longer list, or goes on to a `PwnedFile` or a `PwnedQuery`.
fn rules(settings: &Settings) -> PasswordRules {
    PasswordRules::new(&settings.encoder()).service_name("Otter Bank").blocklist([
        "correct horse battery staple",
        "passwordpassword",
        "1234567890123456",
    ])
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
