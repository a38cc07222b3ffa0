//! A statement's text, with the values that are bound to it.

use std::borrow::Cow;

use crate::cli::tables::rows::record::Cell;

#[derive(Default)]
pub struct Statement<'a> {
    pub sql: String,
    pub parameters: Vec<Parameter<'a>>,
}

pub enum Parameter<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    /// PostgreSQL's `text[]`. No other database takes an array.
    Texts(Vec<Option<Cow<'a, str>>>),
    /// PostgreSQL's `bytea[]`.
    Blobs(Vec<Option<&'a [u8]>>),
}

impl<'a> Statement<'a> {
    pub fn new(sql: impl Into<String>) -> Self {
        Self { sql: sql.into(), parameters: Vec::new() }
    }

    pub fn push(&mut self, sql: &str) -> &mut Self {
        self.sql.push_str(sql);
        self
    }

    /// Adds `sql`, which has one placeholder, and the value for that.
    pub fn bind(&mut self, sql: &str, value: Parameter<'a>) -> &mut Self {
        self.parameters.push(value);
        self.push(sql)
    }

    /// Adds a value under PostgreSQL's next numbered placeholder.
    pub fn bind_numbered(&mut self, value: Parameter<'a>) -> &mut Self {
        self.bind(&format!("${}", self.parameters.len() + 1), value)
    }

    /// Lets `add` add each item, and puts `separator` between them.
    pub fn join<T>(
        &mut self,
        separator: &str,
        items: impl IntoIterator<Item = T>,
        mut add: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            add(self, item);
        }
        self
    }
}

impl<'a> From<&'a Cell> for Parameter<'a> {
    fn from(cell: &'a Cell) -> Self {
        match cell {
            Cell::Text(text) => Self::Text(text.into()),
            Cell::Number(text) => match text.parse() {
                Ok(integer) => Self::Integer(integer),
                Err(_) => text.parse().map_or(Self::Text(text.into()), Self::Real),
            },
            Cell::Bytes(bytes) => Self::Bytes(bytes.into()),
            Cell::Null | Cell::NullOrText | Cell::Unreadable(_) => Self::Null,
        }
    }
}
