//! The work that the command does on a whole table.
//!
//! The [`Runner`] takes rows through a [`Job`], and hands what that makes of them to a sink. `file` is the sink
//! that writes a changes file, and `database` the one that writes to a live table. `column` is the job for an
//! encrypted column. Nothing here parses arguments.
//!
//! These are the steps of `sync`. Paths outside `settings` and `columns` are under `cli`.
//!
//! 1. `settings/columns.rs` makes a `Declaration` of each column, and `jobs/live.rs` finds its table and key.
//! 2. `tables/databases/read.rs` reads the rows a page at a time, and `jobs/runner.rs` shares them among the cores.
//! 3. `jobs/column/row.rs` makes the `Rewrite` that brings a row to its goal. It opens and encrypts through
//!    `columns/declaration.rs`, as the service does.
//! 4. `jobs/column/census` counts the rows, and objects if they show a wrong keyring, context, type or index.
//! 5. `jobs/sync` checks rights and widths. If no column has an objection, it makes a second pass, and `sink.rs`
//!    there hands the rewrites to the connections.
//! 6. `tables/databases/write.rs` writes a batch of rows in a short transaction, each only if it is as it was read.
//!
//! `check` stops after step 4. `reencrypt` and `reindex` take their `Declaration` from flags, and `jobs/changes.rs`
//! turns each `Rewrite` into a line of a changes file. `apply` checks that file in `jobs/database.rs`, and ends in
//! step 6. `migrate` has its own job on the same runner.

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
