//! The changes file: JSON Lines that `migrate` and `reencrypt` write, and `apply` reads.

mod counts;
mod journal;
mod leftovers;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use serde::{Deserialize, Serialize};

pub use counts::Counts;
pub use journal::Journal;
pub use leftovers::Leftovers;

/// No line is longer.
pub const MAX_LINE: u64 = 64 << 20;

/// A field that is not known may change what the others mean, so it is an error.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub id: String,
    pub old: String,
    pub new: String,
    /// The format whose settings were assumed in making `new`, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assumed: Option<String>,
    /// Whether `old` and `new` are the hex of what the column holds.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub binary: bool,
}

impl Change {
    /// The bytes that `new` takes in the column.
    pub fn new_length(&self) -> usize {
        if self.binary { self.new.len() / 2 } else { self.new.len() }
    }
}

/// The next whole line, and its length.
fn read_change(reader: &mut BufReader<File>) -> io::Result<Option<(Change, u64)>> {
    let mut line = Vec::new();
    let length = reader.take(MAX_LINE).read_until(b'\n', &mut line)?;
    // A kill can leave the last line torn.
    let change = line.strip_suffix(b"\n").and_then(|json| serde_json::from_slice(json).ok());
    Ok(change.map(|change| (change, length as u64)))
}
