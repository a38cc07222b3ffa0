//! A column's type, and what follows from it for reading and comparing its values.
//!
//! Text is read and written as UTF-8, and MySQL converts it. A cell that loses bytes in that is reported,
//! as an undo could not put them back, and a hash or a ciphertext would be made from other text than the
//! service has.

use anyhow::anyhow;
use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;
use uuid::fmt::Hyphenated;

use super::Engine;
use super::statement::{Parameter, Statement};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{MAX_CELL, cells};
use crate::codec;
use crate::columns::plaintext::is_same_json;

const TOO_LARGE: &str = "it has a cell that is over the limit of 16 MiB";
const LOSSY: &str = "it has bytes that do not survive conversion from their column's character set to \
                     Unicode and back: write that cell again with the text that is meant";
const MISLABELLED: &str = "it has what looks like UTF-8 in a latin1 column, and would be read garbled: \
                           convert the column to utf8mb4, and then mend that cell if it is garbled";

#[derive(Clone)]
pub struct Column {
    pub(super) engine: Engine,
    pub name: String,
    /// Its name as SQL spells it.
    pub(super) quoted: String,
    /// The type as the catalog spells it, without its length.
    pub type_name: String,
    pub kind: Kind,
    /// Whether it takes only JSON, by its type or by a constraint.
    pub holds_json: bool,
    /// Whether it is declared to hold raw bytes. Any of SQLite's columns can hold them all the same.
    pub is_binary: bool,
    pub is_nullable: bool,
    pub is_generated: bool,
    pub max_characters: Option<usize>,
    pub max_bytes: Option<usize>,
    /// The collation as SQL spells it, unless it is the type's own.
    pub collation: Option<String>,
    /// MySQL's name for a text column's character set. It is one word, so it can go into SQL.
    pub charset: Option<String>,
    /// The width to which MySQL's `ZEROFILL` prints it. It is read without those zeros, as a service
    /// that holds it in an integer spells it.
    pub zero_filled: Option<u8>,
    /// Whether it is one of MySQL's integers that go beyond `i64`.
    pub is_u64: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Integer,
    Uuid,
    Text,
    Binary,
    Json,
    /// In SQLite, each value has a type of its own.
    Any,
    Other,
}

impl Kind {
    pub fn of(engine: Engine, type_name: &str) -> Self {
        match type_name {
            _ if engine == Engine::Sqlite => Self::Any,
            "tinyint" | "smallint" | "mediumint" | "int" | "integer" | "bigint" => Self::Integer,
            "bit" if engine == Engine::MySql => Self::Integer,
            "uuid" => Self::Uuid,
            "json" | "jsonb" => Self::Json,
            "bpchar" | "char" | "character varying" | "varchar" => Self::Text,
            "bytea" | "binary" | "varbinary" => Self::Binary,
            name if name.ends_with("text") => Self::Text,
            name if name.ends_with("blob") => Self::Binary,
            _ => Self::Other,
        }
    }
}

impl Column {
    /// The byte with which `CHAR(n)` and `BINARY(n)` fill a shorter value.
    pub fn padding(&self) -> Option<u8> {
        match self.type_name.as_str() {
            "bpchar" | "char" => Some(b' '),
            "binary" => Some(0),
            _ => None,
        }
    }

    pub fn unpadded<'a>(&self, value: &'a [u8]) -> &'a [u8] {
        let padding = self.padding();
        &value[..value.iter().rposition(|&byte| Some(byte) != padding).map_or(0, |last| last + 1)]
    }

    pub fn fits(&self, bytes: usize, characters: usize) -> bool {
        !matches!(self.kind, Kind::Text | Kind::Binary)
            || self.max_characters.is_none_or(|max| characters <= max)
                && self.max_bytes.is_none_or(|max| bytes <= max)
    }

    /// A new cell in the type that this column takes, or why the column would not keep it.
    pub fn taken<'a>(&self, cell: Cow<'a, Cell>) -> Result<Cow<'a, Cell>, &'static str> {
        const PADDED: &str =
            "the column's padding would change the value: give it a type of varying length";
        match (self.kind, &*cell) {
            (_, Cell::Unreadable(reason)) => Err(reason),
            (_, Cell::NullOrText) => Err("its new value may be null or text"),
            (Kind::Any, _) | (_, Cell::Null) => Ok(cell),
            (Kind::Binary, Cell::Text(text) | Cell::Number(text)) => {
                self.taken(Cow::Owned(Cell::Bytes(text.clone().into())))
            }
            (Kind::Binary, Cell::Bytes(bytes)) => {
                let is_padded = self.padding().is_some() && self.max_bytes > Some(bytes.len());
                if is_padded { Err(PADDED) } else { Ok(cell) }
            }
            (_, Cell::Text(text)) => {
                if text.ends_with(' ') && self.padding().is_some() {
                    Err(PADDED)
                } else {
                    Ok(cell)
                }
            }
            (_, Cell::Number(_) | Cell::Bytes(_)) => {
                let text = cells::text(&cell)
                    .map_err(|_| "its new value is not text, and the column is not binary")?;
                self.taken(Cow::Owned(Cell::Text(text.to_owned())))
            }
        }
    }

    /// Whether two readings of this column gave the same type and bytes, with or without `ZEROFILL`'s zeros.
    pub fn is_same(&self, one: &Cell, other: &Cell) -> bool {
        match (one, other) {
            (Cell::Text(one), Cell::Text(other)) if self.zero_filled.is_some() => {
                without_zeros(one) == without_zeros(other)
            }
            _ => one == other,
        }
    }

    /// Whether the column, which was given `new` and then read as `held`, has kept that value.
    pub fn has_kept(&self, new: &Cell, held: &Cell) -> bool {
        match (self.kind, new, held) {
            (Kind::Json, Cell::Text(new), Cell::Text(held)) => {
                is_same_json(new.as_bytes(), held.as_bytes())
            }
            // PostgreSQL takes `1` for a truth value, and prints it as a word.
            (_, Cell::Text(new), Cell::Text(held)) if self.type_name == "boolean" => {
                self.spell_id(new) == *held
            }
            // SQLite's affinity may change a value's type, and that is no harm while its text stays.
            (Kind::Any, ..) if new.bytes().is_some() => new.bytes() == held.bytes(),
            _ => self.is_same(new, held),
        }
    }

    /// Refuses a type that cannot hold a hash or a ciphertext, at `path` inside it.
    pub fn check_writable(&self, path: &[String]) -> anyhow::Result<()> {
        let Self { name, type_name, .. } = self;
        match self.kind {
            _ if self.holds_json && path.is_empty() => {
                Err(anyhow!("the column {name:?} is JSON: name a field in it, as COLUMN.FIELD"))
            }
            Kind::Text | Kind::Binary | Kind::Json | Kind::Any => Ok(()),
            _ => Err(anyhow!(
                "the column {name:?} must be text or binary, and its type is {type_name}"
            )),
        }
    }

    /// Whether it is read whole, and as the server prints it. MySQL's `FLOAT`, geometry and vectors are not.
    pub fn has_exact_text(&self) -> bool {
        const EXACT: [&str; 11] = [
            "date",
            "datetime",
            "timestamp",
            "time",
            "year",
            "decimal",
            "double",
            "enum",
            "set",
            "inet4",
            "inet6",
        ];
        self.engine != Engine::MySql
            || self.kind != Kind::Other
            || EXACT.contains(&&*self.type_name)
    }

    /// Whether the database compares it by its exact value, with no collation.
    pub fn is_number(&self) -> bool {
        self.kind == Kind::Integer || self.type_name == "decimal"
    }

    /// Whether it is MySQL's `BIT(n)`, which is read as the number that it is compared as.
    pub fn is_bits(&self) -> bool {
        self.kind == Kind::Integer && self.type_name == "bit"
    }

    fn has_zone(&self) -> bool {
        self.type_name
            == if self.engine == Engine::MySql { "timestamp" } else { "timestamp with time zone" }
    }

    pub fn quoted(&self) -> &str {
        &self.quoted
    }

    /// Its name in the table `t`.
    pub fn qualified(&self) -> String {
        format!("t.{}", self.quoted())
    }

    /// The SQL that gives this column of the table `t` as text or as bytes, or as SQLite holds it.
    pub fn selected(&self) -> String {
        let column = self.qualified();
        match self.engine {
            _ if self.kind == Kind::Binary => column,
            // An id is spelt the same in every time zone.
            Engine::Postgres if self.has_zone() => {
                format!("(({column} AT TIME ZONE 'UTC')::text || '+00')")
            }
            // The date of zeros is in no zone, and converting it gives null.
            Engine::MySql if self.has_zone() => format!(
                "COALESCE(CONVERT(CONVERT_TZ({column}, @@time_zone, '+00:00') USING utf8mb4), \
                 CONVERT({column} USING utf8mb4))"
            ),
            Engine::MySql if self.is_bits() || self.zero_filled.is_some() => {
                format!("CONVERT({column} + 0 USING utf8mb4)")
            }
            // The text of a FLOAT has only six digits.
            Engine::MySql if self.type_name == "float" => {
                format!("CONVERT({column} + 0e0 USING utf8mb4)")
            }
            Engine::Postgres => format!("{column}::text"),
            Engine::MySql => format!("CONVERT({column} USING utf8mb4)"),
            Engine::Sqlite => column,
        }
    }

    /// As [`selected`](Self::selected), but of a value that is over [`MAX_CELL`] only enough to see that,
    /// and of one that does not survive its character set only a mark. [`typed`](Self::typed) knows both.
    pub fn bounded(&self) -> String {
        let value = self.selected();
        let checked = match self.charset.as_deref() {
            // Every cell of these character sets converts back to the same bytes.
            None | Some("utf8mb4" | "latin1") => value.clone(),
            // Digests are compared, as a cast to bytes gives null beyond `max_allowed_packet`. The mark
            // is a byte that no UTF-8 has.
            Some(charset) => format!(
                "IF(SHA2(CONVERT({value} USING {charset}), 256) <=> SHA2({}, 256), \
                 CONVERT({value} USING binary), X'FF')",
                self.qualified()
            ),
        };
        let is_short = self.max_characters.is_some_and(|characters| characters <= MAX_CELL / 4);
        if is_short || matches!(self.kind, Kind::Integer | Kind::Uuid) {
            return checked;
        }
        // SQLite knows a column's length without reading it.
        let measured = match self.engine {
            Engine::Sqlite => self.qualified(),
            Engine::Postgres | Engine::MySql => value.clone(),
        };
        format!(
            "CASE WHEN octet_length({measured}) > {MAX_CELL} THEN substr({value}, 1, {}) ELSE {checked} END",
            MAX_CELL + 1
        )
    }

    /// As [`selected`](Self::selected), but no collation makes two different values equal.
    pub fn exact(&self) -> String {
        let value = self.selected();
        match self.engine {
            _ if self.kind == Kind::Binary => value,
            Engine::Postgres => format!("{value} COLLATE \"C\""),
            Engine::MySql => format!("CAST({value} AS BINARY)"),
            Engine::Sqlite => format!("CAST({} AS BLOB)", self.qualified()),
        }
    }

    /// Interprets a value that [`bounded`](Self::bounded) has selected.
    pub fn typed(&self, cell: Cell) -> Cell {
        match cell {
            _ if cell.bytes().is_some_and(|bytes| bytes.len() > MAX_CELL) => {
                Cell::Unreadable(TOO_LARGE)
            }
            Cell::Text(text) if self.kind == Kind::Binary => Cell::Bytes(text.into_bytes()),
            Cell::Bytes(_) if self.charset.is_some() => Cell::Unreadable(LOSSY),
            _ => cell,
        }
    }

    /// Marks a cell that is probably not the text that its service means. A service that connects as
    /// latin1 can store UTF-8 there for years, and gets it back unchanged.
    pub fn mark_if_mislabelled(&self, cell: &mut Cell) {
        // MySQL's latin1 is Windows-1252.
        if self.charset.as_deref() == Some("latin1")
            && let Cell::Text(text) = cell
            && !text.is_ascii()
            && str::from_utf8(&WINDOWS_1252.encode(text).0).is_ok()
        {
            *cell = Cell::Unreadable(MISLABELLED);
        }
    }

    /// A changes file's id, spelt as reading this column would spell it.
    pub fn spell_id(&self, id: &str) -> String {
        match self.kind {
            Kind::Uuid => id.to_ascii_lowercase(),
            Kind::Binary => cells::id(&Cell::Bytes(id_bytes(id))).unwrap_or_default(),
            _ if self.type_name == "boolean" => match id {
                "t" | "1" | "TRUE" => "true".to_owned(),
                "f" | "0" | "FALSE" => "false".to_owned(),
                _ => id.to_owned(),
            },
            _ if self.is_bits() => bits(id).map_or_else(|| id.to_owned(), |bits| bits.to_string()),
            _ if self.zero_filled.is_some() => without_zeros(id).to_owned(),
            _ if self.padding().is_some() => id.trim_end_matches(' ').to_owned(),
            _ => id.to_owned(),
        }
    }

    /// The cells that this column could give for `id`: none if it cannot be there.
    pub fn cells_of(&self, id: &str) -> Vec<Cell> {
        let is_possible = match self.kind {
            Kind::Integer if self.is_u64 => id.parse::<u64>().is_ok(),
            Kind::Integer => id.parse::<i64>().is_ok(),
            Kind::Uuid => id.parse::<Hyphenated>().is_ok(),
            _ => self.engine != Engine::Postgres || !id.contains('\0'),
        };
        let bytes =
            || Some(Cell::Bytes(id_bytes(id))).filter(|it| cells::id(it).is_ok_and(|it| it == id));
        match self.kind {
            _ if !is_possible => Vec::new(),
            Kind::Binary => Vec::from_iter(bytes()),
            Kind::Any => {
                let number = id.parse::<f64>().is_ok().then(|| Cell::Number(id.to_owned()));
                number.into_iter().chain([Cell::Text(id.to_owned())]).chain(bytes()).collect()
            }
            _ => vec![Cell::Text(id.to_owned())],
        }
    }

    /// The type that PostgreSQL compares its keys as. No integer is out of a `bigint`'s range.
    pub fn key_type(&self) -> &str {
        if self.kind == Kind::Integer { "bigint" } else { &self.type_name }
    }

    /// Adds a cell to a statement, as a value of this column's type.
    pub fn bind<'a>(&self, statement: &mut Statement<'a>, cell: &'a Cell) {
        match (self.engine, cell) {
            (Engine::Postgres, _) => {
                statement.bind_numbered(cell.into()).push("::").push(self.key_type())
            }
            // MySQL compares a number with text as floating point, which confuses long ids. It also takes a
            // placeholder in `CAST(? AS UNSIGNED)` for a signed integer, unless that is text first. Even a
            // small number goes that way, as MariaDB scans for a list of signed and unsigned keys.
            (Engine::MySql, Cell::Text(_)) if self.is_u64 => {
                statement.bind("CAST(CAST(? AS CHAR) AS UNSIGNED)", cell.into())
            }
            (Engine::MySql, Cell::Text(text)) if self.kind == Kind::Integer => {
                statement.bind("?", text.parse().map_or(cell.into(), Parameter::Integer))
            }
            (Engine::MySql, Cell::Text(text)) if self.type_name == "decimal" => {
                match text.contains('.') {
                    true => statement.bind("CAST(? AS DECIMAL(65, 30))", cell.into()),
                    false => statement.bind("CAST(? AS DECIMAL(65))", cell.into()),
                }
            }
            (Engine::MySql, _) if self.has_zone() => {
                statement.bind("CONVERT_TZ(?, '+00:00', @@time_zone)", cell.into())
            }
            _ => statement.bind("?", cell.into()),
        };
    }

    /// Cells of this column as one of PostgreSQL's arrays, of bytes if it is binary and else of text.
    pub fn array<'a>(&self, cells: impl Iterator<Item = &'a Cell>) -> Parameter<'a> {
        let text = |cell: &'a Cell| match cell {
            Cell::Text(text) => Some(text.into()),
            _ => cell.bytes().map(String::from_utf8_lossy),
        };
        match self.kind {
            Kind::Binary => Parameter::Blobs(cells.map(Cell::bytes).collect()),
            _ => Parameter::Texts(cells.map(text).collect()),
        }
    }
}

/// A binary id is written as `0x` and hex, or in PostgreSQL's exports as `\x` and hex.
fn id_bytes(id: &str) -> Vec<u8> {
    codec::from_marked_hex(id).unwrap_or_else(|| id.into())
}

/// The value of a `BIT(n)` that is given as a truth value, or as an export has its bytes.
fn bits(text: &str) -> Option<u64> {
    let bytes = match text {
        "false" | "FALSE" | "\0" => vec![0],
        "true" | "TRUE" | "\x01" => vec![1],
        _ => codec::from_marked_hex(text).filter(|bytes| bytes.len() <= 8)?,
    };
    Some(bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// Drops a `ZEROFILL` column's zeros, which exports and the changes files of earlier releases have.
fn without_zeros(mut number: &str) -> &str {
    while let [b'0', b'0'..=b'9', ..] = number.as_bytes() {
        number = &number[1..];
    }
    number
}
