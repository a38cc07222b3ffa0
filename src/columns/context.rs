//! The template of a context, such as `users.phone:{id}`, and its text for each row.

use std::borrow::Cow;
use std::fmt;

use crate::{Error, ErrorKind, Result, codec};

#[derive(Clone, Default)]
pub(crate) struct Context {
    pieces: Vec<Piece>,
    /// Whether a colon or a backslash in a cell gets a backslash before it. Otherwise the composite keys
    /// (`a:b`, `c`) and (`a`, `b:c`) would share a context.
    escapes: bool,
}

#[derive(Clone)]
enum Piece {
    Text(String),
    Cell(Placeholder),
}

/// A column, and how to spell its cells.
#[derive(Clone)]
pub(crate) struct Placeholder {
    pub column: String,
    pub spelling: Spelling,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spelling {
    AsRead,
    /// A UUID in lower case with dashes, as `{id:uuid}` asks for.
    Uuid,
    /// A number that zeros fill to this many characters, as `{id:06}` asks for.
    ZeroFilled(u8),
}

/// A cell of an id or a tenant. Bytes that are not text come as `0x` and hex.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub text: &'a str,
    pub is_bytes: bool,
}

impl Context {
    /// The column's name and each part of the id, with colons between them.
    pub(crate) fn of_column(name: &str, id: &[Placeholder]) -> Self {
        let mut pieces = vec![Piece::Text(name.to_owned())];
        for part in id {
            pieces.extend([Piece::Text(":".to_owned()), Piece::Cell(part.clone())]);
        }
        Self { pieces, escapes: id.len() > 1 }
    }

    /// Text in braces that is no placeholder, such as JSON, is only text. `stray` is told of any that may be
    /// a misspelt one.
    pub(crate) fn parse(template: &str, mut stray: impl FnMut(&str)) -> Self {
        let (mut pieces, mut rest) = (Vec::new(), template);
        while let Some((before, after)) = rest.split_once('{') {
            pieces.push(Piece::Text(before.to_owned()));
            let (inside, beyond) = after.split_once('}').unwrap_or(("{", ""));
            if let Some(placeholder) = Placeholder::parse(inside) {
                pieces.push(Piece::Cell(placeholder));
                rest = beyond;
                continue;
            }
            if !inside.contains(['{', '"']) {
                stray(inside);
            }
            pieces.push(Piece::Text("{".to_owned()));
            rest = after;
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Self { pieces, escapes: false }
    }

    pub(crate) fn placeholders(&self) -> impl Iterator<Item = &Placeholder> {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Text(_) => None,
            Piece::Cell(placeholder) => Some(placeholder),
        })
    }

    /// The context of the row whose cells `cell` gives by their columns' names.
    pub(crate) fn of<'a>(&self, cell: impl Fn(&str) -> Part<'a>) -> Result<String> {
        let mut context = String::with_capacity(64);
        for piece in &self.pieces {
            match piece {
                Piece::Text(text) => context += text,
                Piece::Cell(placeholder) => {
                    let text = placeholder.spell(cell(&placeholder.column))?;
                    match self.escapes {
                        true => context += &text.replace('\\', r"\\").replace(':', r"\:"),
                        false => context += &text,
                    }
                }
            }
        }
        Ok(context)
    }

    /// This context with zeros before each number that `width` gives a width for, if it gives any.
    pub(crate) fn with_zeros(&self, width: impl Fn(&str) -> Option<u8>) -> Option<Self> {
        let (mut filled, mut differs) = (self.clone(), false);
        for piece in &mut filled.pieces {
            if let Piece::Cell(Placeholder { column, spelling: spelling @ Spelling::AsRead }) =
                piece
                && let Some(width) = width(column)
            {
                (*spelling, differs) = (Spelling::ZeroFilled(width), true);
            }
        }
        differs.then_some(filled)
    }
}

/// The template.
impl fmt::Display for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => f.write_str(text),
            Piece::Cell(Placeholder { column, spelling }) => match spelling {
                Spelling::AsRead => write!(f, "{{{column}}}"),
                Spelling::Uuid => write!(f, "{{{column}:uuid}}"),
                Spelling::ZeroFilled(width) => write!(f, "{{{column}:0{width}}}"),
            },
        })
    }
}

impl Placeholder {
    /// Reads `name`, `name:uuid` or `name:06`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (column, spelling) = match text.split_once(':') {
            None => (text, Spelling::AsRead),
            Some((name, "uuid")) => (name, Spelling::Uuid),
            Some((name, width)) => {
                (name, Spelling::ZeroFilled(width.strip_prefix('0')?.parse().ok()?))
            }
        };
        let is_name = column.chars().all(|c| c.is_alphanumeric() || "_-. ".contains(c));
        is_name.then(|| Self { column: column.to_owned(), spelling })
    }

    pub(crate) fn spell<'a>(&self, Part { text, is_bytes }: Part<'a>) -> Result<Cow<'a, str>> {
        let is_number = || text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let spelt = match self.spelling {
            _ if text.is_empty() => Err("is empty, and its context needs one"),
            Spelling::Uuid => uuid(text, is_bytes).map(Cow::Owned).ok_or("is not a UUID"),
            _ if text != text.trim() => {
                Err("has white space around it, which would be in its context: trim it")
            }
            Spelling::AsRead => Ok(text.into()),
            Spelling::ZeroFilled(width) if is_number() => {
                Ok(format!("{text:0>0$}", width.into()).into())
            }
            Spelling::ZeroFilled(_) => {
                Err("is not an unsigned number, so it cannot be filled with zeros")
            }
        };
        spelt.map_err(|fault| {
            Error::new(ErrorKind::WrongType, format!("its {} {fault}", self.column))
        })
    }
}

/// Spells a UUID in lower case with dashes, given any usual spelling or its 16 bytes.
fn uuid(text: &str, is_bytes: bool) -> Option<String> {
    // Bytes that happen to be text come as that text. An export may not say that they are bytes, and
    // then a name of 16 letters must not pass for a UUID.
    let as_bytes = || (text.len() == 16 && (is_bytes || !text.is_ascii())).then(|| text.into());
    let as_text =
        || Some(codec::from_hex(&text.trim_matches(['{', '}']).replace('-', ""))?.into_vec());
    let bytes = codec::from_marked_hex(text).or_else(as_bytes).or_else(as_text)?;
    Some(uuid::Uuid::from_slice(&bytes).ok()?.to_string())
}
