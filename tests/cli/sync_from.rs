//! What keeps the column `from` and the ciphertexts beside it from erasing each other.

use saltspring::encrypt::Keyring;

use crate::sync::*;

#[test]
fn a_key_that_the_column_from_is_under_is_still_needed() {
    let (sh, db) = setup("CREATE TABLE t (id INTEGER PRIMARY KEY, old, v)");
    // The values of a RAW key do not name it.
    sh.write("k", String::from_utf8(sh.read("k")).unwrap().replace("TINK", "RAW"));
    let old = Keyring::from_file(sh.path("k")).unwrap().encrypt_with_context(b"a", b"old").unwrap();
    db.execute("INSERT INTO t (old) VALUES (?)", [const_hex::encode(old)]).unwrap();
    let stage = |it| declare(&sh, &format!("from = 'old'\nwas.context = 'old'\nstage = '{it}'"));
    stage("write");
    sync(&sh, "").exits(0);
    stage("require");
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    let keys = &check(&sh)["columns"]["t.v"]["keys"];
    assert_eq!(Vec::from_iter(keys.as_object().unwrap().values()), [1, 1]);
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    for keys in ["from = 'old'", "from = 'misspelt'\nwas.context = 'old'"] {
        declare(&sh, &format!("{keys}\nstage = 'require'"));
        assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    }
    declare(&sh, "");
    assert_eq!(check(&sh)["unneeded_keys"].as_array().unwrap().len(), 1);
}

#[test]
fn an_emptied_or_wrong_from_overwrites_no_ciphertext() {
    for (emptied, from) in [("NULL", "born"), ("''", "born"), ("born", "nick")] {
        let (sh, db) = setup(
            "CREATE TABLE t (id INTEGER PRIMARY KEY, born, nick DEFAULT 'x', v);
             INSERT INTO t (born) VALUES ('1815'), ('1816'), ('1817')",
        );
        let stage = |stage, from| declare(&sh, &format!("from = '{from}'\nstage = '{stage}'"));
        stage("write", "born");
        sync(&sh, "").exits(0);
        db.execute(&format!("UPDATE t SET born = {emptied}"), []).unwrap();
        stage("require", from);
        let said = sh.run("check app.db --settings s", "").stderr;
        assert_eq!(said.contains("holds no value"), emptied == "NULL", "{said}");
        stage("read", from);
        refuses(&sh, "--back", "would erase");
        stage("write", from);
        refuses(&sh, "", "would erase");
        assert!(sync(&sh, "--trust-from").exits(0).contains("3 written"));
    }
}

#[test]
fn a_partly_emptied_from_erases_nothing_but_an_ordinary_null_is_copied() {
    let (sh, db) = setup(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, born, v);
         WITH RECURSIVE n (i) AS (VALUES (1) UNION SELECT i + 1 FROM n WHERE i < 24)
         INSERT INTO t SELECT i, 'day ' || i, NULL FROM n",
    );
    let stage = |stage| declare(&sh, &format!("from = 'born'\nstage = '{stage}'"));
    let run = |sql: &str| db.execute_batch(sql).unwrap();
    stage("write");
    sync(&sh, "").exits(0);
    run("UPDATE t SET born = born || '+' WHERE id BETWEEN 10 AND 14");
    assert!(sync(&sh, "").exits(0).contains("5 written"));
    for emptied in ["NULL", "''"] {
        run(&format!("UPDATE t SET born = {emptied} WHERE id <= 4"));
        refuses(&sh, "", "would erase");
    }
    run("UPDATE t SET born = iif(id = 4, 'day 4', NULL) WHERE id <= 4");
    assert!(sync(&sh, "").exits(0).contains("3 written"));
    assert_eq!(counts(&sh), [3, 21, 0, 0, 0]);

    stage("require");
    run("UPDATE t SET born = NULL WHERE id = 9");
    assert!(sync(&sh, "").stderr.contains("is null in 1 rows"));
    run("UPDATE t SET born = 'day 9' WHERE id = 9");
    let value = String::try_from(&column::<String>(&sh).store(25, "today").unwrap().value);
    db.execute("INSERT INTO t VALUES (25, NULL, ?)", [value.unwrap()]).unwrap();
    stage("write");
    sync(&sh, "").exits(0);
    for emptied in ["'REDACTED'", "NULL"] {
        run(&format!("UPDATE t SET born = {emptied} WHERE id = 9"));
        refuses(&sh, "", "would erase");
    }
    stage("read");
    refuses(&sh, "--back", "would erase");
}

#[test]
fn a_from_that_is_emptied_while_sync_runs_erases_nothing() {
    let (sh, db) = setup(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, a, born, v);
         INSERT INTO t (a, born) VALUES ('a', '1815'), ('b', '1816'), ('c', '1817')",
    );
    let from = "from = 'born'\nstage = 'write'";
    declare(&sh, from);
    sync(&sh, "").exits(0);
    rotate(&sh, "k");
    db.execute_batch(
        "CREATE TRIGGER empty AFTER UPDATE OF a ON t BEGIN UPDATE t SET born = NULL; END",
    )
    .unwrap();
    let before = cells(&db, "v");
    declare(&sh, &format!("{from}\n[columns.'t.a']\nwas = 'plain'\nstage = 'write'"));
    let run = sync(&sh, "");
    assert!(run.code == 2 && run.stderr.contains("may have been emptied"), "{run:?}");
    assert_eq!(cells(&db, "v"), before);
}

#[test]
fn a_misspelt_from_does_not_pass_for_an_empty_column() {
    let (sh, _) = setup(
        r#"CREATE TABLE t (id INTEGER PRIMARY KEY, doc, v); INSERT INTO t (doc) VALUES ('{"s": "a"}')"#,
    );
    for (from, stage, words) in
        [("doc.z", "write", "no row has the field"), ("dog", "require", "no column `from`")]
    {
        declare(&sh, &format!("from = '{from}'\nstage = '{stage}'"));
        refuses(&sh, "", words);
        sh.run("check app.db --settings s", "").fails(words);
    }
    declare(&sh, "from = 'doc.s'\nstage = 'write'");
    assert!(sync(&sh, "").exits(0).contains("1 written"));
}

#[test]
fn a_newer_value_in_from_is_reported_at_require() {
    let (sh, db) = setup(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, born, v); INSERT INTO t VALUES (1, 'a', NULL)",
    );
    declare(&sh, "from = 'born'\nstage = 'write'");
    sync(&sh, "").exits(0);
    db.execute("UPDATE t SET born = 'b'", []).unwrap();
    declare(&sh, "from = 'born'\nstage = 'require'");
    assert_eq!(check(&sh)["ok"], false);
    rotate(&sh, "k");
    let run = sync(&sh, "");
    assert!(run.exits(1).contains("1 written") && run.stderr.contains("may be newer"), "{run:?}");
    assert_eq!(opened(&sh, &db), [Some("a".into())]);

    // The advice keeps the value through a rollback, as a null in `from` alone would not.
    assert!(run.stderr.contains("store the row's value again"));
    let stored = column::<String>(&sh).store(1, "a").unwrap();
    let cells = [&stored.value, &stored.from].map(|it| Option::<String>::try_from(it).unwrap());
    db.execute("UPDATE t SET v = ?, born = ?", cells).unwrap();
    declare(&sh, "from = 'born'\nstage = 'write'");
    sync(&sh, "").exits(0);
    assert_eq!(opened(&sh, &db), [Some("a".into())]);
}

#[test]
fn another_keyrings_values_in_from_do_not_pass_for_tokens() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w"));
    declare(
        &sh,
        "column = 'w'\nfrom = 'v'\nwas = { scheme = 'plain', lookalikes = true }\nstage = 'write'",
    );
    for (id, file) in [(1, "one"), (2, "other")] {
        sh.write(file, Keyring::generate().unwrap().expose_json());
        insert(&sh, &db, id, file, "");
    }
    assert!(sync(&sh, "").exits(0).contains("2 written"));
    (3..5).for_each(|id| insert(&sh, &db, id, "other", ""));
    refuses(&sh, "", "seems to hold the values of another keyring");
    assert!(sync(&sh, "--trust-from").exits(0).contains("2 written"));
    rotate(&sh, "k");
    assert!(sync(&sh, "").exits(0).contains("4 written"));
}

#[test]
fn a_from_that_is_written_after_a_rollback_is_neither_passed_over_nor_overwritten() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD old"));
    let stage = |stage| declare(&sh, &format!("from = 'old'\nstage = '{stage}'"));
    (1..4).for_each(|id| insert(&sh, &db, id, "k", &format!(":sole:t.v:{id}")));
    db.execute("UPDATE t SET old = iif(id = 1, 'newer', 'a') WHERE id < 3", []).unwrap();
    stage("require");
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    assert_eq!(
        (&check(&sh)["ok"], &check(&sh)["unneeded_keys"]),
        (&true.into(), &serde_json::json!([]))
    );
    stage("write");
    assert_eq!(check(&sh)["ok"], false);
    stage("read");
    let run = sync(&sh, "--back");
    assert!(run.exits(1).contains("2 written, 1 left") && run.stderr.contains("may be newer"));

    db.execute("UPDATE t SET v = NULL", []).unwrap();
    sync(&sh, "--back").exits(0);
    assert_eq!(cells(&db, "old"), ["newer", "a", "a"].map(|it| it.to_owned().into()));
}

#[test]
fn at_require_a_from_under_another_keyring_is_compared_or_reported() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w"));
    let old = Keyring::generate().unwrap();
    sh.write("old", old.expose_json());
    insert(&sh, &db, 1, "old", "t.v:1");
    let stage = |stage| {
        declare(
            &sh,
            &format!("column = 'w'\nfrom = 'v'\nwas.keyring.file = 'old'\nstage = '{stage}'"),
        )
    };
    let fails_with = |words| {
        let run = sh.run("check app.db --settings s", "");
        assert!(
            run.code == 1 && run.stderr.contains(words) && !run.stderr.contains("drop it"),
            "{run:?}"
        );
    };
    stage("write");
    sync(&sh, "").exits(0);
    stage("require");
    assert_eq!(check(&sh)["ok"], true);
    let newer = const_hex::encode(old.encrypt_with_context(b"b", b"t.v:1").unwrap());
    db.execute("UPDATE t SET v = ?", [newer]).unwrap();
    fails_with("has another value");
    std::fs::rename(sh.path("old"), sh.path("away")).unwrap();
    fails_with("does not open");
    assert_eq!(check(&sh)["columns"]["t.v"]["keys"][old.keyset().primary_id().to_string()], 1);

    std::fs::rename(sh.path("away"), sh.path("old")).unwrap();
    db.execute("UPDATE t SET w = v", []).unwrap();
    assert_eq!(counts(&sh), [0, 0, 0, 1, 0]);
}

#[test]
fn a_from_that_does_not_open_is_never_overwritten() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD old"));
    insert(&sh, &db, 1, "k", ":sole:t.v:1");
    db.execute(
        "UPDATE t SET old = ?",
        ["9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"],
    )
    .unwrap();
    declare(&sh, "from = 'old'\nstage = 'read'");
    let run = sync(&sh, "--back --overwrite-from");
    assert!(run.exits(1).contains("0 written, 1 left") && run.stderr.contains("does not open"));
    insert(&sh, &db, 2, "k", ":sole:t.v:2");
    refuses(&sh, "--back", "correct `was`");
}

#[test]
fn a_copy_does_not_inherit_the_mark_of_its_from() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w"));
    insert(&sh, &db, 1, "k", ":sole:old");
    declare(&sh, "column = 'w'\nfrom = 'v'\nwas.context = 'old'\nstage = 'write'");
    sync(&sh, "").exits(0);
    db.execute("UPDATE t SET v = NULL", []).unwrap();
    assert_eq!(counts(&sh), [0, 0, 1, 0, 0]);
}
