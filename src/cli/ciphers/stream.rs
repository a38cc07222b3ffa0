//! `--stream`: standard input through a stream keyring, with progress.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read, Seek, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};

use super::{Options, Transfer, hints};
use crate::cli::secrets::Bytes;
use crate::cli::secrets::destination::{Destination, unbuffered};
use crate::cli::terminal::output::{is_closed_pipe, note};
use crate::cli::terminal::{Outcome, Result};

/// A whole pipe at once, which is measurably faster than smaller reads.
const READ_SIZE: usize = 1 << 20;
const LOG_INTERVAL: Duration = Duration::from_secs(30);

pub fn encrypt(options: &Options, transfer: &Transfer) -> Result<Outcome> {
    // Elsewhere a closed pipe means that its reader has seen enough. Part of a stream is of no use.
    write_stream(options, transfer).map_err(|error| match error.downcast_ref() {
        Some(cause) if is_closed_pipe(cause) => {
            format!("{cause}, so the stream is cut short").into()
        }
        _ => error,
    })
}

fn write_stream(options: &Options, transfer: &Transfer) -> Result<Outcome> {
    let keyring = options.open_stream()?;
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
    let keyring = options.open_stream()?;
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

/// What is left of standard input, if it is a file.
pub fn input_length() -> Option<u64> {
    let mut file = unbuffered(io::stdin()).ok()?;
    let length = file.metadata().ok().filter(|metadata| metadata.is_file())?.len();
    length.checked_sub(file.stream_position().ok()?)
}

/// Standard input, counted in a bar on a terminal, and in an occasional line in a log.
struct Input {
    file: File,
    bar: ProgressBar,
    /// When the last line was written, unless there is a terminal.
    logged: Option<Instant>,
}

impl Input {
    fn open() -> Result<Self> {
        // A pipe that holds a whole segment saves most of the switches between processes.
        #[cfg(target_os = "linux")]
        {
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), READ_SIZE);
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), READ_SIZE);
        }
        let (bar, template) = match input_length() {
            Some(length) => (
                ProgressBar::new(length),
                "{bar:30} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            ),
            None => (ProgressBar::no_length(), "{bytes}, {bytes_per_sec}"),
        };
        let style = ProgressStyle::with_template(template)?.progress_chars("█·");
        Ok(Self {
            file: unbuffered(io::stdin()).map_err(unreadable)?,
            bar: bar.with_style(style).with_finish(ProgressFinish::AndClear),
            logged: (!io::stderr().is_terminal()).then(Instant::now),
        })
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer).map_err(unreadable)?;
        self.bar.inc(count as u64);
        if self.logged.is_some_and(|logged| logged.elapsed() >= LOG_INTERVAL) {
            self.logged = Some(Instant::now());
            note(format_args!("{} read", HumanBytes(self.bar.position())));
        }
        Ok(count)
    }
}

fn unreadable(cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot read standard input: {cause}"))
}
