//! The exports in `tests/exports`, each against its row of `expected.jsonl` or `typed.jsonl`.

use std::collections::BTreeSet;

use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, Sealing};

use crate::common::{file, parse_rows};
use crate::shell::{Run, Shell};

/// Seals `table`, and gives the run with each change's id, old value and new value.
pub fn seal(sh: &Shell, table: impl AsRef<[u8]>, flags: &str) -> (Run, Vec<[String; 3]>) {
    sh.write("k", file("samples/keyring.json"));
    sh.write("t", table);
    let run = sh.run(&format!("migrate t --seal --keyring k --output o {flags}"), "");
    let rows = parse_rows(&std::fs::read(sh.path("o")).unwrap_or_default());
    (
        run,
        rows.iter()
            .map(|row| [row.text("id").to_owned(), sh.old(row), row.text("new").to_owned()])
            .collect(),
    )
}

#[test]
fn every_export_gives_its_users_or_is_refused() {
    let keyring = Keyring::from_file(crate::common::path("samples/keyring.json")).unwrap();
    let builder = DelegatingPasswordEncoder::builder().allow_weak_ids().allow_foreign_formats();
    let encoder = builder.sealing(keyring, Sealing::Require).build().unwrap();
    let rows = parse_rows(&[file("exports/expected.jsonl"), file("exports/typed.jsonl")].concat());
    assert_eq!(rows.len(), 27 + 14);
    for row in rows.iter().filter(|row| cfg!(feature = "db") || row.text("file") != "app.sqlite3") {
        let name = row.text("file");
        let list = |key: &str| -> Vec<String> {
            serde_json::from_value(row.0[key].clone()).unwrap_or_default()
        };
        let (run, changes) =
            seal(&Shell::new(), file(&format!("exports/{name}")), &list("flags").join(" "));
        let context = format!("{name}: {}", run.stderr);
        if let Some(words) = row.0["refusal_says"].as_str() {
            assert!(run.code != 0 && changes.is_empty() && run.stderr.contains(words), "{context}");
            continue;
        }
        let passwords = row.0["passwords"].as_object().unwrap();
        let mut missing: BTreeSet<_> = passwords.keys().collect();
        for [id, _, new] in &changes {
            assert!(missing.remove(id), "{id} in {context}");
            let password = passwords[id].as_str().unwrap();
            assert!(encoder.authenticate(password, Some(new)).is_ok(), "{id} in {context}");
        }
        assert!(missing.iter().all(|id| list("may_report").contains(id)), "{context}");
        assert_eq!(run.code, i32::from(!missing.is_empty()), "{context}");
    }
}

#[test]
#[cfg(not(feature = "db"))]
fn without_db_a_sqlite_file_is_refused_with_the_way_to_export_it() {
    let (run, _) = seal(&Shell::new(), file("exports/app.sqlite3"), "--id-column id --table users");
    run.fails("sqlite3 -csv");
}

#[test]
fn old_is_what_the_column_holds() {
    let changes = |name: &str, id: &str| {
        let table = file(&format!("exports/{name}"));
        seal(&Shell::new(), table, &format!("--id-column {id}")).1
    };
    let bcrypt = "$2a$04$lme09/BhDLHYvLFSPZEcg.V2GRppL/YNVLlAuGjv21O8VlzrgMwZq";
    assert_eq!(changes("pg-bytea.csv", "id")[0][1], bcrypt);
    assert_eq!(changes("mysql-binary-padded.tsv", "id")[0][1], format!("{bcrypt:\0<255}"));

    // The names need every kind of quoting and escape, so they make the hardest ids.
    let names =
        ["O'Brien, Pat", "Tab\there", "\"Ace\" Smith", "Zoë | 李", "Two\nlines", "ends in \\"];
    for (name, id) in [
        ("mongoexport.jsonl", "name"),
        ("mysql-B.tsv", "name"),
        ("mysql-outfile.csv", "3"),
        ("mysqldump.sql", "name"),
        ("pg-copy.csv.gz", "name"),
        ("pg-copy.txt", "3"),
        ("pg-dump.sql", "name"),
        ("pg-inserts.sql", "name"),
        ("sqlite-dump.sql", "name"),
    ] {
        let changes = changes(name, id);
        assert_eq!(changes[..6].iter().map(|[id, ..]| id).collect::<Vec<_>>(), names, "{name}");
        assert_eq!(changes[5][1], "{noop}pa\\ss-7", "{name}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for (name, words) in [
        ("django-indent.json", "cut short"),
        ("keycloak.json", "cut short"),
        ("mysqldump.sql", "never closed"),
        ("pg-copy.csv.gz", "gzip"),
        ("pg-dump.sql", "cut short"),
    ] {
        let whole = file(&format!("exports/{name}"));
        let in_a_row = whole.windows(6).position(|bytes| bytes == b"user2@").unwrap_or(300);
        seal(&Shell::new(), &whole[..in_a_row], "--id-column email").0.fails(words);
    }
}
