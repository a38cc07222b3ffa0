//! A change is resumed or applied only while all that it was made from is the same.

use std::io::Write;

use rusqlite::Connection;
use rusqlite::types::Value;
use saltspring::Settings;
use saltspring::prelude::*;
use sha2::{Digest, Sha256};

use crate::common::{file, parse_rows};
use crate::databases::{database, values};
use crate::shell::{Run, Shell};

const SOURCE: &str = "[[source]]\nsystem = 'digest'\ndigest = 'SHA-256'\norder = 'salt-last'\nsalt_encoding = 'text'";
const APPLY: &str = "apply o app.db --table users --id-column id --column password";

fn settings(sh: &Shell, memory: u32) {
    sh.write("s", format!("wrap_with = {{ memory_kib = {memory}, iterations = 1 }}\n{SOURCE}"));
}

/// Users 1 to `count`, whose salts are their ids in two digits, and an export of them.
fn salted(count: usize) -> (Shell, Connection, String) {
    let (sh, db) =
        database("CREATE TABLE users (id INTEGER PRIMARY KEY, password TEXT, salt TEXT)");
    let mut export = "id,password,salt\n".to_owned();
    db.execute_batch("BEGIN").unwrap();
    for id in 1..=count {
        let (hash, salt) =
            (const_hex::encode(Sha256::digest(format!("pw{id}{id:02}"))), format!("{id:02}"));
        db.execute("INSERT INTO users VALUES (NULL, ?, ?)", (&hash, &salt)).unwrap();
        export += &format!("{id},{hash},{salt}\n");
    }
    db.execute_batch("COMMIT").unwrap();
    settings(&sh, 8);
    (sh, db, export)
}

fn line(source: &str) -> String {
    format!(
        "migrate {source} --id-column id --salt-column salt --settings s --wrap --threads 1 --output o"
    )
}

fn interrupt(sh: &Shell) {
    std::fs::rename(sh.path("o"), sh.path("o.partial")).unwrap();
}

#[track_caller]
fn says(run: &Run, words: &[&str]) {
    let said = run.exits(0) + &run.stderr;
    assert!(words.iter().all(|words| said.contains(words)), "{said}");
}

/// The ids of the users whose wrapped hash takes their password.
fn can_log_in(sh: &Shell, db: &Connection) -> Vec<usize> {
    let encoder = Settings::from_file(sh.path("s")).unwrap().encoder();
    let rows = (1..).zip(values(db, "SELECT password FROM users ORDER BY id"));
    let logs_in = |(id, value): &(usize, Value)| matches!(value, Value::Text(stored) if encoder.matches(&format!("pw{id}"), stored));
    rows.filter(logs_in).map(|(id, _)| id).collect()
}

#[test]
fn work_from_a_wrong_salt_is_redone() {
    let (sh, db, export) = salted(20);
    let rows: Vec<_> = export.lines().skip(1).map(|row| row.replace(",0", ",")).collect();
    let is_same = |row: &&String| export.contains(&format!("\n{row}\n"));
    let same = rows.iter().filter(is_same).count();
    // In another order, too.
    sh.write(
        "t",
        rows.iter().rev().fold("id,password,salt\n".to_owned(), |all, row| all + row + "\n"),
    );
    sh.run(&line("t --column password"), "");
    interrupt(&sh);
    says(
        &sh.run(&line("app.db --table users"), ""),
        &[&format!("({same} resumed)"), "were redone, as their cells have changed"],
    );
    sh.run(APPLY, "").exits(0);
    assert_eq!(can_log_in(&sh, &db).len(), 20);
}

#[test]
fn work_from_other_settings_is_redone() {
    let (sh, _, export) = salted(5);
    sh.write("t", export);
    let redone =
        ["5 saved changes were redone, as they were made with other options, settings or keys"];
    sh.run(&line("t"), "").exits(0);
    interrupt(&sh);
    settings(&sh, 16);
    says(&sh.run(&line("t"), ""), &redone);
    assert!(parse_rows(&sh.read("o")).iter().all(|row| row.text("new").contains("m=16,")));
    interrupt(&sh);
    // A wrapped value holds no guess at its scheme, so the work still holds under a corrected one.
    sh.write("s", String::from_utf8(sh.read("s")).unwrap().replace("salt-last", "salt-first"));
    says(&sh.run(&line("t"), ""), &["(5 resumed)"]);
}

#[test]
fn a_salt_that_was_cut_is_skipped_or_said_to_be_uncompared() {
    let (sh, db, export) = salted(12);
    sh.write("t", &export[..export.len() - 2]);
    sh.run(&line("t"), "").exits(0);
    let run = sh.run(APPLY, "");
    assert!(run.exits(1).ends_with("11 applied, 0 already applied, 1 skipped"));
    assert!(run.stderr.contains("line 12: skipped, as its row's \"salt\" is not"), "{run:?}");
    assert_eq!(can_log_in(&sh, &db), Vec::from_iter(1..=11));

    // The old hash is no use without its salt either.
    db.execute_batch("UPDATE users SET salt = NULL WHERE id = 1").unwrap();
    assert!(sh.run(&format!("{APPLY} --undo"), "").exits(1).contains("10 undone"));
    db.execute_batch("ALTER TABLE users DROP salt").unwrap();
    says(&sh.run(&format!("{APPLY} --dry-run"), ""), &["could not compare \"salt\""]);
}

#[test]
fn a_second_interruption_loses_no_work() {
    let (sh, _, export) = salted(6000);
    sh.write("t", &export);
    sh.run(&line("t"), "").exits(0);
    interrupt(&sh);
    // A new first row, and an input that stays open, so that the run is killed near its start.
    let start: String = export.split_inclusive('\n').skip(1).take(2100).collect();
    let length = sh.read("o.partial").len();
    let mut run = sh.command(&line("-")).spawn().unwrap();
    write!(run.stdin.as_ref().unwrap(), "id,password,salt\n0,{},x\n{start}", "a".repeat(64))
        .unwrap();
    while !String::from_utf8_lossy(&sh.read("o.partial")).contains(r#"{"id":"0""#) {
        assert!(run.try_wait().unwrap().is_none());
    }
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(sh.read("o.partial").len() > length);
    says(&sh.run(&line("app.db --table users"), ""), &["6000 changed (6000 resumed)"]);
    assert_eq!(
        std::fs::read_dir(sh.path("")).unwrap().count(),
        ["app.db", "k", "s", "t", "o"].len()
    );
}

#[test]
#[cfg(unix)]
fn work_that_others_could_have_written_is_proved_again() {
    use std::os::unix::fs::PermissionsExt;

    let (sh, db, _) = salted(3);
    let chmod = |name, mode| {
        std::fs::set_permissions(sh.path(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    let migrate = || sh.run(&line("app.db --table users"), "");
    migrate().exits(0);

    // As Kubernetes leaves a volume with an `fsGroup`.
    interrupt(&sh);
    chmod("", 0o770);
    chmod("o.partial", 0o660);
    assert_eq!(migrate().stderr, "3 rows: 3 changed (3 resumed), 0 unchanged, 0 bad\n");
    sh.assert_private("o");

    // Somebody gives user 1 the digest of another password, and the next run is interrupted too.
    interrupt(&sh);
    let (text, rows) =
        (String::from_utf8(sh.read("o.partial")).unwrap(), parse_rows(&sh.read("o.partial")));
    let outer = |row: usize| rows[row].text("new").split("$argon2id").nth(1).unwrap();
    sh.write("o.partial", text.replacen(outer(0), outer(1), 1));
    chmod("o.partial", 0o666);
    let run = sh.run(&line("-"), "id,password,salt\n9,,\n");
    run.fails("whole input");
    assert!(run.stderr.contains("the mode 0666, the owner"), "{run:?}");
    sh.assert_private("o.partial");
    says(&migrate(), &["(2 resumed)", "1 saved changes were redone, as they are not made of"]);
    sh.run(APPLY, "").exits(0);
    assert_eq!(can_log_in(&sh, &db), [1, 2, 3]);
}

#[test]
fn the_sample_with_cells_and_a_composite_key_applies_for_ever() {
    let (sh, db) = database(
        "CREATE TABLE users (tenant, id, password, salt, PRIMARY KEY (tenant, id));
         INSERT INTO users VALUES (7, 1, '94138875b88671bb84e1d60630fbb591', 'k3Jx')",
    );
    sh.write("o", file("samples/changes-with-cells.jsonl"));
    sh.run(&APPLY.replace("--id-column", "--id-column tenant --id-column"), "").exits(0);
    let [Value::Text(new)] = &values(&db, "SELECT password FROM users")[..] else { panic!() };
    sh.run(&format!("verify {new}"), "password").exits(0);
}

#[test]
fn sealed_work_is_resumed_only_by_a_run_that_would_seal_it() {
    let (sh, db, export) = salted(3);
    let run =
        |source: &str, flags: &str| sh.run(&format!("{} --keyring k{flags}", line(source)), "");
    sh.write("t", export);
    run("t", " --seal").exits(0);
    interrupt(&sh);
    says(&run("t", ""), &["3 saved changes were redone"]);

    // A wrap keeps the seal that a row has.
    std::fs::remove_file(sh.path("o")).unwrap();
    let table = "app.db --table users";
    sh.run(&format!("{} --keyring k", line(table).replace("--wrap", "--seal")), "").exits(0);
    sh.run(APPLY, "").exits(0);
    assert_eq!(values(&db, "SELECT id FROM users WHERE password LIKE '{sealed}%'").len(), 3);
    std::fs::remove_file(sh.path("o")).unwrap();
    run(table, "").exits(0);
    interrupt(&sh);
    says(&run(table, ""), &["(3 resumed)"]);
}
