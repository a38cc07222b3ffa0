//! The library through its public API, in one binary so that it links once.

#[path = "../common/mod.rs"]
mod common;

#[cfg(feature = "foreign")]
mod catalogue;
#[cfg(feature = "db")]
mod columns;
mod config;
mod damage;
mod delegating;
#[cfg(all(feature = "foreign", feature = "serde"))]
mod detect;
mod encoders;
mod encryptors;
mod facts;
#[cfg(feature = "keyring")]
mod field;
mod fixtures;
#[cfg(feature = "foreign")]
mod foreign;
mod gate;
#[cfg(feature = "jasypt")]
mod jasypt;
mod keygen;
#[cfg(feature = "keyring")]
mod keyring;
#[cfg(feature = "keyring")]
mod keyset;
mod lanes;
mod lifting;
mod limits;
mod locks;
mod login;
mod metrics;
#[cfg(feature = "foreign")]
mod more_hashes;
#[cfg(feature = "foreign")]
mod more_logins;
#[cfg(feature = "nfc")]
mod nfc;
mod padding;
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
mod refusals;
#[cfg(all(feature = "foreign", feature = "keyring"))]
mod repeatable;
#[cfg(feature = "rsa")]
mod rsa;
mod rules;
#[cfg(all(feature = "foreign", feature = "keyring", feature = "rsa"))]
mod samples;
#[cfg(feature = "keyring")]
mod sealing;
#[cfg(all(feature = "foreign", feature = "keyring", feature = "serde"))]
mod settings;
#[cfg(feature = "foreign")]
mod sources;
mod spring_vectors;
#[cfg(feature = "keyring")]
mod stream;
#[cfg(all(feature = "foreign", feature = "keyring"))]
mod upgrade;
mod wrapping;
mod wrong_accepts;
