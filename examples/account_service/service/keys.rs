//! Keys and settings: how they are made at the first start, and how a running service takes up new ones.
//!
//! All of them go in one folder here, so that the example starts with one command. In production, make
//! the keys with `saltspring keyring new` and `saltspring keygen`, and keep them in a secret store, away
//! from the database and its backups.
//!
//! To try a rotation, run these in that folder while the service runs:
//!
//! ```sh
//! saltspring keyring add keys.json
//! saltspring keyring promote keys.json && sleep 6    # until the service has reloaded
//! saltspring sync accounts.db --settings settings.toml
//! saltspring check accounts.db --settings settings.toml
//! ```

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::keygen::{CodeKey, SecretKey};

use super::App;

pub const SETTINGS: &str = "settings.toml";

pub fn write_missing_files(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    // New keys would open nothing in an old database, so a lost key is an error and not replaced.
    if folder.join("accounts.db").exists() {
        return Ok(());
    }
    write_new(&folder.join("keys.json"), &Keyring::generate()?.expose_json())?;
    write_new(&folder.join("seals.json"), &Keyring::generate()?.expose_json())?;
    write_new(&folder.join("index.key"), &SecretKey::generate()?.expose_hex())?;
    write_new(&folder.join("codes.key"), &SecretKey::generate()?.expose_hex())?;
    write_new(&folder.join(SETTINGS), include_str!("../settings.toml"))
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

/// Every recovery code's digest depends on this key, so it is read once and never replaced.
pub fn load_code_key(folder: &Path) -> io::Result<CodeKey> {
    Ok(CodeKey::new(&SecretKey::from_hex(&fs::read_to_string(folder.join("codes.key"))?)?)?)
}

impl App {
    /// A keyring whose file is damaged stays as it was.
    pub fn reload_keys(&self) -> saltspring::Result<()> {
        self.settings.keys().reload()?;
        // The keyring of sealed hashes is part of the encoder, so the pool gets a new one.
        self.pool.set_encoder(Settings::from_file(self.folder.join(SETTINGS))?.encoder())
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
