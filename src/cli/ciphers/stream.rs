//! Passes standard input through a stream keyring, for `--stream`.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};

use anyhow::{Context, Result, anyhow};

use super::{Options, Transfer, hints};
use crate::cli::secrets::Bytes;
use crate::cli::secrets::destination::Destination;
use crate::cli::terminal::output::{is_closed_pipe, named, unbuffered};
use crate::cli::terminal::progress::Progress;
use crate::cli::terminal::{Outcome, input};
use crate::encrypt::StreamKeyring;

/// Reading a whole pipe at once is measurably faster than smaller reads.
const READ_SIZE: usize = 1 << 20;

pub fn encrypt(options: &Options, transfer: &Transfer) -> Result<Outcome> {
    // For other commands, a closed pipe means that its reader has seen enough. Part of a stream is
    // of no use, so here it is an error.
    write_stream(options, transfer).map_err(|error| match error.downcast_ref() {
        Some(cause) if is_closed_pipe(cause) => anyhow!("{cause}, so the stream is cut short"),
        _ => error,
    })
}

fn write_stream(options: &Options, transfer: &Transfer) -> Result<Outcome> {
    let keyring = keyring(options)?;
    let destination = Destination::open(transfer.output.as_deref())?;
    let mut writer = keyring.writer(destination, options.context().as_bytes())?;
    let (mut input, mut buffer) = (Input::open()?, Bytes::new(vec![0; READ_SIZE]));
    loop {
        match input.read(&mut buffer) {
            Ok(0) => return writer.finish()?.finish(),
            Ok(count) => writer.write_all(&buffer[..count])?,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause.into()),
        }
    }
}

pub fn decrypt(options: &Options, transfer: &Transfer) -> Result<Outcome> {
    let keyring = keyring(options)?;
    let mut destination = Destination::open(transfer.output.as_deref())?;
    let mut input = Input::open()?;
    let mut start = Vec::new();
    (&mut input).take(1).read_to_end(&mut start)?;
    let mut reader = keyring.reader(start.chain(input), options.context().as_bytes());
    // Once a segment has opened, the flags are known to be right.
    if let Err(cause) = reader.fill_buf() {
        let is_refusal = cause.kind() == io::ErrorKind::InvalidData;
        return Err(hints::add(cause, hints::for_stream(options, &start).filter(|_| is_refusal)));
    }
    loop {
        let plaintext = reader.fill_buf()?;
        let count = plaintext.len();
        if count == 0 {
            return destination.finish();
        }
        destination.write_all(plaintext)?;
        reader.consume(count);
    }
}

fn keyring(options: &Options) -> Result<StreamKeyring> {
    let path = options.keyring_path()?;
    StreamKeyring::from_keyset(options.master.keyset(path)?).with_context(|| named(path))
}

/// Standard input, whose progress is shown.
struct Input {
    file: File,
    progress: Progress,
    count: u64,
}

impl Input {
    fn open() -> Result<Self> {
        // A pipe that holds a whole segment saves most of the switches between processes.
        #[cfg(target_os = "linux")]
        {
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), READ_SIZE);
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), READ_SIZE);
        }
        let file = unbuffered(io::stdin()).map_err(unreadable)?;
        Ok(Self { file, progress: Progress::of_bytes(input::length()), count: 0 })
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer).map_err(unreadable)?;
        self.count += count as u64;
        self.progress.show(self.count);
        Ok(count)
    }
}

fn unreadable(cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot read standard input: {cause}"))
}
