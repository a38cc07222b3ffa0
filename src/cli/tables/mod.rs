//! Tables. `rows` is the one model of a row, which `exports` and `databases` both fill. `source` opens
//! either, and `changes` holds what is to be written back.

// Only the fuzzers see these types from outside. They have no `Debug`, as they may hold secrets.
#![cfg_attr(fuzzing, allow(missing_debug_implementations))]

pub mod changes;
#[cfg(feature = "db")]
pub mod databases;
pub mod exports;
pub mod location;
pub mod rows;
pub mod source;
pub mod spool;
