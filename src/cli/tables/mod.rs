//! Tables. `rows` is the one model of a row, which `exports` and `databases` both fill. `source` opens
//! either, and `changes` holds what is to be written back.

pub mod changes;
#[cfg(feature = "db")]
pub mod databases;
pub mod exports;
pub mod location;
pub mod rows;
pub mod source;
pub mod spool;
