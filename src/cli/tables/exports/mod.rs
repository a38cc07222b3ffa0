//! Reads exported files as tables.
//!
//! A file is unpacked and decoded to UTF-8, `kind` tells its kind from its start, and that kind's
//! reader turns it into records.

mod delimited;
mod input;
mod json;
mod kind;
mod ldif;
mod schema;
mod sql;

use std::io::{self, Read};

use anyhow::{Result, bail};
use flate2::read::MultiGzDecoder;
use input::Input;
use kind::{Kind, MAGIC_LENGTH};

use crate::cli::tables::rows::recogniser::Recogniser;
use crate::cli::tables::rows::record::Records;
use crate::cli::tables::rows::{Selection, Table};
use crate::codec;
use crate::password::DelegatingPasswordEncoder;

/// Reads a file of any known kind. [`Table::new`] says what `encoder` is for.
pub fn read<'a>(
    source: impl Read + 'a,
    selection: Selection,
    encoder: Option<&'a DelegatingPasswordEncoder>,
) -> Result<Table<'a>> {
    let mut file = Input::new(source);
    if file.peek_bytes(2)?.starts_with(b"\x1f\x8b") {
        file = Input::new(Gunzip(MultiGzDecoder::new(file.into_reader())));
    }
    let start = file.peek_bytes(MAGIC_LENGTH)?.to_vec();
    let mut input = Input::new(codec::utf8_reader(&start, file.into_reader())?);
    let (kind, head) = match Kind::of_binary(&start) {
        Some(kind) => (kind, start),
        None => input.peek_sample().map(|head| (Kind::of_text(&head), head))?,
    };
    Table::new(reader(kind, &head, input, selection, Recogniser::new(encoder))?, selection, encoder)
}

fn reader<'a>(
    kind: Kind,
    head: &[u8],
    input: Input<'a>,
    selection: Selection,
    recogniser: Recogniser<'a>,
) -> Result<Box<dyn Records + 'a>> {
    Ok(match kind {
        Kind::Unsupported { name, remedy } => bail!("this is {name}: {remedy}"),
        // SQLite opens a file only by its path, so a database that arrives here came through gzip
        // or a pipe.
        Kind::Sqlite if cfg!(feature = "db") => {
            bail!("this is a SQLite database: unpack it, and give its path, not a pipe")
        }
        Kind::Sqlite => bail!(
            "this is a SQLite database: install the command with `--features db`, or export \
                 the table as CSV, with `sqlite3 -csv -header FILE 'SELECT * FROM users'`"
        ),
        Kind::Delimited | Kind::Ldif if selection.table.is_some() => {
            bail!("this kind of file holds one table: leave out --table")
        }
        Kind::Json | Kind::Ldif if selection.escapes.is_some() => {
            bail!("this kind of file has escapes of its own: leave out --escapes")
        }
        Kind::Delimited => Box::new(delimited::Reader::new(head, input, selection, recogniser)?),
        Kind::Json => Box::new(json::Reader::new(head, input, selection)),
        Kind::Ldif => Box::new(ldif::Reader::new(input)),
        Kind::Sql => Box::new(sql::Reader::new(head, input, selection, recogniser)),
    })
}

/// Names gzip in the decoder's errors, which would otherwise seem to be about the table.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            io::Error::other(format!("its gzip data is damaged or cut short: {cause}"))
        })
    }
}
