//! The first start: keys, settings and tables.
//!
//! All of it goes in one folder here, so that the example starts with one command. In production,
//! make the keys with `saltspring keyring new` and `saltspring keygen`, and keep them in a secret
//! store, away from the database and its backups.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use saltspring::encrypt::Keyring;
use saltspring::keygen::SecretKey;
use sqlx::SqlitePool;
use sqlx::sqlite::SqliteConnectOptions;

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

pub async fn open_database(folder: &Path) -> sqlx::Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(folder.join("accounts.db"));
    let db = SqlitePool::connect_with(options.create_if_missing(true)).await?;
    sqlx::raw_sql(include_str!("../schema.sql")).execute(&db).await?;
    Ok(db)
}

/// Leaves a file that exists as it is.
fn write_new(path: &Path, text: &str) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        file => file?.write_all(text.as_bytes()),
    }
}
