//! The command, as transcripts.

#[path = "../common/mod.rs"]
mod common;

mod ciphers;
mod config_values;
mod encodings;
mod exports;
mod jasypt;
mod key_files;
mod keyring;
mod locks;
#[cfg(unix)]
mod manual;
mod master;
mod migrate;
mod passwords;
mod readers;
mod reports;
mod settings;
mod shell;
mod streams;
mod tables;
