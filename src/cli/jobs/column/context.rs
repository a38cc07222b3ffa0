//! The template of a context, such as `users.phone:{id}`, and its text for each row.

use anyhow::{Result, anyhow, bail};
use uuid::Uuid;

use crate::cli::tables::rows::{ExtraColumn, Row, Table, cells};
use crate::cli::terminal::output::note;
use crate::cli::terminal::paste::Command;
use crate::codec;

const ASKED_BY: &str = "beside {id}, a context's only placeholders are the names of columns";

pub struct Context(Vec<Piece>);

#[derive(Clone)]
enum Piece {
    Text(String),
    /// `column` is an index into [`Row::others`], or `None` for the id.
    Cell {
        name: String,
        column: Option<usize>,
        spelling: Spelling,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Spelling {
    AsRead,
    /// A UUID in lower case with dashes, as `{id:uuid}` asks for.
    Uuid,
    /// A number that zeros fill to this many characters, as `{id:06}` asks for.
    ZeroFilled(u8),
}

impl Context {
    /// Adds the columns that `template` names to `others`. A misspelt one would bind every value to a text
    /// that the service never gives, so the table must have them all.
    pub fn parse(template: &str, id_columns: usize, others: &mut Vec<ExtraColumn>) -> Result<Self> {
        let (mut pieces, mut rest) = (Vec::new(), template);
        while let Some(at) = rest.find('{') {
            let inside = rest[at + 1..].split_once('}').map(|(inside, _)| inside);
            let Some((inside, (name, spelling))) =
                inside.and_then(|inside| Some((inside, placeholder(inside)?)))
            else {
                if let Some(inside) = inside.filter(|inside| !inside.contains(['{', '"'])) {
                    note(format_args!(
                        "note: {{{inside}}} is no placeholder, so every context holds it as it is"
                    ));
                }
                pieces.push(Piece::Text(rest[..=at].to_owned()));
                rest = &rest[at + 1..];
                continue;
            };
            let column = match name {
                "id" if id_columns == 1 => None,
                "" => bail!(ASKED_BY),
                // With a composite key, `{id}` is only a column of that name.
                _ => {
                    others.push(ExtraColumn { name: name.to_owned(), asked_by: ASKED_BY });
                    Some(others.len() - 1)
                }
            };
            pieces.push(Piece::Text(rest[..at].to_owned()));
            pieces.push(Piece::Cell { name: name.to_owned(), column, spelling });
            rest = &rest[at + inside.len() + 2..];
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Ok(Self(pieces))
    }

    pub fn of(&self, row: &Row) -> Result<String> {
        let mut context = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => context += text,
                Piece::Cell { name, column, spelling } => {
                    let (cell, is_bytes) = match column {
                        Some(index) => (
                            row.others[*index].as_deref().unwrap_or_default(),
                            row.others_are_bytes[*index],
                        ),
                        None => (row.id.parts()[0].as_str(), row.id_is_bytes),
                    };
                    context += &spelling
                        .of(cell, is_bytes)
                        .map_err(|fault| anyhow!("its {name} {fault}"))?;
                }
            }
        }
        Ok(context)
    }

    /// This context with the zeros of the table's `ZEROFILL` columns, if it names any of those.
    pub fn with_zeros(&self, table: &Table) -> Option<Self> {
        let (mut pieces, mut differs) = (self.0.clone(), false);
        for piece in &mut pieces {
            let Piece::Cell { column, spelling, .. } = piece else { continue };
            let field = match column {
                Some(index) => table.columns.asked.get(*index),
                None => table.columns.id.first(),
            };
            if let (Spelling::AsRead, Some(width)) = (*spelling, table.zero_filled(field?)) {
                (*spelling, differs) = (Spelling::ZeroFilled(width), true);
            }
        }
        differs.then_some(Self(pieces))
    }

    /// What to do about a value that only this result of [`with_zeros`](Self::with_zeros) opens.
    pub fn advice_on_zeros(&self) -> String {
        let template = self.0.iter().map(|piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Cell { name, spelling, .. } => match spelling {
                Spelling::AsRead => format!("{{{name}}}"),
                Spelling::Uuid => format!("{{{name}:uuid}}"),
                Spelling::ZeroFilled(width) => format!("{{{name}:0{width}}}"),
            },
        });
        let command =
            Command::new("reencrypt").option("--old-context", [String::from_iter(template)]);
        format!(
            "its context has the zeros of a ZEROFILL column: move it with `{command}`, or if your \
             service spells the zeros too, give that template as --context"
        )
    }
}

impl Spelling {
    /// The cell as a context holds it, or what is wrong with it.
    fn of(self, cell: &str, is_bytes: bool) -> Result<String, &'static str> {
        let is_number = || cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        match self {
            _ if cell.is_empty() => Err("is empty, and its context needs one"),
            Self::Uuid => uuid(cell, is_bytes).ok_or("is not a UUID"),
            _ if cell != cell.trim() => Err(
                "has white space around it, which would be in its context: trim it in the export",
            ),
            Self::AsRead => Ok(cell.to_owned()),
            Self::ZeroFilled(width) if is_number() => Ok(format!("{cell:0>0$}", width.into())),
            Self::ZeroFilled(_) => {
                Err("is not an unsigned number, so it cannot be filled with zeros")
            }
        }
    }
}

/// The parts of `name`, `name:uuid` or `name:06`. Other text in braces, such as JSON, is only text.
fn placeholder(inside: &str) -> Option<(&str, Spelling)> {
    let (name, spelling) = match inside.split_once(':') {
        None => (inside, Spelling::AsRead),
        Some((name, "uuid")) => (name, Spelling::Uuid),
        Some((name, width)) => (name, Spelling::ZeroFilled(width.strip_prefix('0')?.parse().ok()?)),
    };
    name.chars().all(|c| c.is_alphanumeric() || "_-. ".contains(c)).then_some((name, spelling))
}

/// Spells a UUID in lower case with dashes, given any usual spelling or its 16 bytes.
fn uuid(cell: &str, is_bytes: bool) -> Option<String> {
    // Bytes that happen to be text come as that text. An export may not say that they are bytes, and
    // then a name of 16 letters must not pass for a UUID.
    let as_bytes = || (cell.len() == 16 && (is_bytes || !cell.is_ascii())).then(|| cell.into());
    let as_text =
        || Some(codec::from_hex(&cell.trim_matches(['{', '}']).replace('-', ""))?.into_vec());
    let bytes = cells::marked_hex(cell).or_else(as_bytes).or_else(as_text)?;
    Some(Uuid::from_slice(&bytes).ok()?.to_string())
}
