//! One suite for paging and swapping on every database. It runs on SQLite, unless `.ci/databases` names a
//! server of its own in `SALTSPRING_TEST_DATABASE`.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::Result;
use tempfile::TempDir;

use super::Engine::{self, MySql, Postgres, Sqlite};
use super::connection::Connection;
use super::{Address, Columns, RowStatus, Swap, Writer, describe, read};
use crate::cli::tables::location::Database;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{ExtraColumn, Id, Row, Selection, Table};

const VARIABLE: &str = "SALTSPRING_TEST_DATABASE";

/// A test's own table, whose column `v` is the one that is read.
struct Db {
    table: &'static str,
    address: Address,
    connection: Connection,
    engine: Engine,
    _folder: TempDir,
}

impl Db {
    fn new(table: &'static str) -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("app.db");
        std::fs::write(&path, "").unwrap();
        let database = match env::var_os(VARIABLE) {
            Some(_) => Database::Variable(VARIABLE),
            None => Database::SqliteFile(&path),
        };
        let address = Address::of(&database, false).unwrap();
        let connection = Connection::open(&address, true).unwrap();
        Self { table, address, engine: connection.engine(), connection, _folder: folder }
    }

    /// `$t` stands for the table.
    fn run(&mut self, sql: &str) {
        self.connection.run(&sql.replace("$t", self.table)).unwrap();
    }

    fn create(&mut self, columns: &str, rows: impl IntoIterator<Item = impl AsRef<str>>) {
        let rows = Vec::from_iter(rows.into_iter().map(|row| format!("({})", row.as_ref())));
        self.run(&format!("DROP TABLE IF EXISTS $t; CREATE TABLE $t ({columns})"));
        self.run(&format!("INSERT INTO $t VALUES {}", rows.join(", ")));
    }

    fn open(&self, key: &str, others: &str, only: Option<&[Id]>) -> Result<Table<'static>> {
        let extra = |name| ExtraColumn { name, asked_by: "a test" };
        let (id, others) = (names(key), Vec::from_iter(names(others).into_iter().map(extra)));
        let (table, value) = (Some(self.table), Some("v"));
        let selection = Selection {
            table,
            value,
            id: &id,
            others: &others,
            is_paged: true,
            only,
            ..Selection::default()
        };
        read(&self.address, selection, None)
    }

    fn rows(&self, key: &str, others: &str) -> Vec<Row> {
        self.open(key, others, None).unwrap().map(Result::unwrap).collect()
    }

    fn values(&self, key: &str) -> Vec<String> {
        self.rows(key, "").into_iter().map(|row| row.value.unwrap()).collect()
    }

    fn writer(&self, key: &str, written: &str, compared: &str) -> Result<Writer> {
        let (key, written, compared) = (&names(key), &names(written), &names(compared));
        Writer::open(&self.address, Columns { table: self.table, key, written, compared })
    }
}

fn names(list: &str) -> Vec<String> {
    list.split_whitespace().map(str::to_owned).collect()
}

fn text(text: &str) -> Cell {
    Cell::Text(text.to_owned())
}

/// Swaps each row, and gives a letter for each status.
fn swap(writer: &mut Writer, rows: &[Row], new: impl Fn(&Row) -> Vec<Cell>) -> Result<String> {
    let swaps =
        Vec::from_iter(rows.iter().map(|row| Swap { row: row.record.clone(), new: new(row) }));
    let mut statuses = Vec::new();
    writer.swap(&swaps, &mut statuses)?;
    let letter = |status: &RowStatus| match status {
        RowStatus::Written => 'W',
        RowStatus::Changed => 'C',
        RowStatus::Missing => 'M',
        RowStatus::Unreadable(_) => 'U',
        RowStatus::Refused(cause) if !cause.contains("secret") => 'R',
        _ => '?',
    };
    Ok(statuses.iter().map(letter).collect())
}

fn marked(row: &Row) -> Vec<Cell> {
    vec![text(&format!("new {}", row.value.as_ref().unwrap()))]
}

/// Types of a key, each with some values of it in no order.
fn awkward_keys(engine: Engine) -> Vec<(&'static str, &'static str)> {
    let mut keys = vec![
        ("bigint", "0|9223372036854775807|-9223372036854775808|9223372036854775806|-1"),
        ("varchar(9)", "'b'|''|'C'|'a b'|'李'|'NULL'|'x''{}'|'10'|'9'"),
        ("char(4)", "'b'|'a'|''|'a b'"),
        ("date", "'2024-02-29'|'1000-01-01'|'9999-12-31'"),
    ];
    keys.extend(match engine {
        Postgres => vec![
            ("numeric", "100000000000000000000002|100000000000000000000001|-1.50|'NaN'"),
            ("float8", "0.30000000000000004|0.3|'-Infinity'|1e300"),
            ("bytea", r"'\xff'|''|'\x00'|'\x0000'|'0x41'|'A'"),
            ("uuid", "'ff1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d'|'6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d'"),
            ("timestamptz", "'2024-10-27 01:30:00.000001+00'|'2024-10-27 00:30+00'|'epoch'"),
            ("text COLLATE \"und-x-icu\"", "'b'|'B'|'a'|'ä'|'Z'"),
            ("boolean", "true|false"),
            ("mood", "'z'|'a'|'m'"),
        ],
        MySql => vec![
            ("bigint unsigned", "18446744073709551615|0|9223372036854775808|18446744073709551614|9223372036854775807"),
            ("decimal(40, 2)", "100000000000000000000000.02|100000000000000000000000.01|-1.50|0"),
            ("int(6) zerofill", "10|0|9|1234567"),
            ("enum('z', '2', '1', 'a')", "'a'|'1'|'z'|'2'"),
            ("set('z', 'a')", "'a'|'z,a'|''|'z'"),
            ("bit(64)", "18446744073709551615|0|65|9223372036854775808"),
            ("varbinary(4)", "0xff|''|0x00|0x0000|'0x41'|'A'"),
            ("varchar(9) CHARSET latin1", "'b'|'Z'|'å'|'A'"),
            ("varchar(9) COLLATE utf8mb4_bin", "'b'|'B'|'a'|'ä'|'a\t'"),
            ("double", "0.30000000000000004|0.3|-1e300"),
            ("timestamp(6)", "'2024-10-27 01:30:00.000001'|'2024-10-27 01:30:00'|'1999-01-01'"),
            ("time", "'-01:00:00'|'100:00:00'|'09:00:00'"),
            ("time(3)", "'09:00:00.5'|'-00:00:00.001'|'09:00:00'"),
            ("datetime(3)", "'2024-10-27 01:30:00.001'|'1000-01-01'|'2024-10-27 01:30:00'"),
            ("year", "2024|0|1999"),
        ],
        Sqlite => vec![
            ("", "'a'|2|x'ff00'|1.5|''|x'41'|-9223372036854775808|'10'|0.30000000000000004|1e300|9007199254740993"),
            ("text COLLATE NOCASE", "'b'|'C'|'a'|'_'"),
            ("text", "'b'|CAST(x'e9' AS TEXT)|x'ea'"),
            ("numeric", "'a'|2|2.5|x'00'"),
        ],
    });
    keys
}

/// Each row is read once, is found again by its id, and takes its own new value.
fn goes_round(db: &Db, key: &str, count: usize, case: &str) {
    let expected =
        |mark: &str| Vec::from_iter(BTreeSet::from_iter((0..count).map(|n| format!("{mark}{n}"))));
    let sorted = |rows: &[Row]| {
        let mut values = Vec::from_iter(rows.iter().map(|row| row.value.clone().unwrap()));
        values.sort();
        values
    };
    let rows = db.rows(key, "");
    assert_eq!(sorted(&rows), expected(""), "{case}");
    let statuses = swap(&mut db.writer(key, "v", "").unwrap(), &rows, marked);
    assert_eq!(statuses.unwrap(), "W".repeat(count), "{case}");
    let ids = Vec::from_iter(rows.iter().chain(&rows).map(|row| row.id.clone()));
    let again = Vec::from_iter(db.open(key, "", Some(&ids)).unwrap().map(Result::unwrap));
    assert_eq!(sorted(&again), expected("new "), "{case}");
    let is_own = |new: &Row| {
        rows.iter()
            .any(|old| old.id == new.id && marked(old) == [text(new.value.as_ref().unwrap())])
    };
    assert!(again.iter().all(is_own), "{case}");
}

#[test]
fn any_key_gives_each_row_once_and_finds_it_again() {
    let mut db = Db::new("any_key");
    if db.engine == Postgres {
        db.run("DROP TYPE IF EXISTS mood CASCADE; CREATE TYPE mood AS ENUM ('z', 'm', 'a')");
    }
    for (kind, values) in awkward_keys(db.engine) {
        let values = Vec::from_iter(values.split('|'));
        // Pages end all over the values, and the rows are so large that each has a page of its own.
        for (key, copies, filler) in
            [("k n", 23, 0), ("n k", 23, 0), ("k", 1, 0), ("k", 1, 3 << 20)]
        {
            let count = values.len() * copies;
            let row =
                |n: usize| format!("{}, {}, '{n}', ''", values[n % values.len()], n / values.len());
            let long = if db.engine == MySql { "longtext" } else { "text" };
            let columns = format!("k {kind} NOT NULL, n int NOT NULL, v text, filler {long}");
            db.create(
                &format!("{columns}, PRIMARY KEY ({})", key.replace(' ', ", ")),
                (0..count).map(row),
            );
            if filler == 0 {
                goes_round(&db, key, count, &format!("{kind} in {key}"));
                continue;
            }
            db.run(&format!("UPDATE $t SET filler = {}", letters(db.engine, filler)));
            let values =
                Vec::from_iter(db.rows(key, "filler").into_iter().map(|row| row.value.unwrap()));
            assert!(values.len() == count && BTreeSet::from_iter(values).len() == count, "{kind}");
        }
    }
}

fn letters(engine: Engine, count: usize) -> String {
    if engine == Sqlite {
        format!("printf('%.{count}c', 'x')")
    } else {
        format!("repeat('x', {count})")
    }
}

#[test]
fn a_key_is_chosen_among_the_unique_indexes() {
    let mut db = Db::new("chosen_key");
    let columns = "a int NOT NULL, b int NOT NULL, c int NOT NULL UNIQUE, d int UNIQUE, v text";
    db.create(&format!("{columns}, PRIMARY KEY (b, a)"), ["1, 1, 1, 1, ''"]);
    let description = describe(&db.address, [db.table]).unwrap().remove(0).unwrap();
    for (wanted, key) in [("A b", "b a"), ("v c", "c"), ("a", "b a"), ("d", "b a")] {
        assert_eq!(description.row_key(&names(wanted)), Some(names(key)), "{wanted}");
    }
    assert!(description.has("V") && !description.has("w") && !description.is_binary("v"));
    db.create(if db.engine == Postgres { "id int, v bytea" } else { "id int, v blob" }, ["1, ''"]);
    let description = describe(&db.address, [db.table]).unwrap().remove(0).unwrap();
    assert!(description.row_key(&names("id")).is_none() && description.is_binary("v"));
}

#[test]
fn nulls_and_ties_in_a_key_are_read_and_never_written() {
    let mut db = Db::new("weak_key");
    let part = |n: usize, every: usize| {
        if n.is_multiple_of(every) { "NULL".to_owned() } else { n.to_string() }
    };
    let rows = (0..200).map(|n| format!("{}, {}, '{n}'", part(n, 7), part(n, 5)));
    db.create("a int, b int, v text, UNIQUE (a, b)", rows);
    let rows = db.rows("a b", "");
    assert_eq!(BTreeSet::from_iter(db.values("a b")).len(), 200);
    let statuses = swap(&mut db.writer("a b", "v", "").unwrap(), &rows, marked).unwrap();
    assert_eq!(statuses, "U".repeat(63) + &"W".repeat(137));

    db.create("a int, v text", (0..200).map(|n| format!("{}, '{n}'", n / 40)));
    let mut table = db.open("a", "", None).unwrap();
    assert_eq!(
        BTreeSet::from_iter(table.by_ref().map(|row| row.unwrap().value.unwrap())).len(),
        200
    );
    assert_eq!(table.repeated_ids().unwrap().count, 195);
    assert!(db.writer("a", "v", "").is_err_and(|error| error.to_string().contains("not unique")));

    // Such rows cannot be split into pages, so they are refused where they do not fit in one.
    for (id, words) in [("NULL", "have a null"), ("1", "share an id")] {
        db.create(
            if db.engine == MySql { "a int, v longtext" } else { "a int, v text" },
            vec![format!("{id}, ''"); 7],
        );
        db.run(&format!("UPDATE $t SET v = {}", letters(db.engine, 1 << 20)));
        let first = db.open("a", "", None).unwrap().next().unwrap();
        assert!(first.is_err_and(|error| error.to_string().contains(words)));
    }
}

#[test]
fn a_key_without_an_index_or_in_a_view_is_paged_too() {
    let mut db = Db::new("no_index");
    let row = |n: usize| format!("'{}{}', '{n}'", ["a", "A"][n % 2], n / 2);
    let collation = if db.engine == Sqlite { "COLLATE NOCASE" } else { "" };
    db.run("DROP VIEW IF EXISTS no_index_view");
    db.create(&format!("k varchar(9) {collation}, v text"), (0..99).map(row));
    goes_round(&db, "k", 99, "a table");

    db.run("UPDATE $t SET v = substr(v, 5); CREATE VIEW no_index_view AS SELECT * FROM $t");
    db.table = "no_index_view";
    if db.engine == Sqlite {
        assert_eq!(BTreeSet::from_iter(db.values("k")).len(), 99);
        return assert!(
            db.writer("k", "v", "").is_err_and(|it| format!("{it:#}").contains("in a view"))
        );
    }
    goes_round(&db, "k", 99, "a view");
}

#[test]
fn a_reader_that_stands_still_holds_nobody_up() {
    let mut db = Db::new("still_reader");
    db.create("id int PRIMARY KEY, v text", (0..20_000).map(|n| format!("{n}, 'old'")));
    let mut table = db.open("id", "", None).unwrap();
    table.next();
    db.run("DELETE FROM $t WHERE id IN (0, 19998); UPDATE $t SET v = 'late' WHERE id = 19999");
    db.run("ALTER TABLE $t ADD more int");
    let rest = Vec::from_iter(table.map(|row| row.unwrap().value.unwrap()));
    assert_eq!((rest.len(), &*rest[19_997]), (19_998, "late"));
}

/// On PostgreSQL a trigger makes the writer take other steps, and on MySQL another engine does.
fn each_variant(db: &mut Db, columns: &str, rows: &[&str], test: impl Fn(&mut Db)) {
    let variant = match db.engine {
        Postgres => Some(
            "CREATE OR REPLACE FUNCTION $t() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
             CREATE TRIGGER $t AFTER UPDATE ON $t FOR EACH ROW EXECUTE FUNCTION $t()",
        ),
        MySql => Some("ALTER TABLE $t ENGINE = MyISAM"),
        Sqlite => None,
    };
    for sql in ["SELECT 1"].into_iter().chain(variant) {
        db.create(columns, rows);
        db.run(sql);
        test(db);
    }
}

#[test]
fn a_row_is_written_whole_and_only_if_it_has_the_same_bytes() {
    let mut db = Db::new("same_bytes");
    let rows = Vec::from_iter((0..9).map(|n| format!("{n}, 'old', NULL, ''")));
    let collation = if db.engine == Sqlite { "COLLATE NOCASE" } else { "" };
    let columns =
        format!("id int PRIMARY KEY, v varchar(9) {collation}, i varchar(9) UNIQUE, c varchar(9)");
    each_variant(&mut db, &columns, &Vec::from_iter(rows.iter().map(String::as_str)), |db| {
        let (rows, mut writer) = (db.rows("id", "i c"), db.writer("id", "v i", "c").unwrap());
        for (id, change) in [(1, "v = 'OLD'"), (2, "v = 'old '"), (3, "i = ''"), (4, "c = NULL")] {
            db.run(&format!("UPDATE $t SET {change} WHERE id = {id}"));
        }
        db.run("DELETE FROM $t WHERE id = 5");
        let new =
            |row: &Row| vec![text("new"), if row.line < 9 { text("secret") } else { Cell::Null }];
        assert_eq!(swap(&mut writer, &rows, new).unwrap(), "WCCCCMRRW");
        assert_eq!(db.values("id"), ["new", "OLD", "old ", "old", "old", "old", "old", "new"]);
        assert_eq!(db.rows("id", "i")[0].others, [Some("secret".to_owned())]);
    });
    for (written, words) in [("id", "found by it"), ("v V", "twice"), ("v w", "no column")] {
        assert!(db.writer("id", written, "").is_err_and(|error| error.to_string().contains(words)));
    }
}

#[test]
fn a_column_of_any_type_takes_its_text_or_refuses_the_row() {
    let mut db = Db::new("any_type");
    let mut cases = vec![("integer", "-7", "007")];
    if db.engine != Sqlite {
        cases.extend([
            ("date", "2024-02-29", "2024-2-29|secret|2023-02-29"),
            ("integer", "7", "7 secret|99999999999"),
            ("decimal(5, 2)", "1.50", "1.555|1.5|secret"),
            ("char(4)", "a", "a |secret"),
            ("varchar(4)", "abc ", "abcd  |secret"),
            ("json", r#"{"b":[1.50, 1e2], "a":"\u00e9"}"#, "{secret"),
        ]);
    }
    cases.extend(match db.engine {
        Postgres => vec![
            ("jsonb", r#"{"b":[1.50, 1e2], "a":"\u00e9"}"#, "{|secret"),
            ("boolean", "1", "yes|secret"),
            ("timestamptz", "2024-02-29 01:02:03+00", "2024-02-29"),
            ("uuid", "6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d", "secret"),
            ("int[]", "{1,2}", "{secret}"),
        ],
        MySql => vec![
            ("boolean", "1", "secret"),
            ("bit(8)", "65", "256"),
            ("enum('a', 'b')", "b", "B|secret"),
            ("timestamp NULL", "2024-02-29 01:02:03", "2024-02-29"),
            ("binary(4)", "abcd", "abc"),
            ("varchar(9) CHARSET latin1", "é", "李 secret"),
        ],
        Sqlite => vec![("real", "1.5", "1.50")],
    });
    for (kind, good, bad) in cases {
        let mut new = vec![text(good), Cell::Null];
        new.extend(bad.split('|').chain([good, good]).map(text));
        db.create(
            &format!("id int PRIMARY KEY, v text, c {kind}"),
            (0..new.len()).map(|n| format!("{n}, 'old', NULL")),
        );
        let expected = format!("WW{}WW", "R".repeat(new.len() - 4));
        // The second round compares what the first one wrote.
        for _ in 0..2 {
            let (rows, mut writer) = (db.rows("id", "c"), db.writer("id", "v c", "").unwrap());
            let statuses =
                swap(&mut writer, &rows, |row| vec![text("W"), new[row.line as usize - 1].clone()]);
            assert_eq!(statuses.unwrap(), expected, "{kind}");
            assert_eq!(db.values("id").concat().replace("old", "R"), expected, "{kind}");
        }
    }
}

#[test]
fn fields_of_one_document_change_together() {
    let mut db = Db::new("two_fields");
    let kind = if db.engine == Postgres { "jsonb" } else { "json" };
    let rows = (0..5).map(|n| {
        format!(r#"{n}, '', '{{"a": "old", "{}": "old", "n": 7}}'"#, if n < 4 { "b" } else { "c" })
    });
    db.create(&format!("id int PRIMARY KEY, v text, doc {kind}"), rows);
    let (rows, mut writer) = (db.rows("id", "doc"), db.writer("id", "doc.a doc.b", "").unwrap());
    assert_eq!(swap(&mut writer, &rows, |_| vec![text("\"é"), Cell::Null]).unwrap(), "WWWWR");
    let document = db.rows("id", "doc").swap_remove(3).others.swap_remove(0).unwrap();
    assert_eq!(document, r#"{"a": "\"é", "b": null, "n": 7}"#);
}

#[test]
fn a_column_that_is_too_narrow_or_would_pad_is_widened() {
    let mut db = Db::new("narrow_columns");
    let binary = if db.engine == Postgres { "bytea" } else { "binary(64)" };
    db.create(
        &format!("id int PRIMARY KEY, v varchar(9), i varchar(9), b {binary}"),
        ["1, '', '', ''"],
    );
    let needs = |db: &Db, written: &str, index| {
        db.writer("id", written, "").unwrap().widening(index, 64, 64)
    };
    assert!(
        db.writer("id", "v", "").unwrap().widening(0, 18, 9).is_none()
            && needs(&db, "v b", 1).is_none()
    );
    for (written, index, is_needed) in [
        ("v", 0, db.engine != Sqlite),
        ("v i", 1, db.engine != Sqlite),
        ("b", 0, db.engine == MySql),
    ] {
        let alter = needs(&db, written, index);
        assert_eq!(alter.is_some(), is_needed, "{written}");
        alter.inspect(|alter| db.run(alter));
        assert!(needs(&db, written, index).is_none());
    }
}

/// The service locks a late row and then an early one, which is the other order than the writer's.
#[test]
fn the_service_neither_waits_behind_a_locked_row_nor_loses_a_deadlock() {
    let mut db = Db::new("crossed_locks");
    db.create("id int PRIMARY KEY, v text", (0..300).map(|n| format!("{n}, 'old'")));
    let (rows, mut writer) = (db.rows("id", ""), db.writer("id", "v", "").unwrap());
    db.run("BEGIN; UPDATE $t SET v = 'service' WHERE id = 200");
    let run = thread::spawn(move || swap(&mut writer, &rows, marked).unwrap());
    thread::sleep(Duration::from_millis(1500));
    let start = Instant::now();
    db.run("UPDATE $t SET v = 'service' WHERE id = 199");
    assert!(start.elapsed() < Duration::from_millis(400));
    db.run("COMMIT");
    assert_eq!(run.join().unwrap()[200..202], *"CW");
    assert_eq!(db.values("id")[198..202], ["new old", "service", "service", "new old"]);
}

#[test]
fn a_value_is_read_whole_or_known_not_to_be() {
    let mut db = Db::new("whole");
    let place = if db.engine == Sqlite { "text" } else { "point" };
    db.create(
        &format!("id float PRIMARY KEY, v float, p {place}, w text"),
        ["0.1, 16777215, NULL, 'a'"],
    );
    assert_eq!(db.values("id")[0].parse(), Ok(16_777_215.0));
    let mut writer = db.writer("id", "w", "").unwrap();
    assert_eq!(swap(&mut writer, &db.rows("id", "w"), marked).unwrap(), "W");
    let table = describe(&db.address, [db.table]).unwrap().remove(0).unwrap();
    assert_eq!(["v", "p"].map(|name| table.is_read_lossily(name)), [db.engine == MySql; 2]);
}

#[test]
fn a_write_that_changes_what_it_was_made_from_is_rolled_back() {
    let mut db = Db::new("made_from");
    let columns = "id int PRIMARY KEY, v varchar(99), c int GENERATED ALWAYS AS (length(v)) STORED";
    db.run(&format!("DROP TABLE IF EXISTS $t; CREATE TABLE $t ({columns})"));
    db.run("INSERT INTO $t (id, v) VALUES (1, 'a'), (2, 'b')");
    let error = swap(&mut db.writer("id", "v", "c").unwrap(), &db.rows("id", "c"), marked);
    assert!(error.unwrap_err().to_string().contains("also changed its column \"c\""));
    assert_eq!(db.values("id"), ["a", "b"]);
}

#[test]
fn a_column_that_a_foreign_key_follows_is_not_written() {
    let mut db = Db::new("followed");
    for (action, is_written) in [("CASCADE", false), ("SET NULL", false), ("RESTRICT", true)] {
        db.create("id int PRIMARY KEY, v varchar(9) UNIQUE, w text", ["1, 'a', 'b'"]);
        db.run(&format!(
            "CREATE TABLE follower (v varchar(9), FOREIGN KEY (v) REFERENCES $t (v) ON UPDATE {action})"
        ));
        let error = db.writer("id", "v", "").err().map(|error| format!("{error:#}"));
        assert_eq!(error.map(|it| it.contains("follower")), (!is_written).then_some(true));
        assert!(db.writer("id", "w", "").is_ok());
        db.run("DROP TABLE follower");
    }
    db.run(
        "DROP TABLE $t;
         CREATE TABLE $t (id int PRIMARY KEY, v varchar(9), g varchar(9) GENERATED ALWAYS AS (lower(v)) STORED UNIQUE);
         CREATE TABLE follower (g varchar(9), FOREIGN KEY (g) REFERENCES $t (g) ON UPDATE SET NULL)",
    );
    assert!(format!("{:#}", db.writer("id", "v", "").err().unwrap()).contains("follower"));
    db.run("DROP TABLE follower");
}
