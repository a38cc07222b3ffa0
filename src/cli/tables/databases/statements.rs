//! The SQL that reads and writes rows, with its values. The table is always called `t`.
//!
//! An index compares by its collation, so it may find more rows than are meant. Bytes then decide.

use sha2::{Digest, Sha256};

use super::Engine;
use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::Parameter;
use super::layout::Layout;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{FieldPath, cells, json};
use crate::codec;

/// MySQL is sent the digest of a longer cell to compare, as a statement has to fit in one packet.
const MAX_COMPARED: usize = 256;

pub type Statement = (String, Vec<Parameter>);

/// A row as it was read, with a cell for each of the table's columns, and its value's new cell.
pub type Update<'a> = (&'a [Cell], Cell);

/// Selects the columns `used`, of at least the rows that pass the filters.
pub fn read_all(
    relation: &Relation,
    used: &[usize],
    filters: &[(FieldPath, String)],
    order: &[usize],
) -> Statement {
    let (mut sql, mut parameters) = (format!("{} WHERE 1 = 1", select(relation, used)), Vec::new());
    for (field, value) in filters {
        let column = &relation.columns[field.column];
        let keys = column.keys(value);
        // Such a filter is left to the caller. For JSON or another type, the database might refuse the text.
        if !field.path.is_empty()
            || value.is_empty()
            || keys.is_empty()
            || matches!(column.kind, Kind::Json | Kind::Other)
        {
            continue;
        }
        let test = match column.engine {
            Engine::Postgres => format!("= ${}::{}", parameters.len() + 1, column.key_type()),
            Engine::MySql | Engine::Sqlite => column.is_one_of(&keys),
        };
        sql += &format!(" AND t.{} {test}", column.quoted());
        parameters.extend(keys);
    }
    if !order.is_empty() {
        sql += &format!(" ORDER BY {}", list(relation, order, Column::qualified));
    }
    (sql, parameters)
}

/// Selects the used columns of at least the rows whose key is one of `ids`. Gives `None` if no row can
/// have such a key.
pub fn read_some(layout: &Layout, ids: &[Vec<String>], locks: bool) -> Option<Statement> {
    let Layout { relation, key, lookup, .. } = layout;
    let columns = || key.iter().map(|&index| &relation.columns[index]);
    let lookups = ids
        .iter()
        .map(|id| columns().zip(id).map(|(column, part)| column.keys(part)).collect::<Vec<_>>());
    let lookups: Vec<_> =
        lookups.filter(|parts| parts.iter().all(|keys| !keys.is_empty())).collect();
    let first = columns().next().filter(|_| !lookups.is_empty())?;
    let of_part = |part: usize| lookups.iter().flat_map(move |parts| parts[part].clone());

    let (test, parameters) = match first.engine {
        Engine::Postgres => {
            let arrays = (1..)
                .zip(columns())
                .map(|(number, column)| format!("${number}::{}[]", column.key_type()));
            let arrays = arrays.collect::<Vec<_>>().join(", ");
            let names = lookup.columns.join(", ");
            let test = match key[..] {
                [_] => format!("{names} = ANY ({arrays})"),
                _ => format!("({names}) IN (SELECT * FROM unnest({arrays}))"),
            };
            (test, (0..key.len()).map(|part| postgres_array(of_part(part))).collect())
        }
        _ if key.len() == 1 => {
            let keys: Vec<_> = of_part(0).collect();
            (format!("{} {}", lookup.columns[0], first.is_one_of(&keys)), keys)
        }
        _ => {
            let tests: Vec<_> = lookups.iter().map(|parts| has_key(layout, parts)).collect();
            (tests.join(" OR "), lookups.concat().concat())
        }
    };
    let lock = match first.engine {
        Engine::Postgres if locks => " FOR NO KEY UPDATE OF t",
        Engine::MySql if locks => " FOR UPDATE",
        _ => "",
    };
    Some((
        format!("{}{} WHERE {test}{lock}", select(relation, &layout.used()), lookup.hint),
        parameters,
    ))
}

/// Asks SQLite for the most bytes that the columns `used` have in one row.
pub fn longest_row(relation: &Relation, used: &[usize]) -> String {
    let lengths = used
        .iter()
        .map(|&index| format!("coalesce(octet_length(t.{}), 0)", relation.columns[index].quoted()));
    format!(
        "SELECT CAST(max({}) AS TEXT) FROM {} AS t",
        Vec::from_iter(lengths).join(" + "),
        relation.quoted
    )
}

/// Gives a row if two have the same `key`.
pub fn find_repeats(relation: &Relation, key: &[usize]) -> String {
    let known =
        key.iter().map(|&index| format!("t.{} IS NOT NULL", relation.columns[index].quoted()));
    format!(
        "SELECT 'repeated' FROM {} AS t WHERE {} GROUP BY {} HAVING count(*) > 1 LIMIT 1",
        relation.quoted,
        known.collect::<Vec<_>>().join(" AND "),
        list(relation, key, Column::exact)
    )
}

/// Fails where an update of `value` would, and changes nothing. PostgreSQL only explains it, as it
/// would run triggers even for no rows.
pub fn try_update(relation: &Relation, value: &Column) -> String {
    let explain = if value.engine == Engine::Postgres { "EXPLAIN " } else { "" };
    format!(
        "{explain}UPDATE {} SET {name} = {name} WHERE 1 = 0",
        relation.quoted,
        name = value.quoted()
    )
}

/// Updates rows that are locked, on PostgreSQL, in one statement. Each of its parameters is an array.
pub fn update_together<'a>(layout: &Layout, updates: &'a [Update]) -> (String, Vec<Vec<&'a Cell>>) {
    let (Layout { relation, key, lookup, .. }, value) = (layout, layout.column());
    let mut parameters = vec![updates.iter().map(|(_, new)| new).collect()];
    let (mut arrays, mut names, mut tests) = ("$1".to_owned(), "new".to_owned(), Vec::new());
    for (&index, compared) in key.iter().zip(&lookup.columns) {
        let column = &relation.columns[index];
        parameters.push(updates.iter().map(|(row, _)| &row[index]).collect());
        arrays += &format!(", ${}", parameters.len());
        names += &format!(", k{index}");
        tests.push(format!(
            "{compared} = c.k{index}::{} AND {} = c.k{index}",
            column.key_type(),
            column.exact()
        ));
    }
    // A cast to a text type would cut a long value, where assigning it fails.
    let cast = if matches!(value.kind, Kind::Json | Kind::Binary) {
        format!("::{}", value.type_name)
    } else {
        String::new()
    };
    let sql = format!(
        "UPDATE {} AS t SET {} = c.new{cast} FROM unnest({arrays}) AS c ({names}) WHERE {}",
        relation.quoted,
        value.quoted(),
        tests.join(" AND ")
    );
    (sql, parameters)
}

/// Updates the one row whose key is `id`, on MySQL or SQLite. Every cell that was used is tested again,
/// as MyISAM has no row locks.
pub fn update_one(layout: &Layout, id: &[String], (row, new): &Update) -> Statement {
    let (Layout { relation, key, lookup, .. }, value) = (layout, layout.column());
    let columns = || key.iter().map(|&index| &relation.columns[index]);
    let keys: Vec<_> = columns().zip(id).map(|(column, part)| column.keys(part)).collect();
    // A SQLite column's own `ON CONFLICT REPLACE` would delete another row.
    let update = if value.engine == Engine::Sqlite { "UPDATE OR ABORT" } else { "UPDATE" };
    let (assigned, mut parameters) = assigned(layout, new);
    let mut sql = format!(
        "{update} {} AS t{} SET {} = {assigned} WHERE {}",
        relation.quoted,
        lookup.hint,
        value.quoted(),
        has_key(layout, &keys)
    );
    parameters.extend(keys.concat());
    // A number in the key is compared exactly already. If it were tested again, MySQL would put the
    // key's value in place of its column, and so compare another spelling of it.
    let is_settled = |index: &usize| key.contains(index) && relation.columns[*index].is_number();
    for index in layout.used().into_iter().filter(|index| !is_settled(index)) {
        let (test, held) = still_holds(&relation.columns[index], &row[index]);
        sql += &format!(" AND {test}");
        parameters.extend(held);
    }
    (sql, parameters)
}

/// The test that a column has the very bytes of `cell`.
fn still_holds(column: &Column, cell: &Cell) -> Statement {
    match cell.bytes() {
        _ if matches!(cell, Cell::Number(_)) => {
            (format!("t.{} = ?", column.quoted()), vec![parameter(cell)])
        }
        None => (format!("{} IS NULL", column.exact()), Vec::new()),
        Some(bytes) if column.engine == Engine::MySql && bytes.len() > MAX_COMPARED => {
            let digest = Parameter::Bytes(Sha256::digest(bytes).to_vec());
            (format!("UNHEX(SHA2({}, 256)) = ?", column.selected()), vec![digest])
        }
        Some(bytes) => (format!("{} = ?", column.exact()), vec![Parameter::Bytes(bytes.to_vec())]),
    }
}

/// The expression that gives the column its `new` cell.
///
/// MySQL's JSON holds decimals and dates, which its text would turn into floats and strings. So only the
/// one field is set there.
fn assigned(layout: &Layout, new: &Cell) -> Statement {
    let column = layout.column();
    if column.kind == Kind::Json
        && let Some((path, field)) = json_field(new, &layout.value.path)
    {
        let sql = format!("JSON_SET(t.{}, ?, CAST(? AS CHAR))", column.quoted());
        return (sql, vec![Parameter::Text(path), parameter(&field)]);
    }
    ("?".to_owned(), vec![parameter(new)])
}

/// A field's path as MySQL spells it, and its value. Only the document tells whether a step such as `0`
/// is a member's name or an index in a list.
fn json_field(document: &Cell, steps: &[String]) -> Option<(String, Cell)> {
    let (mut path, mut part) = ("$".to_owned(), cells::text(document).ok()?);
    for step in steps {
        path += &match part.starts_with('[') {
            true => format!("[{}]", step.parse::<usize>().ok()?),
            false => format!(".{}", serde_json::Value::from(step.as_str())),
        };
        part = json::find(part, std::slice::from_ref(step)).ok()??;
    }
    Some((path, json::scalar(part)))
}

fn select(relation: &Relation, used: &[usize]) -> String {
    format!("SELECT {} FROM {} AS t", list(relation, used, Column::bounded), relation.quoted)
}

fn list(relation: &Relation, columns: &[usize], each: impl Fn(&Column) -> String) -> String {
    columns.iter().map(|&index| each(&relation.columns[index])).collect::<Vec<_>>().join(", ")
}

fn has_key(Layout { relation, key, lookup, .. }: &Layout, parts: &[Vec<Parameter>]) -> String {
    let tests = key.iter().zip(&lookup.columns).zip(parts).map(|((&index, compared), keys)| {
        format!("{compared} {}", relation.columns[index].is_one_of(keys))
    });
    format!("({})", tests.collect::<Vec<_>>().join(" AND "))
}

fn parameter(cell: &Cell) -> Parameter {
    match cell {
        Cell::Null => Parameter::Null,
        Cell::Text(text) => Parameter::Text(text.clone()),
        Cell::Number(text) => match (text.parse(), text.parse()) {
            (Ok(integer), _) => Parameter::Integer(integer),
            (_, Ok(real)) => Parameter::Real(real),
            _ => Parameter::Text(text.clone()),
        },
        other => Parameter::Bytes(other.bytes().unwrap_or_default().to_vec()),
    }
}

/// One value to bind, in PostgreSQL's text form for arrays of any type.
fn postgres_array(values: impl IntoIterator<Item = Parameter>) -> Parameter {
    let element = |value| match value {
        Parameter::Null => "NULL".to_owned(),
        Parameter::Integer(number) => number.to_string(),
        Parameter::Real(number) => number.to_string(),
        Parameter::Text(text) => format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")),
        Parameter::Bytes(bytes) => format!(r#""\\x{}""#, codec::hex(&bytes)),
    };
    Parameter::Text(format!(
        "{{{}}}",
        values.into_iter().map(element).collect::<Vec<_>>().join(",")
    ))
}
