//! One module for each subcommand.

#[cfg(feature = "db")]
pub mod apply;
pub mod audit;
#[cfg(feature = "db")]
pub mod check;
pub mod completions;
pub mod decrypt;
pub mod detect;
pub mod encrypt;
pub mod hash;
pub mod inspect;
pub mod kernels;
pub mod keygen;
pub mod keyring;
pub mod migrate;
pub mod reencrypt;
pub mod reindex;
#[cfg(feature = "db")]
pub mod sync;
pub mod tune;
pub mod verify;
