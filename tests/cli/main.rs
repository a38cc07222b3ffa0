//! The command, as transcripts.

#[path = "../common/mod.rs"]
mod common;

#[cfg(feature = "db")]
mod addresses;
#[cfg(feature = "db")]
mod apply;
#[cfg(feature = "db")]
mod apply_keys;
mod audit;
mod ciphers;
mod ciphers_options;
mod ciphers_setting;
#[cfg(feature = "db")]
mod column_guards;
#[cfg(feature = "db")]
mod column_job;
mod commands;
#[cfg(feature = "db")]
mod databases;
mod detect;
mod exports;
mod exports_delimited;
mod exports_readers;
mod jasypt;
#[cfg(feature = "db")]
mod journal;
mod key_files;
mod keyring;
#[cfg(unix)]
mod manual;
mod master_keyring;
mod migrate;
mod migrate_plan;
mod reencrypt;
#[cfg(feature = "db")]
mod reindex;
#[cfg(feature = "db")]
mod rows;
mod settings;
mod shell;
mod source;
mod streams;
#[cfg(feature = "db")]
mod sync;
#[cfg(feature = "db")]
mod sync_back;
#[cfg(feature = "db")]
mod sync_from;
#[cfg(feature = "db")]
mod sync_guards;
#[cfg(feature = "db")]
mod sync_keys;
#[cfg(feature = "db")]
mod sync_live;
#[cfg(feature = "db")]
mod sync_live_service;
#[cfg(feature = "db")]
mod sync_races;
#[cfg(unix)]
mod terminal;
mod vectors;
