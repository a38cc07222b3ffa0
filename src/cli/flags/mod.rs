//! The flags that several subcommands share, and the plain descriptions that they stand for.

pub mod column;
pub mod table;
