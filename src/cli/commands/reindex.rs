//! `reindex`: the blind index of an encrypted column, into a changes file.

use std::path::PathBuf;

use crate::encrypt::BlindIndex;
use crate::keygen::SecretKey;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::secrets::secret_key;
use crate::cli::tables::changes::Change;
use crate::cli::tables::encrypted::{Column, Goal, Opener, State, Stored, Walk, Work, form};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Repeats, Row, cells};
use crate::cli::tables::spool::Spool;
use crate::cli::terminal::output::{about, note};
use crate::cli::terminal::{Outcome, Result};

/// Fill or rebuild the blind index of an encrypted column, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  saltspring reindex env:DATABASE_URL --table users --id-column id --column email \\
      --keyring keys.json --context 'users.email:{id}' --index-column email_index \\
      --field users.email --index-key index.key --trim --lowercase --output changes.jsonl

The table is only read. Give OUT to `saltspring apply`, with the index column as its --column.
Exits with 1 if any value could not be decrypted.")]
pub struct Args {
    #[command(flatten)]
    values: Column,
    /// The column that holds the index
    #[arg(long, value_name = "NAME")]
    index_column: String,
    /// The name that the service gives to BlindIndex or EncryptedColumn, such as users.email
    #[arg(long, value_name = "NAME")]
    field: String,
    /// The index's key, as hex or base64
    #[arg(long, value_name = "FILE")]
    index_key: PathBuf,
    /// The index's key is encrypted under --master-keyring, and bound to this
    #[arg(long, value_name = "TEXT", requires = "master_keyring")]
    index_key_context: Option<String>,
    /// Index each value without the white space around it, as Rust's `trim` does
    #[arg(long)]
    trim: bool,
    /// Index each value in lower case, as Rust's `to_lowercase` does
    #[arg(long)]
    lowercase: bool,
    /// Also change the indexes that are there already. Meanwhile searches miss rows, and UNIQUE lets
    /// duplicates in
    #[arg(long)]
    replace: bool,
}

struct Indexer<'a> {
    args: &'a Args,
    index: BlindIndex,
    /// What a change calls the value's cell and the index's.
    value_name: String,
    index_name: String,
    /// Whether `0x…` could be either text or bytes.
    may_hold_hex: bool,
    digests: Repeats,
    /// The line and the id of each of a live table's rows, by which a repeated index is reported.
    ids: Spool<(u64, String)>,
    /// How many rows have the right index, and how many another.
    right: u64,
    other: u64,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { values, .. } = args;
    let index = BlindIndex::new(&index_key(args)?, &args.field)?;
    let mut walk = Walk::start(values, Goal::Index(&args.index_column))?;
    let (table, slot) = (&walk.table, &walk.written);
    if !slot.path.is_empty()
        || table.columns.id.iter().chain(&table.columns.asked[1..]).any(|other| slot.holds(other))
    {
        return Err(
            "--index-column must be a whole column, and no part of the id or the context".into()
        );
    }
    let (value_name, index_name) = (table.label(&table.columns.value), table.label(slot));
    let mut indexer = Indexer {
        args,
        index,
        value_name,
        index_name,
        may_hold_hex: !values.source.is_database() && values.encoding.is_none(),
        digests: Repeats::default(),
        ids: Spool::beside(&values.output).map_err(about(&values.output))?,
        right: 0,
        other: 0,
    };
    walk.write_changes(&mut indexer)?;

    let Indexer { digests, mut ids, right, other, .. } = indexer;
    let mut repeated = digests.finish()?;
    ids.flush()?;
    repeated.find_ids(ids.read()?)?;
    if let Some(lines) =
        repeated.describe("an earlier row has the same index, which a UNIQUE column would refuse")
    {
        note(format_args!("note: {lines}"));
    }
    walk.finish(vec![format!(
        "{right} rows have the right index already, and {other} have another"
    )])
}

fn index_key(Args { values, index_key, index_key_context, .. }: &Args) -> Result<SecretKey> {
    let key = secret_key(index_key)?;
    if let Some(context) = index_key_context {
        let key =
            values.cipher.master.decrypt(&key, context, index_key).map_err(about(index_key))?;
        return Ok(SecretKey::from_bytes(&key)?);
    }
    // A keyring adds 33 bytes to a key of 32, 48 or 64, or 28 if its own key is RAW.
    if matches!(key.len(), 65 | 81 | 97 | 60 | 76 | 92) {
        let problem = "this is an encrypted key: give --master-keyring, and --index-key-context TEXT with what it is bound to";
        return Err(about(index_key)(problem).into());
    }
    Ok(key)
}

impl Work for Indexer<'_> {
    fn change(&mut self, opener: &mut Opener, row: &Row) -> Result<Option<Change>> {
        let stored = opener.stored(row)?;
        let old = row.others[0].as_deref();
        let Some(stored) = stored else {
            return match old.unwrap_or_default().trim() {
                "" => Ok(None),
                _ => Err("it has an index, but no value to make one from".into()),
            };
        };
        if old.and_then(cells::marked_hex).is_some() {
            return Err(
                "its index is raw bytes, or an export of them: the column must hold text".into()
            );
        }
        let opened = opener.open(&stored)?;
        if opened.state == State::Plain
            && self.may_hold_hex
            && cells::marked_hex(stored.value).is_some()
        {
            return Err("it may be the hex that a binary column prints: if so, give --encoding raw, and else --encoding hex".into());
        }
        let new = self.digest(&opened.plaintext)?;
        self.digests.add(&new, row.place())?;
        if let Some(id) = &row.live_id {
            self.ids.push(&(row.line, id.clone()))?;
        }
        match old.unwrap_or_default().trim_end() {
            held if held.as_bytes().ct_eq(new.as_bytes()).into() => {
                self.right += 1;
                return Ok(None);
            }
            "" => {}
            held if !held
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"+/=-_".contains(&byte)) =>
            {
                return Err(
                    "what it has in place of an index is no digest: check --index-column".into()
                );
            }
            _ if self.args.replace => self.other += 1,
            _ => {
                self.other += 1;
                return Err("it has another index".into());
            }
        }
        let mut change = Change {
            null: old.is_none(),
            number: false,
            needs_cells: true,
            ..Change::of(row, old.unwrap_or_default(), new)
        };
        change.cells.remove(&self.index_name);
        change.cells.insert(self.value_name.clone(), as_cell(&stored)?);
        opener.secured(change, &stored, &opened).map(Some)
    }

    /// Options that give other indexes than the service's would fill the empty ones wrongly too.
    fn objection(&self) -> Option<String> {
        let Self { right, other, .. } = self;
        (*other > 0 && !self.args.replace).then(|| format!(
            "{other} rows have another index, and {right} the same: check --index-key, --field, --trim and \
             --lowercase against the service, or if those indexes are wrong, give --replace"
        ))
    }
}

impl Indexer<'_> {
    fn digest(&self, plaintext: &[u8]) -> Result<String> {
        let Args { trim, lowercase, .. } = *self.args;
        if !trim && !lowercase {
            return Ok(self.index.digest(plaintext));
        }
        let text = str::from_utf8(plaintext)
            .map_err(|_| "it is not text, as --trim and --lowercase need")?;
        let text = if trim { text.trim() } else { text };
        Ok(match lowercase {
            true => self.index.digest(Zeroizing::new(text.to_lowercase()).as_bytes()),
            false => self.index.digest(text),
        })
    }
}

/// The value as `apply` will find it, so that no index is written for one that has changed.
fn as_cell(stored: &Stored) -> Result<String> {
    match stored.form {
        Encoding::Raw => Ok(cells::id(&Cell::Bytes(form::decode(stored.value, Encoding::Raw)?))?),
        _ => Ok(stored.value.to_owned()),
    }
}
