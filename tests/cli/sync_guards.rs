//! What makes `sync` write nothing, or leave a row alone.

use rusqlite::types::Value;
use saltspring::Settings;
use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;

use crate::shell::Shell;
use crate::sync::*;

/// Runs `sync`, which must fail with these words and leave the database as it was.
#[track_caller]
fn refuses(sh: &Shell, flags: &str, words: &str) {
    let before = sh.read("app.db");
    sync(sh, flags).fails(words);
    assert!(sh.read("app.db") == before);
}

#[test]
fn nothing_is_written_to_any_column_unless_the_services_values_open() {
    let (sh, db) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD w; INSERT INTO t (v, w) VALUES ('a', 'b')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let other = "[columns.'t.w']\nwas = 'plain'\nstage = 'write'";
    declare(&sh, &format!("id = 'id:02'\n{other}"));
    refuses(&sh, "", "t.v: the column holds a keyring's values, and none of them opens");

    let right = sh.read("k");
    sh.write("k", Keyring::generate().unwrap().expose_json());
    declare(&sh, other);
    refuses(&sh, "", "none of them opens");
    refuses(&sh, "--column t.w", "t.v: the column holds the values of another keyring");
    db.execute("INSERT INTO t (v) VALUES ('c'), ('d'), ('e'), ('f'), ('g'), ('h')", []).unwrap();
    plain(&sh, "write", "");
    for flags in ["", "--shard 1/2", "--shard 2/2"] {
        refuses(&sh, flags, "none of them opens");
    }
    std::fs::remove_file(sh.path("k")).unwrap();
    refuses(&sh, "", "`keys.keyring`: there is no such file");
    sh.write("k", right);
    sync(&sh, "").exits(0);
}

#[test]
fn a_column_that_alone_could_prove_the_keyring_must_be_readable() {
    let (sh, _) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD w; INSERT INTO t (v, w) VALUES ('a', 'b')"));
    let index = "index = [{ column = 'i', key.file = 'lost' }]";
    plain(&sh, "write", &format!("[columns.'t.w']\n{index}"));
    refuses(&sh, "--column t.v", "t.w: only its values could show that the keys are the service's");

    let early = format!("[columns.'t.w']\n{index}\nwas = 'plain'\nstage = 'read'");
    plain(&sh, "write", &format!("{early}\n[columns.'t.x']\n[columns.'elsewhere.v']"));
    let run = sync(&sh, "--column t.v");
    assert!(run.exits(0).contains("1 written"));
    assert_eq!(run.stderr.matches("the keys were not tried on it").count(), 3, "{run:?}");
}

#[test]
fn one_tenants_values_do_not_vouch_for_anothers_keyring() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD shop; INSERT INTO t (v, shop) VALUES ('a', 7), ('b', 8)"
    ));
    let new_keyring =
        |shop| sh.write(&format!("k{shop}"), Keyring::generate().unwrap().expose_json());
    [7, 8].into_iter().for_each(new_keyring);
    plain(&sh, "write", "tenant = 'shop'\nkeyring.file = 'k{tenant}'");
    sync(&sh, "").exits(0);
    db.execute("INSERT INTO t (v, shop) VALUES ('c', 7), ('d', 8)", []).unwrap();
    new_keyring(8);
    refuses(&sh, "", "for the tenant \"8\"");
    let before = sh.read("app.db");
    assert!(sync(&sh, "--leave-unreadable").exits(1).contains("2 written, 1 left"));
    sh.write("app.db", before);

    // A shredded tenant holds up no other.
    std::fs::remove_file(sh.path("k8")).unwrap();
    assert!(sync(&sh, "").exits(1).contains("1 written, 2 left"));
}

#[test]
fn a_tenant_without_changes_speaks_for_all_if_no_value_opens() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD shop; ALTER TABLE t ADD w; INSERT INTO t (v, shop) VALUES ('a', 8)"
    ));
    let new_keyring =
        |shop| sh.write(&format!("k{shop}"), Keyring::generate().unwrap().expose_json());
    [7, 8].into_iter().for_each(new_keyring);
    let keys = "was = 'plain'\nstage = 'write'\ntenant = 'shop'\nkeyring.file = 'k{tenant}'";
    declare(&sh, &format!("{keys}\n[columns.'t.w']\n{keys}"));
    sync(&sh, "").exits(0);
    db.execute("INSERT INTO t (v, w, shop) VALUES ('b', 'c', 7)", []).unwrap();
    [7, 8].into_iter().for_each(new_keyring);
    refuses(&sh, "", "none of them opens");
    refuses(&sh, "--column t.w", "t.v: the column holds the values of another keyring");
}

#[test]
fn few_values_need_a_decision_on_padding() {
    let (sh, db) = setup(&format!(
        "{TABLE}; WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30)
         INSERT INTO t (v) SELECT CASE i % 3 WHEN 0 THEN 'active' WHEN 1 THEN 'closed' ELSE 'suspended' END FROM n"
    ));
    let lengths = || cells(&db, "DISTINCT length(v)").len();
    plain(&sh, "write", "");
    let texts = opened(&sh, &db);
    refuses(&sh, "", "`pad = N`");
    for (pad, expected) in [("false", 2), ("16", 1), ("32", 1)] {
        declare(&sh, &format!("was = 'plain'\nstage = 'write'\npad = {pad}"));
        assert!(sync(&sh, "").exits(0).contains("30 written"));
        assert_eq!((lengths(), opened(&sh, &db)), (expected, texts.clone()));
    }
    declare(&sh, "");
    refuses(&sh, "", "`pad = N`");
}

#[test]
fn what_looks_encrypted_is_neither_encrypted_again_nor_written_as_plain_text() {
    let (sh, db) = setup(TABLE);
    let token = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08";
    db.execute("INSERT INTO t (v) VALUES ('ada'), (?)", [token]).unwrap();
    plain(&sh, "write", "");
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("1 written, 1 left")
            && run.stderr.contains("id \"2\": it looks encrypted")
    );
    declare(&sh, "was = { scheme = 'plain', lookalikes = true }\nstage = 'write'");
    sync(&sh, "").exits(0);

    plain(&sh, "read", "");
    assert!(sync(&sh, "--back").exits(1).contains("1 written, 1 left"));
    assert_eq!(opened(&sh, &db), [Some("ada".into()), Some(token.into())]);
}

#[test]
fn a_value_of_the_other_kind_of_cbc_is_left() {
    let (sh, db) = setup(TABLE);
    let without_iv =
        Encryptors::insecure_queryable("old", SALT).unwrap().encrypt(SAMPLE.as_bytes()).unwrap();
    db.execute(
        "INSERT INTO t (v) VALUES (?), (?)",
        [springs("ada"), const_hex::encode(without_iv)],
    )
    .unwrap();
    let sample =
        format!("sample = {{ plaintext = '{SAMPLE}', ciphertext = '{}' }}", springs(SAMPLE));
    declare(
        &sh,
        &format!(
            "was = {{ scheme = 'standard', password = 'old', salt = '{SALT}', {sample} }}\nstage = 'write'"
        ),
    );
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("1 written, 1 left") && run.stderr.contains("--accept-assumed"),
        "{run:?}"
    );
    sync(&sh, "--accept-assumed").exits(0);
}

#[test]
fn a_wrong_index_key_or_column_overwrites_nothing() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD name; INSERT INTO t (v, name) VALUES ('a', 'Ada')"
    ));
    plain(&sh, "read", &INDEX.replace("'i'", "'name'"));
    refuses(&sh, "--replace", "holds other data");
    plain(&sh, "read", &INDEX.replace("'i'", "'missing'"));
    refuses(&sh, "", "ALTER TABLE \"main\".\"t\" ADD \"missing\"");
    plain(&sh, "read", INDEX);
    sync(&sh, "").exits(0);
    let before = cells(&db, "i");
    sh.write("key", "08".repeat(32));
    refuses(&sh, "", "give --replace");
    sync(&sh, "--replace").exits(0);
    assert_ne!(cells(&db, "i"), before);
}

#[test]
fn a_row_that_the_database_refuses_keeps_its_value_and_its_index_together() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('ada'), ('ADA'), ('eve')"));
    plain(&sh, "write", INDEX);
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("2 written, 1 left") && run.stderr.contains("unique index"),
        "{run:?}"
    );
    assert_eq!(cells(&db, "(i IS NULL) = (length(v) = 3)"), vec![Value::Integer(1); 3]);
}

#[test]
fn a_wrong_type_rewrites_nothing() {
    let (sh, _) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES (X'61ff'), (X'fe00')"));
    plain(&sh, "write", "type = 'bytes'");
    sync(&sh, "").exits(0);
    declare(&sh, "");
    refuses(&sh, "", "correct `type`");
}

#[test]
fn an_id_of_bytes_must_be_declared_a_uuid() {
    const UUID: &str = "0a1b2c3d-4e5f-4a7b-8c9d-0e1f2a3b4c5d";
    let (sh, db) = setup(&format!(
        "CREATE TABLE t (id BLOB PRIMARY KEY, v); INSERT INTO t VALUES (X'{}', 'x')",
        UUID.replace('-', "")
    ));
    plain(&sh, "write", "");
    refuses(&sh, "", "id:uuid");
    plain(&sh, "write", "id = 'id:uuid'");
    sync(&sh, "").exits(0);
    let [Value::Text(value)] = &cells(&db, "v")[..] else { panic!() };
    assert_eq!(column::<String>(&sh).open(UUID, value).unwrap(), "x");
}

#[test]
fn a_key_that_the_column_from_is_under_is_still_needed() {
    let (sh, db) = setup("CREATE TABLE t (id INTEGER PRIMARY KEY, old, v)");
    let old = Keyring::from_file(sh.path("k")).unwrap().encrypt_with_context(b"a", b"old").unwrap();
    db.execute("INSERT INTO t (old) VALUES (?)", [const_hex::encode(old)]).unwrap();
    let stage = |it| declare(&sh, &format!("from = 'old'\nwas.context = 'old'\nstage = '{it}'"));
    stage("write");
    sync(&sh, "").exits(0);
    stage("require");
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    declare(&sh, "");
    assert_eq!(check(&sh)["unneeded_keys"].as_array().unwrap().len(), 1);
}

#[test]
fn a_key_that_seals_hashes_is_never_called_unneeded() {
    let (sh, _) = setup(TABLE);
    declare(&sh, "");
    rotate(&sh, "k");
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    let (sh, _) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('a')"));
    plain(&sh, "write", "[sealing]\nkeyring.file = 'k'\nmode = 'write'");
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
}

#[test]
fn flags_leave_a_value_that_only_a_declaration_describes() {
    let (sh, _) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES (X'61')"));
    plain(&sh, "write", "type = 'bytes'\npad = 8");
    sync(&sh, "").exits(0);
    let run = sh.run("reencrypt app.db --table t --id-column id --column v --keyring k --context t.v:{id} --output o", "");
    assert!(run.code == 1 && run.stderr.contains("saltspring sync"), "{run:?}");
}

#[test]
#[cfg(unix)]
fn settings_that_only_a_change_names_run_no_command() {
    let (sh, _) = setup("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, 'old')");
    sh.run("keyring new sealed --master-keyring k", "").exits(0);
    sh.write("s", "keys.master.command = ['touch', 'ran']\nsealing = { keyring.file = 'sealed', mode = 'read' }");
    let change = serde_json::json!({ "id": "1", "old": "old", "new": "new", "keys": { "settings": sh.path("s") } });
    sh.write("o", change.to_string());
    sh.run("apply o app.db --table t --id-column id --column v", "").exits(0);
    assert!(!sh.path("ran").exists());
    sh.run("apply o app.db --table t --id-column id --column v --settings s", "").exits(2);
    assert!(sh.path("ran").exists());
}

#[test]
fn a_wrong_type_is_mended_by_correcting_it() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('01234'), ('+44'), ('7')"));
    plain(&sh, "write", "type = 'integer'\npad = 16");
    let texts = ["01234", "+44", "7"].map(|text| Some(text.to_owned()));
    assert!(sync(&sh, "").exits(1).contains("1 written, 2 left"));
    plain(&sh, "write", "pad = 16");
    sync(&sh, "").exits(0);
    declare(&sh, "type = 'integer'");
    refuses(&sh, "", "correct `type`");
    declare(&sh, "type = 'bytes'\npad = 16");
    sync(&sh, "").exits(0);
    declare(&sh, "pad = 16");
    assert_eq!(opened(&sh, &db), texts);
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
        assert_eq!(said.contains("was emptied in 3 rows"), emptied == "NULL", "{said}");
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
    for emptied in ["NULL", "''"] {
        run(&format!("UPDATE t SET born = {emptied} WHERE id <= 4"));
        refuses(&sh, "", "would erase");
    }
    run("UPDATE t SET born = iif(id = 4, 'day 4', NULL) WHERE id <= 4");
    assert!(sync(&sh, "").exits(0).contains("3 written"));
    assert_eq!(counts(&sh), [3, 21, 0, 0, 0]);

    stage("require");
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
fn a_wrong_form_or_a_column_of_data_is_not_overwritten_as_an_index() {
    let (sh, _) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD name;
         INSERT INTO t (v, name) VALUES ('a', 'Ada'), ('b', 'Ada Lovelace'), ('C', NULL)"
    ));
    plain(&sh, "read", &INDEX.replace("'i'", "'name'"));
    refuses(&sh, "--replace", "holds other data");
    plain(&sh, "read", INDEX);
    sync(&sh, "").exits(0);
    plain(&sh, "read", &INDEX.replace("'lowercase'", "'trim'"));
    refuses(&sh, "", "1 rows have another index, and 2 the same");
    assert!(sync(&sh, "--replace").exits(0).contains("1 written"));
}

#[test]
fn the_services_first_digest_does_not_vouch_for_a_column_of_data() {
    let (sh, db) = setup(&format!(
        "{TABLE}; INSERT INTO t (v, i) VALUES ('a', 'note 1'), ('b', 'note 2'), ('c', 'note 3')"
    ));
    plain(&sh, "read", INDEX);
    assert!(sh.run("check app.db --settings s", "").stderr.contains("holds other data"));
    refuses(&sh, "", "holds other data");
    let digest = column::<String>(&sh).lookup("d").unwrap();
    db.execute("INSERT INTO t (v, i) VALUES ('d', ?)", [digest]).unwrap();
    refuses(&sh, "", "holds other data");
    db.execute("UPDATE t SET i = 'tok_' || hex(randomblob(20)) WHERE id < 4", []).unwrap();
    refuses(&sh, "", "3 rows have another index, and 1 the same");
}

#[test]
fn a_was_that_does_not_explain_the_old_values_writes_nothing() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('ada')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let spring = Encryptors::delux("old", SALT).unwrap();
    let insert = |value: &str| db.execute("INSERT INTO t (v) VALUES (?)", [value]).unwrap();
    // One value in 256 begins as a keyring's does, and would not count.
    let mut eves = std::iter::repeat_with(|| spring.encrypt("eve").unwrap())
        .filter(|it| !it.starts_with("01"));
    [&*eves.next().unwrap(), "", ""].into_iter().for_each(|value| _ = insert(value));
    plain(&sh, "read", "");
    refuses(&sh, "--back", "1 old values are not in the form");
    let stronger = |password| {
        let was =
            format!("was = {{ scheme = 'stronger', password = '{password}', salt = '{SALT}' }}");
        declare(&sh, &format!("{was}\nstage = 'read'"))
    };
    stronger("mistyped");
    refuses(&sh, "--back", "correct `was`");
    stronger("old");
    sync(&sh, "--back").exits(0);

    eves.take(100).for_each(|value| _ = insert(&value));
    insert("12345678901234567890123456789012");
    plain(&sh, "write", "");
    refuses(&sh, "", "correct `was`");
}

#[test]
fn going_back_needs_a_was_that_opens_the_old_values_of_every_column() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w; INSERT INTO t (v) VALUES ('a')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let (old, spring) = (Keyring::generate().unwrap(), Encryptors::delux("old", SALT).unwrap());
    sh.write("old", old.expose_json());
    sh.write("wrong", Keyring::generate().unwrap().expose_json());
    for _ in 0..3 {
        let value = const_hex::encode(old.encrypt_with_context(b"eve", b"old").unwrap());
        db.execute("INSERT INTO t (v) VALUES (?)", [value]).unwrap();
    }
    let was = |keyring, context| format!("{{ keyring.file = '{keyring}', context = '{context}' }}");
    for was in [was("wrong", "old"), was("old", "wrong"), "'plain'".to_owned()] {
        declare(&sh, &format!("was = {was}\nstage = 'read'"));
        refuses(&sh, "--back", "If those values are lost");
    }

    assert!(sync(&sh, "--back --leave-unreadable").exits(1).contains("1 written, 3 left"));
    plain(&sh, "write", "");
    let value = String::try_from(&column::<String>(&sh).store(1, "a").unwrap().value).unwrap();
    db.execute("UPDATE t SET v = ? WHERE id = 1", [value]).unwrap();

    let other = |password| {
        format!(
            "was = {}\nstage = 'read'\n[columns.'t.w']\nstage = 'read'\n\
             was = {{ scheme = 'stronger', password = '{password}', salt = '{SALT}' }}",
            was("old", "old")
        )
    };
    db.execute("UPDATE t SET w = ?", [spring.encrypt("eve").unwrap()]).unwrap();
    declare(&sh, &other("mistyped"));
    refuses(&sh, "--back", "t.w: ");
    db.execute("UPDATE t SET v = NULL WHERE id > 1", []).unwrap();
    refuses(&sh, "--back --column t.v", "t.w: 4 old values");
    declare(&sh, &other("mistyped").replace("w']\nstage = 'read'", "w']\nstage = 'write'"));
    refuses(&sh, "--back", "t.w: 4 old values");
    declare(&sh, &other("old"));
    assert!(sync(&sh, "--back").exits(0).contains("1 written"));
}

/// Gives the row a value of the keyring in `file`.
fn insert(sh: &Shell, db: &rusqlite::Connection, id: u32, file: &str, context: &str) {
    let keyring = Keyring::from_file(sh.path(file)).unwrap();
    let value = const_hex::encode(keyring.encrypt_with_context(b"a", context.as_bytes()).unwrap());
    db.execute("INSERT INTO t (id, v) VALUES (?, ?)", (id, value)).unwrap();
}

#[test]
fn a_value_that_opens_by_coincidence_does_not_outweigh_those_that_do_not() {
    for file in ["k", "forked"] {
        let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (id, v) VALUES (9, 'plain')"));
        sh.write("forked", Keyring::generate().unwrap().expose_json());
        insert(&sh, &db, 1, "k", "t.v:1");
        (2..5).for_each(|id| insert(&sh, &db, id, file, "t.v:1"));
        plain(&sh, "write", "");
        refuses(&sh, "", "3 of the keyring's values do not open");
        assert!(sync(&sh, "--leave-unreadable").exits(1).contains("1 written, 3 left"));
    }
}

#[test]
fn the_values_of_all_tenants_together_speak_against_the_keys() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD shop AS (id / 10); ALTER TABLE t ADD w;
         INSERT INTO t (id, v, w) VALUES (1, 'plain', 'plain')"
    ));
    sh.write("k0", sh.read("k"));
    let keys = "was = 'plain'\nstage = 'write'\ntenant = 'shop'\nkeyring.file = 'k{tenant}'";
    declare(&sh, &format!("{keys}\n[columns.'t.w']\n{keys}"));
    (10..13).for_each(|id| insert(&sh, &db, id, "k", &format!("t.v:{id}")));
    for flags in ["", "--column t.w"] {
        refuses(&sh, flags, "3 of the keyring's values do not open, and 0 do");
    }
    insert(&sh, &db, 2, "k0", "t.v:2");
    sh.write("k1", Keyring::generate().unwrap().expose_json());
    for flags in ["", "--column t.w"] {
        refuses(&sh, flags, "3 of the keyring's values do not open, and 1 do");
    }
    std::fs::remove_file(sh.path("k1")).unwrap();
    (3..5).for_each(|id| insert(&sh, &db, id, "k0", &format!("t.v:{id}")));
    (13..16).for_each(|id| insert(&sh, &db, id, "k", &format!("t.v:{id}")));
    refuses(&sh, "", "6 of the keyring's values do not open, and 3 do");
    assert!(sh.run("check app.db --settings s", "").stderr.contains("`sync` would refuse it"));
    assert!(sync(&sh, "--leave-unreadable").exits(1).contains("t.v: 10 rows: 1 written, 6 left"));

    // A shredded tenant holds up no rotation, however many rows it has.
    rotate(&sh, "k0");
    assert!(sync(&sh, "").exits(1).contains("t.v: 10 rows: 4 written, 6 left"));
}

#[test]
fn a_missing_index_key_does_not_hide_a_tenants_wrong_keyring() {
    let (sh, db) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id / 10); ALTER TABLE t ADD w"));
    sh.write("k0", sh.read("k"));
    sh.write("key0", sh.read("key"));
    sh.write("k1", Keyring::generate().unwrap().expose_json());
    [1, 2, 3, 10].into_iter().for_each(|id| insert(&sh, &db, id, "k", &format!("t.v:{id}")));
    db.execute("UPDATE t SET w = 'plain' WHERE id = 10", []).unwrap();
    let keys = "tenant = 'shop'\nkeyring.file = 'k{tenant}'";
    let index = "index = [{ column = 'i', key.file = 'key{tenant}' }]";
    declare(
        &sh,
        &format!("{keys}\n{index}\n[columns.'t.w']\n{keys}\nwas = 'plain'\nstage = 'write'"),
    );
    refuses(&sh, "", "t.v: for the tenant \"1\"");
}

#[test]
fn a_key_is_still_needed_while_a_column_of_another_keyring_has_an_unreadable_row() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w"));
    sh.write("own", Keyring::generate().unwrap().expose_json());
    insert(&sh, &db, 1, "k", "t.v:1");
    declare(&sh, "keyring.file = 'own'\n[columns.'t.w']");
    rotate(&sh, "k");
    let other = Settings::from_file(sh.path("s")).unwrap().column::<String>("t.w").unwrap();
    let value = String::try_from(&other.store(1, "a").unwrap().value).unwrap();
    db.execute("UPDATE t SET w = ?", [value]).unwrap();
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    db.execute("UPDATE t SET v = NULL", []).unwrap();
    assert_eq!(check(&sh)["unneeded_keys"].as_array().unwrap().len(), 1);
}

#[test]
fn a_key_that_another_tenants_row_names_is_still_needed() {
    for has_keys in [true, false] {
        let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id / 10)"));
        sh.write("k0", sh.read("k"));
        if has_keys {
            sh.write("k1", Keyring::generate().unwrap().expose_json());
        }
        declare(&sh, "tenant = 'shop'\nkeyring.file = 'k{tenant}'");
        rotate(&sh, "k0");
        insert(&sh, &db, 1, "k0", "t.v:1");
        assert_eq!(check(&sh)["unneeded_keys"].as_array().unwrap().len(), 1);
        insert(&sh, &db, 10, "k", "t.v:10");
        assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    }
}

#[test]
fn values_of_tinks_older_kinds_of_key_show_another_keyring() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (id, v) VALUES (9, 'plain')"));
    for id in [1, 2] {
        db.execute("INSERT INTO t (id, v) VALUES (?, '004fc21a77' || hex(randomblob(30)))", [id])
            .unwrap();
    }
    plain(&sh, "write", "");
    refuses(&sh, "", "none of them opens");
}

#[test]
fn the_keyrings_own_values_never_pass_for_tokens() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w"));
    let tokens = "was = { scheme = 'plain', lookalikes = true }\nstage = 'write'";
    insert(&sh, &db, 1, "k", "t.v:1");
    declare(&sh, &format!("column = 'w'\nfrom = 'v'\n{tokens}"));
    assert!(sync(&sh, "").exits(1).contains("0 written, 1 left"));

    db.execute("DELETE FROM t", []).unwrap();
    let with_prefix = String::from_utf8(sh.read("k")).unwrap();
    sh.write("k", with_prefix.replace("TINK", "RAW"));
    // A RAW value is 29 bytes here, which is too short to have a keyring's form by chance.
    insert(&sh, &db, 1, "k", "another context");
    sh.write("new", Keyring::generate().unwrap().expose_json());
    let json = |file| serde_json::from_slice::<serde_json::Value>(&sh.read(file)).unwrap();
    let mut both = json("new");
    both["key"].as_array_mut().unwrap().insert(0, json("k")["key"][0].take());
    sh.write("k", both.to_string());
    declare(&sh, tokens);
    assert!(sync(&sh, "").exits(1).contains("0 written, 1 left"));
    sh.run(&format!("keyring disable k {}", both["key"][0]["keyId"]), "").exits(0);
    assert!(sync(&sh, "").exits(1).contains("0 written, 1 left"));
}

#[test]
fn one_damaged_value_does_not_excuse_an_unchosen_column() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w DEFAULT 'plain'"));
    sh.write("other", Keyring::generate().unwrap().expose_json());
    insert(&sh, &db, 1, "k", "another row");
    (2..4).for_each(|id| insert(&sh, &db, id, "other", &format!("t.v:{id}")));
    declare(&sh, "[columns.'t.w']\nwas = 'plain'\nstage = 'write'");
    refuses(&sh, "--column t.w", "t.v: the column holds the values of another keyring");
}

#[test]
fn values_in_another_context_or_of_one_tenant_speak_against_going_back() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id / 10)"));
    for id in 1..8 {
        insert(&sh, &db, id, "k", &if id < 5 { format!("t.v:{id}") } else { "old".into() });
    }
    plain(&sh, "read", "");
    refuses(&sh, "--back", "3 old values are not in the form");

    db.execute("DELETE FROM t WHERE id >= 5", []).unwrap();
    for file in ["old0", "old1", "lost"] {
        sh.write(file, Keyring::generate().unwrap().expose_json());
    }
    (5..8).for_each(|id| insert(&sh, &db, id, "lost", &format!("t.v:{id}")));
    (10..15).for_each(|id| insert(&sh, &db, id, "old1", &format!("t.v:{id}")));
    declare(&sh, "tenant = 'shop'\nwas.keyring.file = 'old{tenant}'\nstage = 'read'");
    refuses(&sh, "--back", "3 old values are not in the form");
    db.execute("DELETE FROM t WHERE id BETWEEN 5 AND 7", []).unwrap();
    std::fs::remove_file(sh.path("old1")).unwrap();
    refuses(&sh, "--back", "5 old values are not in the form");
    db.execute_batch("ALTER TABLE t ADD old; UPDATE t SET old = v, v = NULL WHERE id >= 10; DELETE FROM t WHERE id < 10").unwrap();
    insert(&sh, &db, 1, "k", ":sole:t.v:1");
    declare(&sh, "tenant = 'shop'\nwas.keyring.file = 'old{tenant}'\nfrom = 'old'\nstage = 'read'");
    refuses(&sh, "--back", "5 old values are not in the form");
}

#[test]
fn empty_text_in_from_does_not_prove_the_old_form() {
    let (sh, db) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD old; INSERT INTO t (old) VALUES (''), ('')"));
    let spring = Encryptors::delux("old", SALT).unwrap();
    db.execute("INSERT INTO t (old) VALUES (?)", [spring.encrypt("eve").unwrap()]).unwrap();
    insert(&sh, &db, 4, "k", ":sole:t.v:4");
    declare(&sh, "from = 'old'\nstage = 'read'");
    refuses(&sh, "--back", "1 old values are not in the form that `was` gives, and 0 are");
}

#[test]
fn a_stale_copy_of_the_keyring_moves_no_value_to_another_context() {
    for (context, stage, flags) in [("old", "write", ""), ("t.v:1", "read", "--back")] {
        let (sh, db) = setup(TABLE);
        sh.run("keyring add k", "").exits(0);
        let stale = sh.read("k");
        sh.run("keyring promote k", "").exits(0);
        insert(&sh, &db, 1, "k", context);
        sh.write("k", stale);
        declare(&sh, &format!("was.context = 'old'\nstage = '{stage}'"));
        refuses(&sh, flags, "may be stale");
    }
}

#[test]
fn a_stale_copy_of_the_keyring_undoes_no_rotation() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('a'), ('b')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let older = cells(&db, "v").remove(0);
    sh.run("keyring add k", "").exits(0);
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    let stale = sh.read("k");
    sh.run("keyring promote k", "").exits(0);
    sync(&sh, "").exits(0);
    sh.write("k", stale);
    db.execute("UPDATE t SET v = ? WHERE id = 1", [older]).unwrap();
    assert_eq!(check(&sh)["unneeded_keys"], serde_json::json!([]));
    refuses(&sh, "", "may be stale");
    db.execute_batch("ALTER TABLE t ADD w; UPDATE t SET w = 'text ' || id").unwrap();
    declare(&sh, "[columns.'t.w']\nwas = 'plain'\nstage = 'write'");
    refuses(&sh, "--column t.w", "t.v: values are under a key that is newer");
    declare(&sh, "");
    assert!(sync(&sh, "--older-key").exits(0).contains("1 written"));
}

#[test]
fn a_column_has_one_use_however_it_is_named() {
    let (sh, db) =
        setup(&format!("{TABLE}; INSERT INTO t (v, i) VALUES ('{{\"s\": \"a\"}}', 'b')"));
    for other in ["[columns.'main.t.i']\nid = 'v'", "[columns.'t.s']\ncolumn = 'v.s'"] {
        plain(&sh, "write", &format!("{other}\nwas = 'plain'\nstage = 'write'"));
        refuses(&sh, "", "a second use");
        refuses(&sh, "--column t.v", "a second use");
    }
    db.execute("CREATE VIEW seen AS SELECT v AS id, i FROM t", []).unwrap();
    plain(&sh, "write", "[columns.'seen.i']");
    refuses(&sh, "", "seen.i: it is in a view");
    sh.run("check app.db --settings s", "").fails("seen.i: it is in a view");
}

#[test]
fn going_back_loses_no_value_that_only_the_ciphertext_holds() {
    let (sh, db) = setup("CREATE TABLE t (id INTEGER PRIMARY KEY, born, nick DEFAULT 'x', v)");
    declare(&sh, "from = 'born'\nstage = 'require'");
    for id in [1, 2] {
        let value = String::try_from(&column::<String>(&sh).store(id, "1815").unwrap().value);
        db.execute("INSERT INTO t (id, v) VALUES (?, ?)", (id, value.unwrap())).unwrap();
    }
    declare(&sh, "from = 'nick'\nstage = 'read'");
    refuses(&sh, "--back", "check `from`");

    sh.write("new", Keyring::generate().unwrap().expose_json());
    declare(&sh, "from = 'born'\nstage = 'read'\nkeyring.file = 'new'\nwas.keyring.file = 'k'");
    sync(&sh, "--back").exits(0);
    let [_, Value::Text(born)] = &cells(&db, "born")[..] else { panic!() };
    assert_eq!(column::<String>(&sh).open_with_from(2, None::<&str>, born).unwrap(), "1815");
}

#[test]
fn a_value_whose_key_is_lost_holds_up_no_rollback() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('ada')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let lost = const_hex::encode(Keyring::generate().unwrap().encrypt(b"eve").unwrap());
    db.execute("INSERT INTO t (v) VALUES (?)", [lost]).unwrap();
    plain(&sh, "read", "");
    assert!(sync(&sh, "--back").exits(1).contains("1 written, 1 left"));
}

#[test]
fn a_column_that_shares_no_secret_holds_up_no_rollback() {
    let (sh, _) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD w; INSERT INTO t (v, w) VALUES ('ada', '7f' || hex(randomblob(31)))"
    ));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    plain(&sh, "read", "[columns.'t.w']\nwas = 'plain'\nstage = 'read'");
    assert!(sync(&sh, "--back --column t.v").exits(0).contains("1 written"));
}
