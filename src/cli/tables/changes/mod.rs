//! The changes file: JSON Lines that `migrate`, `reencrypt` and `reindex` write, and `apply` reads.
//!
//! This module has the format of a line. `journal` writes the file, and `edits` reads it for a database.

#[cfg(any(feature = "db", fuzzing))]
mod edits;
mod journal;

use std::io::{self, BufRead, Read};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use crate::codec;
use crate::encrypt::Keyring;
use serde::{Deserialize, Serialize};

#[cfg(any(feature = "db", fuzzing))]
pub use edits::{Edit, Entry, Reader};
#[cfg(fuzzing)]
pub use journal::Saved;
pub use journal::{Earlier, Journal};

use crate::cli::tables::rows::{Cells, Id, MAX_CELL, Row};

/// A line has room for an old and a new value in hex, and for the row's other cells.
const MAX_LINE: usize = 5 * MAX_CELL;

/// One line of the file. A field that is not known may change what the others mean, so it is an error.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub id: Id,
    pub old: String,
    pub new: String,
    /// The table and the columns that it is for, as far as its source named them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub table: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub id_columns: Vec<String>,
    /// What `new` and `old` are bound to, if they are a keyring's, so that `apply` can open them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub context: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_context: Option<String>,
    /// Where the keyring or the settings that made it are, so that `apply` can check the values when it is given
    /// no other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys: Option<KeyFile>,
    /// The row's other cells that `new` was made from.
    #[serde(default, skip_serializing_if = "Cells::is_empty")]
    pub cells: Cells,
    /// The format or scheme whose settings were assumed in making `new`, where a wrong guess cannot be corrected later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assumed: Option<String>,
    /// Whether `old` and `new` are the hex of what the column holds.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub binary: bool,
    /// Whether `old` and the cells are the hex of a keyring's ciphertexts, as they would show plain text.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub encrypted: bool,
    /// Whether an empty `old` stands for SQL's null.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub null: bool,
    /// Whether `old` was one of SQLite's numbers.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub number: bool,
    /// Whether it is refused for a table that lacks one of the cells.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_cells: bool,
}

/// A file that gives a keyring.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KeyFile {
    Keyring(PathBuf),
    Settings(PathBuf),
}

impl KeyFile {
    /// The first of the two that is given, if a later command can read it again from any folder.
    pub fn of(keyring: Option<&Path>, settings: Option<&Path>) -> Option<Self> {
        // Links are not resolved, as a mounted secret is replaced by changing one.
        let path = path::absolute(keyring.or(settings)?).ok()?;
        let is_descriptor =
            ["/dev/fd", "/dev/stdin", "/proc"].iter().any(|it| path.starts_with(it));
        let is_lasting = path.is_file() && !is_descriptor && path.to_str().is_some();
        is_lasting
            .then(|| if keyring.is_some() { Self::Keyring(path) } else { Self::Settings(path) })
    }
}

impl Change {
    pub fn of(row: &Row, old: &str, new: String) -> Self {
        let (id, cells) = (row.id.clone(), row.cells.clone());
        Self {
            id,
            old: old.to_owned(),
            new,
            table: None,
            column: None,
            id_columns: Vec::new(),
            context: None,
            old_context: None,
            keys: None,
            cells,
            assumed: None,
            binary: false,
            encrypted: false,
            null: false,
            number: row.is_number,
            needs_cells: false,
        }
    }

    /// Encrypts `old` and the cells, for a change that was made from plain text.
    pub fn encrypt(mut self, keyring: &Keyring) -> crate::Result<Self> {
        let context = self.binding();
        for text in self.cells.values_mut().chain([&mut self.old]) {
            *text = codec::hex(&keyring.encrypt_with_context(text.as_bytes(), context.as_bytes())?);
        }
        // The context is dropped, as it may show the cells. It is not needed, as the key that opens `old` is
        // that of `new` too.
        Ok(Self { encrypted: true, context: None, ..self })
    }

    pub fn decrypt(mut self, keyring: &Keyring) -> Result<Self> {
        let context = self.binding();
        for text in self.cells.values_mut().chain([&mut self.old]) {
            let ciphertext = codec::from_hex(text).context("it is not hex")?;
            let plaintext = keyring.decrypt_with_context(&ciphertext, context.as_bytes())?;
            *text = String::from_utf8(plaintext).map_err(|_| anyhow!("it is not text"))?;
        }
        Ok(Self { encrypted: false, ..self })
    }

    fn binding(&self) -> String {
        format!("saltspring change v1:{}", self.id.text())
    }

    /// The bytes that `new` takes in the column.
    pub fn new_length(&self) -> usize {
        if self.binary { self.new.len() / 2 } else { self.new.len() }
    }

    /// Its line in the file. It is an error if `apply` could not read the line, or a later run the new value.
    pub fn line(&self) -> Result<Vec<u8>, &'static str> {
        let mut line = serde_json::to_vec(self).map_err(|_| "its change is not JSON")?;
        line.push(b'\n');
        match line.len() <= MAX_LINE && self.new_length() <= MAX_CELL {
            true => Ok(line),
            false => Err("its change would be over the limit of 16 MiB for a cell"),
        }
    }
}

/// Puts the next line in `line`, and gives its whole length. One that is over [`MAX_LINE`] is cut.
fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<usize> {
    line.clear();
    let length = reader.take(MAX_LINE as u64).read_until(b'\n', line)?;
    let is_cut = length == MAX_LINE && !line.ends_with(b"\n");
    Ok(length + if is_cut { reader.skip_until(b'\n')? } else { 0 })
}
