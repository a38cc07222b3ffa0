//! Exported files. One step names the kind, and each kind has one reader.

mod delimited;
mod escapes;
mod fields;
mod input;
mod json;
mod kind;
mod ldif;
mod lines;
mod sql;
mod tables;

use std::io::{self, Read};

use crate::password::DelegatingPasswordEncoder;
use input::{Input, Peeked};
use kind::Kind;

use crate::cli::tables::rows::judge::Judge;
use crate::cli::tables::rows::record::Records;
use crate::cli::tables::rows::{Table, Wanted};

/// Reads a file of any known kind. `encoder` is as in [`Table::new`].
pub fn read<'a>(
    source: impl Read + 'a,
    wanted: Wanted,
    encoder: Option<&'a DelegatingPasswordEncoder>,
) -> io::Result<Table<'a>> {
    Table::new(records(source, wanted, Judge::new(encoder))?, wanted, encoder)
}

fn records<'a>(
    source: impl Read + 'a,
    wanted: Wanted,
    judge: Judge<'a>,
) -> io::Result<Box<dyn Records + 'a>> {
    let (kind, Peeked { head, all }) = Kind::of(Box::new(source))?;
    let input = Input::new(all);
    let refuse = |message: &str| Err(io::Error::other(message));
    Ok(match kind {
        Kind::Other { name, way_out } => return refuse(&format!("this is {name}: {way_out}")),
        // SQLite opens a file by its path, so whoever has the path must see to this kind.
        Kind::Sqlite if cfg!(feature = "db") => {
            return refuse("this is a SQLite database: unpack it, and give its path, not a pipe");
        }
        Kind::Sqlite => {
            return refuse(
                "this is a SQLite database: install the command with `--features db`, or export \
                 the table as CSV, with `sqlite3 -csv -header FILE 'SELECT * FROM users'`",
            );
        }
        Kind::Delimited | Kind::Ldif if wanted.table.is_some() => {
            return refuse("this kind of file holds one table: leave out --table");
        }
        Kind::Json | Kind::Ldif if wanted.escapes.is_some() => {
            return refuse("this kind of file has escapes of its own: leave out --escapes");
        }
        Kind::Delimited => Box::new(delimited::Reader::new(&head, input, wanted, judge)?),
        Kind::Json => Box::new(json::Reader::new(&head, input, wanted)),
        Kind::Ldif => Box::new(ldif::Reader::new(input)),
        Kind::Sql => Box::new(sql::Reader::new(&head, input, wanted, judge)),
    })
}

/// An error that ends the reading. `problem` must hold nothing from the file.
fn at_line(line: u64, problem: &str) -> io::Error {
    io::Error::other(format!("line {line} {problem}"))
}
