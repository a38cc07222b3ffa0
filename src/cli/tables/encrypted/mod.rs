//! An encrypted column, as `reencrypt` and `reindex` are told of it.

mod context;
pub mod form;
pub mod keys;
mod opener;
mod plain;
mod scheme;
mod walk;
mod witness;

use std::path::PathBuf;

use clap::builder::Resettable;
pub use form::Stored;
pub use opener::{Goal, Opener, State};
pub use walk::{Walk, Work};

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::{Options, Scheme};
use crate::cli::tables::rows::{Other, Wanted};
use crate::cli::tables::source::Source;

#[derive(clap::Args)]
#[command(
    mut_arg("column", |arg| arg.required(true).help(
        "The encrypted column's name or number; doc.secret is a field in the JSON column doc"
    )),
    mut_arg("keyring", |arg| arg.conflicts_with(Resettable::Reset).help("The column's keyring")),
    mut_arg("scheme", |arg| arg.help(
        "The scheme of the values that are not under the keyring, or `plain` if they are not encrypted"
    )),
    mut_arg("binary_plaintext", |arg| arg.help(
        "The plaintexts are not text, so a scheme without authentication must open every value"
    )),
    mut_arg("context", |arg| arg.help(
        "What each value is bound to, as in users.phone:{id}. {id} stands for its row's id, {NAME} \
         for any other column, {id:uuid} for a UUID in lower case with dashes, and {id:06} for a \
         number that zeros fill to six digits"
    ))
)]
pub struct Column {
    #[command(flatten)]
    pub source: Source,
    /// The name or number of the column that identifies a row; give it again for a composite key
    #[arg(long, value_name = "NAME", required = true)]
    id_column: Vec<String>,
    #[command(flatten)]
    pub cipher: Options,
    /// The context that the keyring's values have now, if it differs from --context
    #[arg(long, value_name = "TEXT", requires = "keyring")]
    old_context: Option<String>,
    /// First check --scheme against the plaintext of the row with this id, from a prompt or standard
    /// input, or as hex; a composite id has commas between its parts
    #[arg(long, value_name = "ID", requires = "scheme")]
    check_value: Option<String>,
    /// With --scheme plain, also take for plain the values that look encrypted
    #[arg(long)]
    take_lookalikes: bool,
    /// How the column holds a ciphertext [default: hex, or raw where a binary column holds that]
    #[arg(long, value_enum)]
    pub encoding: Option<Encoding>,
    /// The file to write, which must not exist
    #[arg(long, value_name = "OUT")]
    pub output: PathBuf,
}

impl Column {
    pub fn is_plain(&self) -> bool {
        self.cipher.scheme == Some(Scheme::Plain)
    }

    /// What the arguments say of the table, whose rows are to have the columns `others` too.
    fn wanted<'a>(&'a self, others: &'a [Other]) -> Wanted<'a> {
        Wanted { others, is_plain: self.is_plain(), ..self.source.wanted(&self.id_column, None) }
    }
}
