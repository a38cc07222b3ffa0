//! `apply` writes no value whose key is gone.

use saltspring::prelude::*;

use crate::column_guards::{TABLE, apply, reencrypt};
use crate::column_job::{COLUMN, changes, keyring};
use crate::common::{file, parse_rows};
use crate::databases::{SEAL, database, users, values};
use crate::shell::Shell;

/// Makes a new key the primary, and gives the id of the earlier one.
fn rotate(sh: &Shell) -> u32 {
    let old = keyring(sh).keyset().primary_id();
    let new = sh.run("keyring add k", "").exits(0);
    sh.run(&format!("keyring promote k {new}"), "").exits(0);
    old
}

#[test]
fn an_undo_writes_no_value_whose_key_is_gone() {
    let (sh, db) = database(TABLE);
    let old = const_hex::encode(keyring(&sh).encrypt_with_context(b"a", b"before").unwrap());
    db.execute("INSERT INTO t VALUES (1, ?1), (2, ?1)", [&old]).unwrap();
    let column = || values(&db, "SELECT v FROM t");
    let (before, key) = (column(), rotate(&sh));
    reencrypt(&sh, "--keyring k --context t.v:{id} --old-context before").exits(0);
    // Earlier releases wrote only these fields.
    let bare = String::from_iter(parse_rows(&sh.read("o")).iter().map(|change| {
        format!(
            "{}\n",
            serde_json::json!({"id": change.text("id"), "old": old, "new": change.text("new")})
        )
    }));
    for changes in [sh.read("o"), bare.into()] {
        sh.write("o", changes);
        apply(&sh, "").exits(0);
        let rotated = column();
        sh.run(&format!("keyring disable k {key}"), "").exits(0);
        apply(&sh, "--undo").fails("give the service's --keyring");
        apply(&sh, "--undo --keyring k").fails("does not open");
        assert_eq!(column(), rotated);
        sh.run(&format!("keyring enable k {key}"), "").exits(0);
        apply(&sh, "--undo --keyring k").exits(0);
        assert_eq!(column(), before);
    }
}

#[test]
fn changes_are_checked_against_the_keyring_that_made_them() {
    let (sh, db) = database(TABLE);
    let old = const_hex::encode(keyring(&sh).encrypt_with_context(b"a", b"t.v:1").unwrap());
    db.execute("INSERT INTO t VALUES (1, ?)", [&old]).unwrap();
    let (before, _) = (values(&db, "SELECT v FROM t"), rotate(&sh));
    reencrypt(&sh, "--keyring k --context t.v:{id}").exits(0);
    assert_eq!(apply(&sh, "").stderr, "");
    apply(&sh, "--undo").exits(0);

    let (kept, key) = (sh.read("k"), rotate(&sh));
    sh.run(&format!("keyring disable k {key}"), "").exits(0);
    sh.run(&format!("keyring delete k {key}"), "").exits(0);
    apply(&sh, "").fails("the keyring that the change names");
    assert_eq!(values(&db, "SELECT v FROM t"), before);
    sh.write("kept", kept);
    apply(&sh, "--keyring kept --dry-run").exits(0);

    std::fs::remove_file(sh.path("k")).unwrap();
    let run = apply(&sh, "");
    assert!(run.exits(0).contains("1 applied") && run.stderr.contains("could not check"));
    apply(&sh, "--undo").fails("give the service's --keyring");
}

#[test]
fn seals_are_checked_against_the_settings_that_made_them() {
    let (sh, _) = database("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, '<M>')");
    sh.write("s", "weak_ids = 'all'\nsealing = { keyring = { file = 'k' }, mode = 'read' }");
    changes(&sh, &format!("migrate {COLUMN} --seal --settings s")).exits(0);
    assert!(!apply(&sh, "--dry-run").stderr.contains("could not check"));
    sh.run(&format!("keyring disable k {}", rotate(&sh)), "").exits(0);
    apply(&sh, "").fails("does not open");
}

#[test]
fn one_row_of_an_earlier_release_is_checked_too() {
    let (sh, db) = database(TABLE);
    let value = || const_hex::encode(keyring(&sh).encrypt(b"a").unwrap());
    let (old, key, new) = (value(), rotate(&sh), value());
    db.execute("INSERT INTO t VALUES (1, ?)", [&new]).unwrap();
    sh.write("o", serde_json::json!({"id": "1", "old": old, "new": new}).to_string());
    apply(&sh, "--undo --keyring k --dry-run").exits(0);
    for step in ["disable", "delete"] {
        sh.run(&format!("keyring {step} k {key}"), "").exits(0);
        apply(&sh, "--undo --keyring k").fails("does not open");
    }
    for flags in ["--undo --dry-run", "--dry-run"] {
        assert!(apply(&sh, flags).stderr.contains("could not check"));
    }
}

#[test]
fn stored_changes_that_name_their_keys_still_apply() {
    let sample = file("samples/changes-with-keys.jsonl");
    let (sh, db) = database(TABLE);
    for change in parse_rows(&sample) {
        db.execute("INSERT INTO t (v) VALUES (?)", [change.text("old")]).unwrap();
    }
    sh.write("o", sample);
    assert!(apply(&sh, "--dry-run").stderr.contains("could not check"));
    assert!(apply(&sh, "--keyring k").exits(0).contains("2 applied"));
}

#[test]
fn an_undo_writes_no_seal_whose_key_is_gone() {
    let (sh, _) = users(2);
    let apply = |flags: &str| {
        sh.run(
            &format!("apply o app.db --table users --id-column id --column password {flags}"),
            "",
        )
    };
    sh.run(SEAL, "").exits(0);
    apply("--keyring k").exits(0);
    let key = rotate(&sh);
    changes(&sh, &SEAL.replace("--seal", "--reseal").replace(" --output o", "")).exits(0);
    apply("--keyring k").exits(0);
    apply("--undo --keyring k --dry-run").exits(0);
    sh.run(&format!("keyring disable k {key}"), "").exits(0);
    apply("--undo").fails("give the service's --keyring");
    apply("--undo --keyring k").fails("does not open");
}

#[test]
fn springs_values_are_not_taken_for_a_rotation_by_chance() {
    let (sh, db) = database(TABLE);
    let [old, new] = ["01", "00"].map(|start| format!("{start}{}", "c7".repeat(39)));
    db.execute("INSERT INTO t VALUES (1, ?)", [&new]).unwrap();
    sh.write("o", serde_json::json!({"id": "1", "old": old, "new": new}).to_string());
    assert!(apply(&sh, "--undo --keyring k --dry-run").exits(0).contains("1 would be undone"));
    assert!(apply(&sh, "--undo").exits(0).contains("1 undone"));
}

#[test]
fn no_change_locks_out_a_user_whom_the_settings_let_in() {
    let (sh, db) = database("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, '<M>')");
    let quick = "wrap_with = { memory_kib = 8, iterations = 1 }\n";
    sh.write("s", format!("{quick}weak_ids = ['MD5']"));
    sh.write("old", sh.read("s"));
    changes(&sh, &format!("migrate {COLUMN} --wrap --settings s")).exits(0);
    apply(&sh, "").exits(0);
    let wrapped = values(&db, "SELECT v FROM t");
    sh.write("s", quick);
    for flags in
        ["--undo", "--undo --keyring k", "--undo --settings s", "--undo --settings s --keyring k"]
    {
        apply(&sh, flags).fails("would refuse the one to write");
    }
    assert_eq!(values(&db, "SELECT v FROM t"), wrapped);
    assert!(apply(&sh, "--undo --settings old").exits(0).contains("1 undone"));

    changes(&sh, &format!("migrate {COLUMN} --seal --keyring k")).exits(0);
    apply(&sh, "--settings old").fails("would refuse the one to write");
    sh.write("s", "weak_ids = 'all'\nsealing = { keyring = { file = 'k' }, mode = 'require' }");
    apply(&sh, "--settings s").exits(0);
    apply(&sh, "--undo --settings s").fails("would refuse the one to write");
    assert!(apply(&sh, "--undo --dry-run").stderr.contains("without the service's --settings"));
}

#[test]
fn an_undo_is_judged_with_the_rows_salt() {
    let (sh, _) = database(
        "CREATE TABLE t (id, v, salt); INSERT INTO t VALUES (1, '94138875b88671bb84e1d60630fbb591', 'k3Jx')",
    );
    let source = "system = 'digest', digest = 'MD5', order = 'salt-first', salt_encoding = 'text'";
    sh.write("s", format!("source = [{{ {source} }}]"));
    changes(&sh, &format!("migrate {COLUMN} --salt-column salt --wrap --settings s")).exits(0);
    apply(&sh, "").exits(0);
    assert!(apply(&sh, "--undo").exits(0).contains("1 undone"));
}

#[test]
fn a_columns_values_are_not_judged_as_passwords() {
    let (sh, _) = database("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, 'Ada')");
    sh.write("s", "fallback.like = 'noop'");
    reencrypt(&sh, "--keyring k --context t.v:{id} --scheme plain").exits(0);
    assert!(apply(&sh, "--keyring k --settings s").exits(0).contains("1 applied"));
}
