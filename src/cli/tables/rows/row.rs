//! One row of a table, whichever source it is from.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::password::with_salt;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::causes::Position;
use super::json::Members;
use super::names;
use super::record::{self, Cell};

/// Cells by their columns' names. SQL's null is empty.
pub type Cells = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub line: u64,
    /// The row's number among those that start on `line`, counted from 1.
    pub row_in_line: u64,
    /// The id is empty unless an id column was asked for.
    pub id: Id,
    /// The key of a database's row, which has no line to be found by. An export's row has none, and it is left
    /// out where `id_is_key`.
    #[serde(default)]
    pub key: Vec<String>,
    #[serde(default)]
    pub id_is_key: bool,
    /// The column's contents, which are empty for null, or else why the row cannot be trusted.
    pub value: Result<String, String>,
    pub is_null: bool,
    pub is_number: bool,
    /// Whether `value` is the hex of bytes that are not text. A hash never is.
    pub is_binary: bool,
    /// The salt, if a salt column was asked for. Null gives an empty one.
    pub salt: Option<String>,
    /// Keycloak keeps a hash's settings in this second column.
    pub credential_data: Option<String>,
    /// The further columns that were asked for, in order, with `None` for null.
    #[serde(skip)]
    pub others: Vec<Option<String>>,
    /// Whether the id's first column, and each of `others`, holds bytes. Printable bytes come as
    /// text, so the text does not show it.
    #[serde(skip)]
    pub id_is_bytes: bool,
    #[serde(skip)]
    pub others_are_bytes: Vec<bool>,
    /// Every cell that is used beside the id and the value, including the salt and the filters'
    /// columns.
    pub cells: Cells,
    /// A paged row's cells as they were read, each at its column's index, with null in those that are not used.
    #[serde(skip)]
    pub record: Vec<Cell>,
}

/// A row's key. A changes file holds it in this form.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Id {
    One(String),
    Composite(Vec<String>),
}

impl Row {
    /// Makes a row that has nothing but a position and a value.
    pub fn of(Position { line, row }: Position, value: Result<String, String>) -> Self {
        let (id, cells) = (Id::One(String::new()), Cells::new());
        Self {
            line,
            row_in_line: row,
            id,
            key: Vec::new(),
            id_is_key: false,
            value,
            is_null: false,
            is_number: false,
            is_binary: false,
            salt: None,
            credential_data: None,
            others: Vec::new(),
            id_is_bytes: false,
            others_are_bytes: Vec::new(),
            cells,
            record: Vec::new(),
        }
    }

    pub fn position(&self) -> Position {
        Position { line: self.line, row: self.row_in_line }
    }

    /// Names a database's row for a report, unless its key might be a hash.
    pub fn live_id(&self) -> Option<String> {
        let key = if self.id_is_key { self.id.parts() } else { &self.key };
        if key.is_empty() { None } else { names::safe_id(key) }
    }

    /// Joins `value` with the rest of its hash from any other column, which is the text that the
    /// encoder reads.
    pub fn stored<'a>(&self, value: &'a str) -> Cow<'a, str> {
        let whole = self.credential_data.as_ref().and_then(|data| keycloak_value(value, data));
        match (whole, &self.salt) {
            (Some(whole), _) => whole.into(),
            (_, Some(salt)) => with_salt(value, salt).into(),
            _ => value.into(),
        }
    }

    /// Undoes [`stored`](Self::stored) for a Keycloak credential, of which the column holds only
    /// one part.
    pub fn for_column(&self, stored: String) -> String {
        let own = self
            .credential_data
            .as_ref()
            .and_then(|_| Members::parse(&stored).ok()?.text("secret_data"));
        own.filter(|own| self.stored(own) == stored).unwrap_or(stored)
    }

    /// Estimates the bytes of memory that the row takes.
    pub fn size(&self) -> usize {
        let (Ok(value) | Err(value)) = &self.value;
        let others = self.id.parts().iter().chain(self.cells.values()).chain(&self.salt);
        let others = others.chain(self.others.iter().flatten()).map(String::len).sum::<usize>();
        size_of::<Self>() + value.len() + others + record::size(&self.record)
    }
}

/// Joins Keycloak's two columns into one stored value, if `secret_data` is still in Keycloak's form.
pub fn keycloak_value(secret_data: &str, credential_data: &str) -> Option<String> {
    Members::parse(secret_data).ok()?.get("value")?;
    Some(json!({"secret_data": secret_data, "credential_data": credential_data}).to_string())
}

impl Id {
    pub fn of(mut parts: Vec<String>) -> Self {
        if parts.len() > 1 {
            Self::Composite(parts)
        } else {
            Self::One(parts.pop().unwrap_or_default())
        }
    }

    pub fn parts(&self) -> &[String] {
        match self {
            Self::One(id) => std::slice::from_ref(id),
            Self::Composite(parts) => parts,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.parts().iter().all(String::is_empty)
    }

    /// Gives a text that no other id of the table has. It must never change, as shards are chosen
    /// by it.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::One(id) => id.into(),
            Self::Composite(parts) => json!(parts).to_string().into(),
        }
    }
}
