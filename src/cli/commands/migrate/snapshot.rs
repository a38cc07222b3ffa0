//! A live table's rows, copied to an unnamed file. Wrapping can take hours, and a query that stayed
//! open so long would hold up the service. The rows may hold plain-text passwords, so they are
//! encrypted under a key that only this process has.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use crate::encrypt::{BytesEncryptor, Keyring};

use crate::cli::secrets::private_file::folder_of;
use crate::cli::tables::rows::{Row, Table};
use crate::cli::tables::source::Source;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::about;

pub struct Snapshot {
    file: File,
    key: Keyring,
}

impl Snapshot {
    /// It lies beside `output`, where there must be room for as much.
    pub fn take(table: &mut Table, source: &Source, output: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder_of(output)).map_err(about(output))?;
        let (mut writer, key) = (BufWriter::new(&file), Keyring::generate()?);
        for row in table {
            let encrypted = key.encrypt(&serde_json::to_vec(&row.map_err(source.about())?)?)?;
            writeln!(writer, "{}", const_hex::encode(encrypted)).map_err(about(output))?;
        }
        writer.flush().map_err(about(output))?;
        drop(writer);
        Ok(Self { file, key })
    }

    /// From the start. Only the newest of these may be read.
    pub fn rows(&self) -> io::Result<impl Iterator<Item = io::Result<Row>>> {
        (&self.file).rewind()?;
        Ok(BufReader::new(&self.file).lines().map(|line| {
            let encrypted = const_hex::decode(line?).map_err(io::Error::other)?;
            Ok(serde_json::from_slice(&self.key.decrypt(&encrypted)?)?)
        }))
    }
}
