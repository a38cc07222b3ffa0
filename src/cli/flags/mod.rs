//! The flags that several subcommands share, and the plain descriptions that they stand for.

pub mod column;
#[cfg(feature = "db")]
pub mod declared;
pub mod table;
