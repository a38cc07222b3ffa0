//! The library through its public API, in one binary so that it links once.

#[path = "../common/mod.rs"]
mod common;

mod advice;
mod batch;
#[cfg(feature = "foreign")]
mod catalogue;
#[cfg(feature = "db")]
mod columns;
mod config;
#[cfg(all(feature = "keyring", feature = "serde"))]
mod declared;
#[cfg(all(feature = "keyring", feature = "serde"))]
mod declared_keys;
mod decoys;
mod delegating;
#[cfg(all(feature = "foreign", feature = "serde"))]
mod detect;
mod encoders;
mod encryptors;
#[cfg(feature = "keyring")]
mod field;
mod fixtures;
#[cfg(feature = "foreign")]
mod foreign;
mod info;
#[cfg(feature = "jasypt")]
mod jasypt;
mod keygen;
#[cfg(feature = "keyring")]
mod keyring;
#[cfg(feature = "keyring")]
mod keyset;
mod limits;
mod login;
#[cfg(feature = "nfc")]
mod nfc;
mod password4j;
mod pool;
mod pool_held;
mod pool_reload;
mod pool_reply;
mod pool_rig;
mod pool_shutdown;
#[cfg(feature = "foreign")]
mod preparations;
mod presets;
mod properties;
mod pwned;
#[cfg(feature = "foreign")]
mod recipes;
#[cfg(all(feature = "foreign", feature = "keyring"))]
mod repeatable;
#[cfg(feature = "rsa")]
mod rsa;
#[cfg(all(feature = "foreign", feature = "keyring", feature = "rsa"))]
mod samples;
mod screening;
#[cfg(feature = "keyring")]
mod sealing;
#[cfg(all(feature = "foreign", feature = "keyring", feature = "serde"))]
mod settings;
#[cfg(feature = "foreign")]
mod sources;
mod spring_vectors;
mod stored;
#[cfg(feature = "keyring")]
mod stream;
#[cfg(all(feature = "foreign", feature = "keyring"))]
mod upgrade;
mod wrap;
mod writer;
mod wrong_accepts;
