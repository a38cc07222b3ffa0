//! The one model of a table, which is read as a stream in flat memory.
//!
//! An export's reader or a database gives [`Records`](record::Records). [`Table`] makes rows of
//! them: it chooses the columns, decodes binary ones and finds repeated ids.

mod causes;
pub mod cells;
mod columns;
pub mod json;
pub mod names;
pub mod recogniser;
pub mod record;
mod repeats;
mod row;
mod selection;
mod table;

pub use causes::{Causes, Lines, Position};
pub use columns::FieldPath;
pub use repeats::Repeats;
#[cfg(feature = "db")]
pub use row::keycloak_value;
pub use row::{Cells, Id, Row};
pub use selection::{Escapes, ExtraColumn, Filter, Selection, Shard};
pub use table::{Destination, Table};

/// The most bytes of one cell that are taken from a database, or written to one.
pub const MAX_CELL: usize = 16 << 20;

/// How much of a table's start is looked at, to tell its kind and to choose its columns.
pub const SAMPLE_ROWS: usize = 2000;
pub const SAMPLE_BYTES: usize = 1 << 20;

/// The cause to give for the rows of [`Table::repeated_ids`].
pub const REPEATED_ID: &str =
    "its id is repeated from an earlier row: name a unique column with --id-column";
