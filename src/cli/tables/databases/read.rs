//! A table's rows as a stream, from one read-only transaction.

use std::collections::BTreeSet;
use std::io;
use std::sync::mpsc::{self, Receiver};
use std::{mem, thread, vec};

use anyhow::Result;

use crate::password::DelegatingPasswordEncoder;

use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::{Connection, Parameter};
use super::session::{Access, Session};
use super::{Address, Engine, maintenance, statements};
use crate::cli::tables::rows::record::{Cell, Record, Records, Traces, Width};
use crate::cli::tables::rows::{FieldPath, SAMPLE_ROWS, Selection, Table, names};

/// This much of a value is enough to tell whether it is a hash.
const SAMPLED_LENGTH: usize = 1024;
const MAX_SAMPLE_BYTES: usize = 4 << 20;
/// Rows cross from the connection's thread in batches of about this size.
const BATCH_BYTES: usize = 128 << 10;
/// The bytes that SQLite may read ahead.
const MAX_AHEAD: usize = 16 << 20;

/// An empty batch marks the end, so that a thread that died is not taken for a whole table.
type Batch = io::Result<Vec<Vec<Cell>>>;

struct Rows {
    table: String,
    names: Vec<String>,
    columns: Vec<Column>,
    /// The columns by which the rows are ordered.
    order: Vec<usize>,
    width: Option<Width>,
    traces: Option<Traces>,
    batch: vec::IntoIter<Vec<Cell>>,
    /// The batches that follow, until the last has come.
    later: Option<Receiver<Batch>>,
    count: u64,
}

/// Opens a table for reading. Only the columns that are used are fetched, once a sample has shown which they are.
pub fn read<'a>(
    address: &Address,
    selection: Selection,
    encoder: Option<&'a DelegatingPasswordEncoder>,
) -> Result<Table<'a>> {
    let mut session = Session::open(address, Access::Read)?;
    let (mut relation, sample) = session.begin_reading(|connection| {
        let relation = Relation::find(connection, selection.table)?;
        lock(connection, &relation)?;
        let sample = match selection.value {
            None if encoder.is_some() => sample(connection, &relation)?,
            _ => Vec::new(),
        };
        Ok((relation, sample))
    })?;
    let mut table = Table::new(Box::new(Rows::new(&relation, sample)), selection, encoder)?;
    let columns = &mut table.columns;
    // Every byte of a value or a salt counts, so these keep the zeros that the server prints.
    let contents =
        Vec::from_iter(columns.salt.iter().chain([&columns.value]).map(|field| field.column));
    for &index in &contents {
        relation.columns[index].zero_filled = None;
    }
    for (field, value) in columns.filters.iter_mut().filter(|(field, _)| field.path.is_empty()) {
        *value = relation.columns[field.column].spell_id(value);
    }

    // A fixed order gives a row's number a meaning.
    let is_column = |field: &&FieldPath| field.path.is_empty();
    let order =
        match columns.id.iter().filter(is_column).map(|field| field.column).collect::<Vec<_>>() {
            none if none.is_empty() => relation.keys.first().cloned().unwrap_or_default(),
            id => id,
        };
    let used: Vec<_> =
        BTreeSet::from_iter(columns.used().chain(order.clone())).into_iter().collect();
    let value_column = &relation.columns[columns.value.column];
    let traces = encoder
        .is_none()
        .then(|| maintenance::traces(&mut session.connection, &relation, value_column))
        .transpose()?;
    if selection.with_history {
        relation.quoted += " FOR SYSTEM_TIME ALL";
    }
    let query =
        statements::read_all(&relation, &used, &columns.filters[..selection.filters.len()], &order);
    if session.connection.engine() == Engine::Sqlite {
        // Reading far ahead is quicker, and only a new connection can be told to.
        let longest = session.connection.text(&statements::longest_row(&relation, &used))?;
        let rows_ahead = (MAX_AHEAD / longest.parse().unwrap_or(1).max(1)).clamp(1, 1024);
        session = Session::open(&Address { rows_ahead, ..address.clone() }, Access::Read)?;
        session.begin_reading(|connection| lock(connection, &relation))?;
    }
    let column =
        Some(&relation.columns[columns.value.column]).filter(|_| columns.value.path.is_empty());
    let width = column.and_then(|column| {
        let most = column.max_characters.or(column.max_bytes)?;
        Some(Width {
            most,
            widening: maintenance::widening(&mut session.connection, &relation, column, 0),
        })
    });
    let rows = Rows { order, width, traces, ..Rows::new(&relation, Vec::new()) };
    // Beside a ciphertext, any cell may go into a context, so its exact text counts. Beside a hash, an
    // id only has to find its row again.
    let exact = if encoder.is_some() { contents } else { used.clone() };
    let later = Some(stream(session.connection, query, relation, used, exact)?);
    Ok(table.with_records(Box::new(Rows { later, ..rows })))
}

/// Takes the table's lock for the whole transaction, while there is still time to wait for it.
fn lock(connection: &mut Connection, relation: &Relation) -> Result<()> {
    Ok(connection.text(&format!("SELECT 'x' FROM {} LIMIT 1", relation.quoted)).map(drop)?)
}

fn sample(connection: &mut Connection, relation: &Relation) -> Result<Vec<Vec<Cell>>> {
    let start = |column: &Column| match column.kind {
        Kind::Integer | Kind::Uuid => column.selected(),
        _ => format!("substr({}, 1, {SAMPLED_LENGTH})", column.selected()),
    };
    let list = relation.columns.iter().map(start).collect::<Vec<_>>().join(", ");
    let sql = format!("SELECT {list} FROM {} AS t LIMIT {SAMPLE_ROWS}", relation.quoted);
    let (mut rows, mut bytes) = (Vec::new(), 0);
    connection.each_row(&sql, &[], |cells| {
        bytes += cells.iter().map(Cell::size).sum::<usize>();
        rows.push(cells);
        bytes < MAX_SAMPLE_BYTES
    })?;
    Ok(rows)
}

/// Sends the rows from a thread, with null in each column that is not `used`. The columns `exact` must
/// give the text that the service means. Dropping the receiver ends the query.
fn stream(
    mut connection: Connection,
    (sql, parameters): (String, Vec<Parameter>),
    relation: Relation,
    used: Vec<usize>,
    exact: Vec<usize>,
) -> io::Result<Receiver<Batch>> {
    let (sender, receiver) = mpsc::sync_channel(2);
    thread::Builder::new().spawn(move || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let result = connection.each_row(&sql, &parameters, |selected| {
            if bytes >= BATCH_BYTES {
                bytes = 0;
                if sender.send(Ok(mem::take(&mut batch))).is_err() {
                    return false;
                }
            }
            let mut cells = relation.spread(&used, selected);
            for &index in &exact {
                relation.columns[index].mark_if_mislabelled(&mut cells[index]);
            }
            bytes += cells.iter().map(Cell::size).sum::<usize>();
            batch.push(cells);
            true
        });
        drop(connection);
        let _ = sender.send(result.map(|()| batch).map_err(io::Error::other));
        let _ = sender.send(Ok(Vec::new()));
    })?;
    Ok(receiver)
}

impl Rows {
    fn new(relation: &Relation, rows: Vec<Vec<Cell>>) -> Self {
        Self {
            table: relation.name.clone(),
            names: relation.column_names(),
            columns: relation.columns.clone(),
            order: Vec::new(),
            width: None,
            traces: None,
            batch: rows.into_iter(),
            later: None,
            count: 0,
        }
    }
}

impl Records for Rows {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        if let Some(later) = self.later.take_if(|_| self.batch.len() == 0) {
            let batch =
                later.recv().map_err(|_| io::Error::other("the reading stopped early"))??;
            self.later = (!batch.is_empty()).then_some(later);
            self.batch = batch.into_iter();
        }
        self.count += 1;
        Ok(self.batch.next().map(|cells| Record { line: self.count, cells, fault: None }))
    }

    fn table(&self) -> Option<&str> {
        Some(&self.table)
    }

    fn is_database(&self) -> bool {
        true
    }

    fn key(&self) -> &[usize] {
        &self.order
    }

    fn traces(&self) -> Option<&Traces> {
        self.traces.as_ref()
    }

    fn width(&self) -> Option<&Width> {
        self.width.as_ref()
    }

    fn zero_filled(&self, column: usize) -> Option<u8> {
        self.columns.get(column)?.zero_filled
    }

    fn check_writable(&self, column: usize, path: &[String]) -> Result<()> {
        self.columns[column].check_writable(path)
    }

    fn meaning_of_lines(&self) -> Option<String> {
        let order: Vec<_> =
            self.order.iter().map(|&index| names::column(&self.names, index)).collect();
        Some(match order.is_empty() {
            false => format!("line N is the Nth row in the order of {}", order.join(", ")),
            true => "line N is the Nth row that the database gave: --id-column orders them".into(),
        })
    }
}
