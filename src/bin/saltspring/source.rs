//! The arguments that name a table, shared by `audit` and `migrate`.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use saltspring::password::DelegatingPasswordEncoder;

use crate::Result;
use crate::output::about;
use crate::table::{Escapes, Table, Wanted};

#[derive(clap::Args)]
pub struct Source {
    /// CSV, TSV, JSON, LDIF, a SQL dump, psql output, htpasswd, shadow or one hash a line, gzipped
    /// or not; - for standard input
    pub file: PathBuf,
    /// The table in a SQL dump, or the list or Django model in JSON [default: the only one with
    /// passwords]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// The hash column's name or number [default: the only one that could be meant]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The name or number of the column that holds each hash's salt
    #[arg(long, value_name = "NAME", requires = "settings")]
    salt_column: Option<String>,
    /// Whether a backslash begins an escape, as from PostgreSQL's COPY and MySQL [default: as the
    /// file shows]
    #[arg(long, value_name = "KIND", value_parser = escapes())]
    escapes: Option<Escapes>,
}

impl Source {
    pub fn is_stdin(&self) -> bool {
        self.file.as_os_str() == "-"
    }

    pub fn open<'a>(
        &self,
        id: Option<&str>,
        encoder: &'a DelegatingPasswordEncoder,
    ) -> Result<Table<'a>> {
        let reader: Box<dyn Read> = match self.is_stdin() {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(&self.file).map_err(about(&self.file))?),
        };
        let wanted = Wanted {
            value: self.column.as_deref(),
            id,
            salt: self.salt_column.as_deref(),
            table: self.table.as_deref(),
            escapes: self.escapes,
        };
        Ok(Table::open(reader, wanted, Some(encoder)).map_err(about(&self.file))?)
    }
}

fn escapes() -> impl TypedValueParser<Value = Escapes> {
    PossibleValuesParser::new(["backslash", "none"])
        .map(|kind| if kind == "none" { Escapes::None } else { Escapes::Backslash })
}
