//! A live table's rows, copied to an unnamed file. Wrapping can take hours, and a query that stayed
//! open so long would hold up the service.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use crate::secrets::private_file::folder_of;
use crate::tables::rows::{Row, Table};
use crate::tables::source::Source;
use crate::terminal::Result;
use crate::terminal::output::about;

pub struct Snapshot(File);

impl Snapshot {
    /// It lies beside `output`, which will hold the same values.
    pub fn take(table: &mut Table, source: &Source, output: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder_of(output)).map_err(about(output))?;
        let mut writer = BufWriter::new(&file);
        for row in table {
            let mut line = serde_json::to_vec(&row.map_err(source.about())?)?;
            line.push(b'\n');
            writer.write_all(&line).map_err(about(output))?;
        }
        writer.flush().map_err(about(output))?;
        drop(writer);
        Ok(Self(file))
    }

    /// From the start. Only the newest of these may be read.
    pub fn rows(&self) -> io::Result<impl Iterator<Item = io::Result<Row>>> {
        (&self.0).rewind()?;
        Ok(BufReader::new(&self.0).lines().map(|line| Ok(serde_json::from_str(&line?)?)))
    }
}
