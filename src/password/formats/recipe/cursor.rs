//! A place in the text of a recipe, for its two parsers.

use std::fmt::Display;

use crate::{Error, Result};

const MAX_LENGTH: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    /// The setting that the text is of.
    key: &'a str,
    text: &'a str,
    pub(super) rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(key: &'a str, text: &'a str) -> Result<Self> {
        if text.len() > MAX_LENGTH {
            return Err(Error::config(format!("the recipe's `{key}` has over {MAX_LENGTH} bytes")));
        }
        Ok(Self { key, text, rest: text })
    }

    /// It gives the place by number, as the text around it may hold a secret.
    pub(super) fn mistake(self, problem: impl Display) -> Error {
        let place = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Error::config(format!("in the recipe's `{}`, at character {place}: {problem}", self.key))
    }

    pub(super) fn eat(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    pub(super) fn expect(&mut self, start: &str) -> Result<()> {
        if self.eat(start) {
            Ok(())
        } else {
            Err(self.mistake(format_args!("`{start}` is missing")))
        }
    }

    pub(super) fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    pub(super) fn word(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_alphanumeric() || c == '_')
    }

    pub(super) fn skip_space(&mut self) {
        self.rest = self.rest.trim_start();
    }
}
