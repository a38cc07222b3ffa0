//! The changes file: JSON Lines that `migrate`, `reencrypt` and `reindex` write, and `apply` reads.

mod change;
mod counts;
mod journal;
mod partial;
#[cfg(any(feature = "db", fuzzing))]
mod reader;
mod saved;

pub use change::{Change, KeyFile};
pub use counts::Counts;
pub use journal::Journal;
#[cfg(any(feature = "db", fuzzing))]
pub use reader::{Edit, Entry, Reader};
pub use saved::Earlier;
#[cfg(fuzzing)]
pub use saved::Saved;
