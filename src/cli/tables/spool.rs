//! A list that may be too long for memory, in an unnamed file.
//!
//! It holds parts of a table's rows, even plain-text passwords, so each item is encrypted under a key that
//! only this process has.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::marker::PhantomData;
use std::path::Path;

use crate::codec;
use crate::encrypt::{BytesEncryptor, Keyring};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cli::secrets::private_file::folder_of;

pub struct Spool<T> {
    writer: BufWriter<File>,
    key: Keyring,
    items: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> Spool<T> {
    /// The file is in the folder of `output`, where there must be room for as much.
    pub fn beside(output: &Path) -> io::Result<Self> {
        let writer = BufWriter::new(tempfile::tempfile_in(folder_of(output))?);
        Ok(Self { writer, key: Keyring::generate()?, items: PhantomData })
    }

    pub fn push(&mut self, item: &T) -> io::Result<()> {
        let encrypted = self.key.encrypt(&serde_json::to_vec(item)?)?;
        writeln!(self.writer, "{}", codec::hex(&encrypted))
    }

    /// Call it after the last item.
    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// The items from the start. All readers share one position, so only the newest may be used.
    pub fn read(&self) -> io::Result<impl Iterator<Item = io::Result<T>>> {
        self.writer.get_ref().rewind()?;
        Ok(BufReader::new(self.writer.get_ref()).lines().map(|line| {
            let encrypted = codec::from_hex(&line?).ok_or(io::ErrorKind::InvalidData)?;
            Ok(serde_json::from_slice(&self.key.decrypt(&encrypted)?)?)
        }))
    }
}
