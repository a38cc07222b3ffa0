//! `apply`, on SQLite.

use rusqlite::types::Value;
use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, Sealing};

use crate::common::file;
use crate::databases::{SEAL, database, users, values};
use crate::shell::{Run, Shell};

const APPLY: &str =
    "apply o sqlite:app.db --table users --id-column id --column password --keyring k";
const PASSWORDS: &str = "SELECT password FROM users ORDER BY rowid";

fn apply(sh: &Shell, flags: &str) -> Run {
    sh.run(format!("{APPLY} {flags}").trim_end(), "")
}

fn changes(sh: &Shell, rows: &[[&str; 3]]) {
    let line = |[id, old, new]: &[&str; 3]| {
        format!("{}\n", serde_json::json!({"id": id, "old": old, "new": new}))
    };
    sh.write("o", rows.iter().map(line).collect::<String>());
}

fn texts(texts: &[&str]) -> Vec<Value> {
    texts.iter().map(|&text| Value::Text(text.to_owned())).collect()
}

#[test]
fn changes_are_applied_once_skipped_where_stale_and_undone() {
    let (sh, db) = users(1200);
    sh.run(SEAL, "").exits(0);
    db.execute_batch(
        "UPDATE users SET password = '{noop}changed' WHERE id = 7; DELETE FROM users WHERE id = 1200",
    )
    .unwrap();
    let before = values(&db, PASSWORDS);

    let dry = apply(&sh, "--dry-run").exits(1);
    assert_eq!(dry, "1200 changes: 1198 would be applied, 0 already applied, 2 would be skipped");
    assert!(values(&db, PASSWORDS) == before);

    let run = apply(&sh, "");
    assert_eq!(run.exits(1), "1200 changes: 1198 applied, 0 already applied, 2 skipped");
    assert_eq!(
        run.stderr.split("Replaced plain text").next().unwrap(),
        "line 7: skipped, as its row holds another value by now\n\
         line 1200: skipped, as no row has its id\nskipped ids: \"7\", \"1200\"\n"
    );
    let keyring = Keyring::from_file(sh.path("k")).unwrap();
    let builder = DelegatingPasswordEncoder::builder().allow_weak_ids().upgrades(false);
    let encoder = builder.sealing(keyring, Sealing::Require).build().unwrap();
    let after = values(&db, PASSWORDS);
    assert_eq!(after[6], before[6]);
    for id in [1, 500, 501, 1199] {
        let Value::Text(stored) = &after[id - 1] else { panic!() };
        assert!(encoder.authenticate(format!("pw{id}"), Some(stored)).is_ok());
    }

    assert!(apply(&sh, "").exits(1).contains("0 applied, 1198 already applied"));
    assert!(apply(&sh, "--undo").exits(1).contains("1198 undone"));
    assert!(values(&db, PASSWORDS) == before);
}

#[test]
fn a_killed_run_goes_on() {
    let (sh, db) = users(20_000);
    sh.run(SEAL, "").exits(0);
    let sealed = || values(&db, "SELECT id FROM users WHERE password LIKE '{sealed}%'").len();
    let mut run = sh.command(APPLY).spawn().unwrap();
    // An open reader keeps the run from committing more, so it cannot finish before the kill.
    let done = loop {
        db.execute_batch("BEGIN").unwrap();
        match sealed() {
            0 => db.execute_batch("COMMIT").unwrap(),
            done => break done,
        }
        assert!(run.try_wait().unwrap().is_none());
    };
    run.kill().unwrap();
    run.wait().unwrap();
    db.execute_batch("COMMIT").unwrap();
    let expected = format!("{} applied, {done} already applied, 0 skipped", 20_000 - done);
    assert!(apply(&sh, "").exits(0).ends_with(&expected));
    assert_eq!(sealed(), 20_000);
}

#[test]
fn ids_and_old_values_must_match_byte_for_byte() {
    let (sh, db) = database(
        "CREATE TABLE users (id TEXT COLLATE NOCASE, password TEXT COLLATE NOCASE);
         INSERT INTO users VALUES ('a', 'old'), ('A', 'old'), ('b', 'OLD'), ('c', 'old '), ('d', NULL)",
    );
    changes(&sh, &["a", "b", "c", "d", "B", "' OR 1=1 --"].map(|id| [id, "old", "new"]));
    assert!(apply(&sh, "").exits(1).contains("1 applied, 0 already applied, 5 skipped"));
    assert_eq!(values(&db, PASSWORDS)[..4], texts(&["new", "old", "OLD", "old "]));

    let (sh, db) = users(1);
    changes(&sh, &["01", "1.0", "1 ", "+1"].map(|id| [id, "{noop}pw1", "new"]));
    assert!(apply(&sh, "").exits(1).ends_with("4 skipped"));
    assert_eq!(values(&db, PASSWORDS), texts(&["{noop}pw1"]));
}

#[test]
fn any_name_id_and_column_type_goes_there_and_back() {
    let (sh, db) = database(
        r#"CREATE TABLE "a""b.c;" ("i""d" PRIMARY KEY, "pass?word");
           INSERT INTO "a""b.c;" VALUES (1, '<M>'), ('x''); DROP--', CAST('<M>' AS BLOB)),
               (x'00ff', '<M>'), (CAST('0x41' AS BLOB), '<M>'), (x'41', '<M>'),
               ('6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d', '{noop}Zoë\t'), (-9223372036854775808, '<M>')"#,
    );
    let all = r#"SELECT "pass?word" FROM "a""b.c;" ORDER BY rowid"#;
    let (before, names) =
        (values(&db, all), r#"--table a"b.c; --id-column i"d --column pass?word"#);
    sh.run(&format!("migrate app.db {names} --seal --keyring k --output o"), "").exits(0);
    assert!(
        sh.run(&format!("apply o app.db {names} --keyring k"), "").exits(0).contains("7 applied")
    );
    for (old, new) in before.iter().zip(values(&db, all)) {
        assert!(*old != new && old.data_type() == new.data_type());
    }
    sh.run(&format!("apply o app.db {names} --keyring k --undo"), "").exits(0);
    assert_eq!(values(&db, all), before);
}

#[test]
fn nothing_is_written_unless_every_check_passes() {
    let (sh, db) = users(600);
    sh.run(SEAL, "").exits(0);
    let (good, before) = (String::from_utf8(sh.read("o")).unwrap(), values(&db, PASSWORDS));
    for (last, words) in [
        (r#"{"id":"0","old":"hunter2","new":"b","assumed":"{MD5}"}"#, "{MD5} were assumed"),
        (r#"{"id":"1","old":"hunter2","new":"b"}"#, "line 601: an earlier change has the same id"),
        (r#"{"id":"0","old":"hunter2","ne"#, "line 601 is not a change"),
        (r#"{"id":"0","old":"a","new":"b","hunter2":1}"#, "line 601 is not a change"),
        (r#"{"id":"0","old":"hunter2","new":"00","binary":true}"#, "line 601 is not a change"),
    ] {
        sh.write("o", format!("{good}{last}"));
        let run = apply(&sh, "");
        run.fails(words);
        assert!(!run.stderr.contains("hunter2"));
    }
    sh.write("o", good);
    db.execute("UPDATE users SET email = 'same' WHERE id > 598", ()).unwrap();
    let by_email = String::from_utf8(sh.read("o")).unwrap().replace(r#"["id"]"#, r#"["email"]"#);
    sh.write("by-email", by_email);
    sh.run(&APPLY.replace("id-column id", "id-column email").replace(" o ", " by-email "), "")
        .fails("not unique");
    sh.run(&APPLY.replace("column password", "column id"), "").fails("the same column");
    sh.run(&APPLY.replace("column password", "column pw"), "").fails("no column is called");
    assert!(values(&db, PASSWORDS) == before);
}

#[test]
fn an_assumption_needs_a_login_or_the_flag() {
    let (sh, _) = database(
        "CREATE TABLE users (id, password); INSERT INTO users VALUES (1, '9df70d0987c84c000e4e6d2321c67fc9k3Jx')",
    );
    sh.write("s", "[[source]]\nsystem = 'recipe'\nname = 'a'\nlayout = '{hash:hex}{salt:4}'\nhash = 'md5(salt + password)'");
    let wrap = "migrate app.db --table users --id-column id --settings s --wrap --output o";
    sh.run(wrap, "").exits(0);
    apply(&sh, "").fails("--accept-assumed");
    assert!(apply(&sh, "--accept-assumed").exits(0).contains("1 applied"));
    assert!(apply(&sh, "--undo").exits(0).contains("1 undone"));
    std::fs::remove_file(sh.path("o")).unwrap();
    sh.run(&format!("{wrap} --check-login 1"), "pw").exits(0);
    assert!(apply(&sh, "").exits(0).contains("1 applied"));
}

#[test]
fn a_value_that_the_database_alters_or_quotes_is_neither_kept_nor_shown() {
    let (sh, db) = users(2);
    changes(&sh, &[["1", "{noop}pw1", "a-long-new-value"], ["2", "{noop}pw2", "short"]]);
    for (action, words) in [
        ("UPDATE users SET password = substr(NEW.password, 1, 9) WHERE id = NEW.id", "rolled back"),
        ("SELECT RAISE(ABORT, 'bad: ' || NEW.password)", "not shown"),
    ] {
        let trigger = format!("CREATE TRIGGER t AFTER UPDATE ON users BEGIN {action}; END");
        db.execute_batch(&format!("DROP TRIGGER IF EXISTS t; {trigger}")).unwrap();
        apply(&sh, "").fails(words);
        assert_eq!(values(&db, PASSWORDS), texts(&["{noop}pw1", "{noop}pw2"]));
    }
}

#[test]
fn shards_of_one_file_add_up() {
    let (sh, db) = users(50);
    sh.run(SEAL, "").exits(0);
    let left = || values(&db, "SELECT id FROM users WHERE password LIKE '{noop}%'").len();
    apply(&sh, "--shard 1/2").exits(0);
    assert!((1..50).contains(&left()));
    assert!(apply(&sh, "--shard 2/2").exits(0).contains(", 0 already"));
    assert_eq!(left(), 0);
}

#[test]
fn the_stored_sample_applies_for_ever() {
    let sample = String::from_utf8(file("samples/changes.jsonl")).unwrap();
    let utf16 = format!("\u{feff}{}", sample.replace('\n', "\r\n\r\n"));
    for bytes in [sample.into_bytes(), utf16.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let (sh, db) = database(
            "CREATE TABLE users (id PRIMARY KEY, password);
             INSERT INTO users VALUES (1, '{noop}secret'), (2, '<M>'),
                 (x'00ff', x'db197988fae0194f6f8858c0caedf01fcfbf9811f12287e47998880ba56b646d4bb4a0a959e35f5e')",
        );
        sh.write("o", bytes);
        assert!(apply(&sh, "--accept-assumed").exits(0).contains("3 applied"));
        let [Value::Text(one), Value::Text(two), Value::Blob(three)] = &values(&db, PASSWORDS)[..]
        else {
            panic!()
        };
        sh.run(&format!("verify {one}"), "secret").exits(0);
        sh.run(&format!("verify {two}"), "password").exits(0);
        assert_eq!(sh.run("decrypt --keyring k", const_hex::encode(three)).exits(0), "555-0100");
    }
}

#[test]
fn a_conflict_deletes_no_other_row() {
    let (sh, db) = database(
        "CREATE TABLE users (id PRIMARY KEY, password UNIQUE ON CONFLICT REPLACE);
         INSERT INTO users VALUES (1, 'a'), (2, 'b')",
    );
    changes(&sh, &[["1", "a", "b"]]);
    apply(&sh, "").fails("");
    assert_eq!(values(&db, PASSWORDS), texts(&["a", "b"]));
}

#[test]
fn a_plain_text_password_never_lies_in_a_changes_file() {
    let (sh, db) = database(
        "CREATE TABLE users (id PRIMARY KEY, password);
         INSERT INTO users VALUES (1, '<M>'), (2, '{noop}hunter2'), (3, '!{noop}hunter2')",
    );
    let before = values(&db, PASSWORDS);
    let apply =
        |sh: &Shell, flags: &str| sh.run(APPLY.replace("--keyring k", flags).trim_end(), "");
    let migrate = |flags: &str| {
        sh.run(&format!("migrate app.db --table users --id-column id --output o {flags}"), "")
    };
    migrate("--wrap").fails("give --keyring");
    assert!(!sh.path("o.partial").exists());
    sh.run("migrate - --id-column id --wrap --output p", "id,password\n1,{noop}hunter2\n")
        .fails("give --keyring");
    assert!(sh.read("p.partial").is_empty());

    sh.write("s", "weak_ids = 'all'\nsealing = { keyring = { file = 'k' }, mode = 'read' }");
    for (work, keyring) in [("--wrap", "--keyring k"), ("--seal", "--settings s")] {
        assert!(migrate(&format!("{work} {keyring}")).exits(0).ends_with(keyring));
        std::fs::rename(sh.path("o"), sh.path("o.partial")).unwrap();
        assert!(migrate(&format!("{work} {keyring}")).stderr.contains("(3 resumed)"));
        assert!(!String::from_utf8(sh.read("o")).unwrap().contains("hunter2"));
        apply(&sh, "").fails("--keyring");
        assert!(apply(&sh, keyring).exits(0).contains("3 applied"));
        if work == "--seal" {
            let run = sh.run(
                "migrate app.db --table users --id-column id --unseal --keyring k --output u",
                "",
            );
            assert!(
                run.code == 1
                    && run.stderr.contains("add --wrap")
                    && run.stderr.contains("1 changed")
            );
        }
        apply(&sh, &format!("{keyring} --undo")).exits(0);
        assert!(values(&db, PASSWORDS) == before);
        std::fs::remove_file(sh.path("o")).unwrap();
    }
}
