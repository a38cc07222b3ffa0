//! From an object to cells, with names such as `fields.password` for what is nested.

use base64ct::{Base64, Encoding};
use serde_json::Result;
use serde_json::value::RawValue;

use crate::cli::tables::exports::fields::{Fields, MAX_NAME};
use crate::cli::tables::rows::json::{self, Members};
use crate::cli::tables::rows::record::Cell;

const MAX_DEPTH: usize = 16;

/// The cells of the object `text`, which has `members`.
pub fn flatten(text: &str, members: &Members, fields: &mut Fields) -> Result<Vec<Cell>> {
    let cells = Vec::with_capacity(members.len());
    let mut flattener = Flattener { fields, cells, path: String::new() };
    flattener.object(text, members, 0)?;
    Ok(flattener.cells)
}

struct Flattener<'a> {
    fields: &'a mut Fields,
    cells: Vec<Cell>,
    path: String,
}

impl Flattener<'_> {
    fn object(&mut self, text: &str, members: &Members, depth: usize) -> Result<()> {
        if let Some(cell) = keycloak_credential(text, members).or_else(|| mongo_binary(members)) {
            self.set(cell);
            return Ok(());
        }
        let parent = self.path.len();
        for (name, value) in members.iter() {
            // MongoDB's `{"$oid": …}` and its like only give a value's type.
            if !(name.starts_with('$') && members.len() == 1) {
                self.path.push_str(if parent == 0 { "" } else { "." });
                self.path.push_str(name);
            }
            self.value(value, depth + 1)?;
            self.path.truncate(parent);
        }
        Ok(())
    }

    fn value(&mut self, text: &str, depth: usize) -> Result<()> {
        match text.as_bytes() {
            _ if self.path.len() > MAX_NAME => {}
            [b'{' | b'[', ..] if depth > MAX_DEPTH => {
                self.set(Cell::Doubtful("it nests too deeply"))
            }
            [b'{', ..] => self.object(text, &Members::parse(text)?, depth)?,
            [b'[', ..] => {
                for item in serde_json::from_str::<Vec<&RawValue>>(text)? {
                    self.value(item.get(), depth + 1)?;
                }
            }
            _ => self.set(json::scalar(text)),
        }
        Ok(())
    }

    fn set(&mut self, cell: Cell) {
        self.fields.set(&mut self.cells, &self.path, cell);
    }
}

/// Keycloak's stored value is its whole credential, on one line. Other types are not passwords.
fn keycloak_credential(text: &str, members: &Members) -> Option<Cell> {
    members
        .get("secretData")
        .and(members.get("credentialData"))
        .or(members.get("hashedSaltedValue"))?;
    let is_password = members.text("type").is_none_or(|kind| kind == "password");
    Some(if is_password { Cell::Text(without_spaces(text)) } else { Cell::Null })
}

/// `{"$binary": {"base64": …}}`, or the older `{"$binary": …}`.
fn mongo_binary(members: &Members) -> Option<Cell> {
    let binary = members.get("$binary")?;
    let encoded = members.text("$binary").or_else(|| Members::parse(binary).ok()?.text("base64"));
    let bytes = encoded.and_then(|encoded| Base64::decode_vec(&encoded).ok());
    Some(bytes.map_or(Cell::Doubtful("its base64 is damaged"), Cell::Bytes))
}

/// `json` without the white space between its parts.
fn without_spaces(json: &str) -> String {
    let (mut in_string, mut escaped) = (false, false);
    let is_kept = |&character: &char| {
        in_string ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        in_string || !character.is_ascii_whitespace()
    };
    json.chars().filter(is_kept).collect()
}
