//! The public names of foreign formats, as text.

use std::fmt;
use std::str::FromStr;

use super::table::{ForeignFormat, PUBLIC};
use crate::{Error, Result};

impl ForeignFormat {
    /// Every variant.
    pub fn all() -> impl Iterator<Item = Self> {
        PUBLIC.iter().copied()
    }
}

/// Its [name](Self::name).
impl fmt::Display for ForeignFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Reads a [name](Self::name).
impl FromStr for ForeignFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|format| format.name() == name).ok_or_else(|| {
            let names = Vec::from_iter(Self::all().map(Self::name)).join(", ");
            Error::config(format!(
                "the name is none of {names}: `allow_foreign_format_named` takes more"
            ))
        })
    }
}
