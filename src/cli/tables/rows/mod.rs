//! User tables, read as a stream in flat memory.
//!
//! An export's reader or a database gives [`Records`]. [`Table`] makes rows of any
//! records: it chooses the columns, decodes binary ones and finds repeated ids.

mod causes;
pub mod cells;
mod columns;
pub mod json;
pub mod judge;
pub mod names;
pub mod record;
mod repeats;
mod row;
mod shard;
mod slot;
mod table;
mod wanted;

pub use causes::{Causes, Lines, Place};
pub use repeats::Repeats;
pub use row::{Cells, Id, Row};
pub use shard::Shard;
pub use slot::Slot;
pub use table::{Destination, Table};
pub use wanted::{Escapes, Filter, Other, Wanted};

/// The most bytes of one cell that are taken from a database, or written to one.
pub const MAX_CELL: usize = 16 << 20;

/// How much of the start is looked at, to name the kind and to choose the columns.
pub const SAMPLE_ROWS: usize = 2000;
pub const SAMPLE_BYTES: usize = 1 << 20;

/// The cause to give for the rows of [`Table::repeated_ids`].
pub const REPEATED_ID: &str =
    "its id is repeated from an earlier row: name a unique column with --id-column";
