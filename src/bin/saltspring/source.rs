//! The arguments that name a table, shared by `audit` and `migrate`.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use saltspring::password::DelegatingPasswordEncoder;

use crate::Result;
use crate::output::about;
use crate::table::{Table, Wanted};

#[derive(clap::Args)]
pub struct Source {
    /// CSV, TSV, psql output, htpasswd, shadow or one hash a line; - for standard input
    pub file: PathBuf,
    /// The hash column's name or number [default: found by its contents]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The name or number of the column that holds each hash's salt
    #[arg(long, value_name = "NAME", requires = "settings")]
    salt_column: Option<String>,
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
        let wanted = Wanted { hash: self.column.as_deref(), id, salt: self.salt_column.as_deref() };
        Ok(Table::open(reader, wanted, encoder).map_err(about(&self.file))?)
    }
}
