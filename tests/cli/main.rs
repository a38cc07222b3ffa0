//! The command, as transcripts.

#[path = "../common/mod.rs"]
mod common;

mod ciphers;
mod keyring;
mod locks;
#[cfg(unix)]
mod manual;
mod migrate;
mod passwords;
mod settings;
mod shell;
mod tables;
