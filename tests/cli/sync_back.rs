//! What makes `sync --back` doubt the old form.

use rusqlite::types::Value;
use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;

use crate::sync::*;

#[test]
fn going_back_needs_a_was_that_opens_the_old_values_of_every_column() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w; INSERT INTO t (v) VALUES ('a')"));
    plain(&sh, "write", "");
    sync(&sh, "").exits(0);
    let old = Keyring::generate().unwrap();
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
    let eve = spring(&sh, "stronger", false, "")(b"eve");
    db.execute("UPDATE t SET w = ?", [eve]).unwrap();
    declare(&sh, &other("mistyped"));
    refuses(&sh, "--back", "t.w: ");
    db.execute("UPDATE t SET v = NULL WHERE id > 1", []).unwrap();
    refuses(&sh, "--back --column t.v", "t.w: 4 old values");
    declare(&sh, &other("mistyped").replace("w']\nstage = 'read'", "w']\nstage = 'write'"));
    refuses(&sh, "--back", "t.w: 4 old values");
    declare(&sh, &other("old"));
    assert!(sync(&sh, "--back").exits(0).contains("1 written"));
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
fn going_back_loses_no_value_that_only_the_ciphertext_holds() {
    let (sh, db) = setup("CREATE TABLE t (id INTEGER PRIMARY KEY, born, nick DEFAULT 'x', v)");
    declare(&sh, "from = 'born'\nstage = 'require'");
    for id in [1, 2, 3] {
        let value = String::try_from(&column::<String>(&sh).store(id, "1815").unwrap().value);
        db.execute("INSERT INTO t (id, v) VALUES (?, ?)", (id, value.unwrap())).unwrap();
    }
    db.execute("UPDATE t SET nick = NULL WHERE id = 3", []).unwrap();
    declare(&sh, "from = 'nick'\nstage = 'read'");
    refuses(&sh, "--back", "check `from`");

    sh.write("new", Keyring::generate().unwrap().expose_json());
    declare(&sh, "from = 'born'\nstage = 'read'\nkeyring.file = 'new'\nwas.keyring.file = 'k'");
    sync(&sh, "--back").exits(0);
    let [_, Value::Text(born), _] = &cells(&db, "born")[..] else { panic!() };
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

#[test]
fn old_values_that_fit_was_or_a_sample_let_a_column_go_back() {
    let (sh, db) = setup(TABLE);
    let goes_back = |report| {
        db.execute("DELETE FROM t WHERE id = 9", []).unwrap();
        insert(&sh, &db, 9, "k", "t.v:9");
        let run = sync(&sh, "--back");
        assert!(String::from_utf8_lossy(&run.stdout).contains(report), "{run:?}");
        db.execute("DELETE FROM t", []).unwrap();
    };
    fill(&db, 1, TOKEN);
    declare(&sh, &format!("{TOKENS}\nstage = 'read'"));
    goes_back("1 written, 0 left");
    fill(&db, 1, TOKEN);
    let _ = spring(&sh, "stronger", true, "stage = 'read'");
    goes_back("1 written, 1 left");
    fill(&db, 1, "'plain text'");
    let _ = spring(&sh, "stronger", false, "stage = 'read'");
    goes_back("1 written, 1 left");
}

#[test]
fn strangers_of_several_tenants_add_up_but_a_shredded_tenants_do_not() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id)"));
    for id in 0..4 {
        sh.write(&format!("k{id}"), sh.read("k"));
        insert(&sh, &db, id, "k", &format!("t.v:{id}"));
    }
    declare(
        &sh,
        "tenant = 'shop'\nkeyring.file = 'k{tenant}'\nwas.context = 'old'\nstage = 'read'",
    );
    db.execute("UPDATE t SET v = 'plain text' WHERE id > 0", []).unwrap();
    refuses(&sh, "--back", "3 old values are not in the form");

    db.execute("DELETE FROM t WHERE id > 0", []).unwrap();
    for id in 1..4 {
        insert(&sh, &db, id, "k", "old");
        std::fs::remove_file(sh.path(&format!("k{id}"))).unwrap();
    }
    assert!(sync(&sh, "--back").exits(1).contains("1 written, 3 left"));
}

#[test]
fn a_column_that_proves_its_own_old_form_needs_no_other() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD w DEFAULT '7f{}'", "4f".repeat(39)));
    let other = format!("was = {{ scheme = 'stronger', password = 'other', salt = '{SALT}' }}");
    let encrypt = spring(
        &sh,
        "stronger",
        false,
        &format!("stage = 'read'\n[columns.'t.w']\n{other}\nstage = 'read'"),
    );
    insert(&sh, &db, 1, "k", "t.v:1");
    refuses(&sh, "--back --column t.v", "t.w: 1 old values");
    db.execute("INSERT INTO t (v) VALUES (?)", [encrypt(b"b")]).unwrap();
    assert!(sync(&sh, "--back --column t.v").exits(0).contains("1 written"));
}

#[test]
fn nothing_goes_back_in_another_spelling_than_the_old_values_have() {
    let (sh, db) = setup(TABLE);
    let hex = spring(&sh, "stronger", false, "stage = 'read'")(b"b");
    let base64 =
        <base64ct::Base64 as base64ct::Encoding>::encode_string(&const_hex::decode(&hex).unwrap());
    insert(&sh, &db, 1, "k", "t.v:1");
    for (old, is_respelt) in [(hex, false), (base64, true)] {
        db.execute("REPLACE INTO t (id, v) VALUES (2, ?)", [old]).unwrap();
        assert_eq!(
            sh.run("check app.db --settings s", "").stderr.contains("not spelt"),
            is_respelt
        );
    }
    refuses(&sh, "--back", "not spelt as new ones");
}

#[test]
fn each_cell_of_from_speaks_for_or_against_going_back() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD old"));
    insert(&sh, &db, 1, "k", "old");
    db.execute("UPDATE t SET old = v, v = NULL", []).unwrap();
    (2..5).for_each(|id| insert(&sh, &db, id, "k", &format!(":sole:t.v:{id}")));
    declare(&sh, "from = 'old'\nstage = 'read'");
    refuses(&sh, "--back", "1 old values are not in the form that `was` gives, and 0 are");
    db.execute("UPDATE t SET old = 'n/a' WHERE id = 2", []).unwrap();
    refuses(&sh, "--back --overwrite-from", "and 0 are");
    db.execute("UPDATE t SET old = 'a' WHERE id = 2", []).unwrap();
    assert!(sync(&sh, "--back").exits(1).contains("3 written, 1 left"));

    let other = "[columns.'t.w']\nfrom = 'w_old'\nstage = 'write'";
    db.execute_batch(&format!(
        "ALTER TABLE t ADD w; ALTER TABLE t ADD w_old; UPDATE t SET w_old = {TOKEN} WHERE id = 2"
    ))
    .unwrap();
    insert(&sh, &db, 5, "k", ":sole:t.w:2");
    db.execute("UPDATE t SET w = (SELECT v FROM t WHERE id = 5) WHERE id = 2", []).unwrap();
    db.execute("DELETE FROM t WHERE id IN (1, 5)", []).unwrap();
    insert(&sh, &db, 6, "k", ":sole:t.v:6");
    declare(&sh, &format!("from = 'old'\nstage = 'read'\n{other}"));
    refuses(&sh, "--back", "t.w: 1 old values are not in the form");
}

#[test]
fn three_values_of_another_keyring_speak_against_going_back() {
    let (sh, db) = setup(TABLE);
    sh.write("other", Keyring::generate().unwrap().expose_json());
    (1..8).for_each(|id| {
        insert(&sh, &db, id, if id < 5 { "k" } else { "other" }, &format!("t.v:{id}"))
    });
    plain(&sh, "read", "");
    refuses(&sh, "--back", "3 old values are not in the form");
}

#[test]
fn many_stale_cells_in_from_stop_only_a_rollback_that_is_not_told_to_overwrite_them() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD old DEFAULT 'stale'"));
    (1..4).for_each(|id| insert(&sh, &db, id, "k", &format!(":sole:t.v:{id}")));
    declare(&sh, "from = 'old'\nstage = 'write'");
    rotate(&sh, "k");
    assert!(sync(&sh, "").exits(1).contains("3 written, 3 left"));
    declare(&sh, "from = 'old'\nstage = 'read'");
    assert!(sync(&sh, "--back --overwrite-from").exits(0).contains("3 written"));
}
