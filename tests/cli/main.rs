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
#[cfg(feature = "db")]
mod column_guards;
#[cfg(feature = "db")]
mod column_job;
#[cfg(all(unix, feature = "db"))]
mod column_job_on_postgres;
mod config_values;
#[cfg(feature = "db")]
mod databases;
mod detect;
mod encodings;
mod exports;
mod jasypt;
mod java;
#[cfg(feature = "db")]
mod journal;
mod key_files;
mod keyring;
#[cfg(unix)]
mod manual;
mod master_keyring;
mod migrate;
mod migrate_plan;
mod passwords;
mod readers;
mod reencrypt;
#[cfg(feature = "db")]
mod reindex;
#[cfg(feature = "db")]
mod rows;
mod settings;
mod shell;
mod source;
mod streams;
mod tables;
#[cfg(unix)]
mod terminal;
mod text;
mod vectors;
