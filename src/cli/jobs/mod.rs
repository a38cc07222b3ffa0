//! The work that the command does on a whole table.
//!
//! The [`Runner`] takes rows through a [`Job`], and hands what that makes of them to a sink. `file` is the sink
//! that writes a changes file, and `database` the one that writes to a live table. `column` is the job for an
//! encrypted column. Nothing here parses arguments.

pub mod changes;
pub mod column;
#[cfg(feature = "db")]
pub mod database;
pub mod file;
#[cfg(feature = "db")]
pub mod live;
mod runner;
#[cfg(feature = "db")]
pub mod sync;

pub use runner::{Input, Job, Runner, Verdict, cores};
