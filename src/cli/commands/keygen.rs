//! `saltspring keygen`, which prints a random key or salt.

use std::path::PathBuf;

use anyhow::Result;
use base64ct::{Base64, Base64UrlUnpadded, Encoding};

use crate::cli::secrets::Bytes;
use crate::cli::terminal::{Outcome, output};
use crate::keygen::{BytesKeyGenerator, KeyGenerators, SecretKey};
use crate::{Settings, codec};

/// Print a random key or salt
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring keygen --format base64url    # a 256-bit secret
  saltspring keygen --bytes 8             # a salt for `encrypt`")]
pub struct Args {
    /// How many random bytes
    #[arg(long, value_name = "N", default_value_t = 32)]
    bytes: usize,
    /// How to print them
    #[arg(long, value_enum, default_value_t = Format::Hex)]
    format: Format,
    /// Print an index key, encrypted under the master if this settings file names one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["bytes", "format"])]
    settings: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Hex,
    Base64,
    Base64url,
}

pub fn run(args: &Args) -> Result<Outcome> {
    if let Some(master) = args.settings.as_deref().map(Settings::master_in).transpose()?.flatten() {
        return output::line(master.index_key_file(&SecretKey::generate()?)?);
    }
    let key = Bytes::new(KeyGenerators::secure_random_with_length(args.bytes)?.generate_key()?);
    output::line(match args.format {
        Format::Hex => codec::hex(&key),
        Format::Base64 => Base64::encode_string(&key),
        Format::Base64url => Base64UrlUnpadded::encode_string(&key),
    })
}
