//! What makes `sync` doubt the keys, and what `check` says of the need for them.

use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::prelude::*;

use crate::sync::*;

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
    let set = |start: &str| {
        db.execute("REPLACE INTO t (id, v) VALUES (1, ? || hex(randomblob(30)))", [start]).unwrap()
    };
    plain(&sh, "write", "");
    set("004fc21a77");
    refuses(&sh, "", "none of them opens");
    set("000000ffff");
    assert!(sync(&sh, "").exits(1).contains("1 written, 1 left"));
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
fn the_services_first_value_lets_the_user_pass_over_tokens_of_a_keyrings_form() {
    let token = format!("01{}", "4f".repeat(40));
    let (sh, db) =
        setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('a'), ('{token}'), ('{token}')"));
    plain(&sh, "write", "");
    refuses(&sh, "--leave-unreadable", "have the service store one value first");
    insert(&sh, &db, 4, "k", "t.v:4");
    assert!(sync(&sh, "").exits(1).contains("1 written, 2 left"));
}

#[test]
fn a_key_is_still_needed_while_a_plaintext_is_one_of_its_values() {
    for prefix in ["TINK", "RAW"] {
        let (sh, db) = setup(TABLE);
        sh.write("k", String::from_utf8(sh.read("k")).unwrap().replace("TINK", prefix));
        let inner = Keyring::from_file(sh.path("k")).unwrap().encrypt(b"").unwrap();
        let inner = const_hex::encode(inner);
        declare(&sh, "");
        rotate(&sh, "k");
        for (plaintext, is_needed) in [(&*inner, true), (&inner[..54], false)] {
            let value = String::try_from(&column::<String>(&sh).store(1, plaintext).unwrap().value);
            db.execute("REPLACE INTO t (id, v) VALUES (1, ?)", [value.unwrap()]).unwrap();
            let run = sh.run("check app.db --settings s", "");
            assert_eq!(run.exits(0).contains("is not needed"), !is_needed);
            assert_eq!(run.stderr.contains("look like its values"), is_needed);
        }
    }
}

#[test]
fn swapped_keyrings_are_noticed_at_require() {
    let (sh, db) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD old; ALTER TABLE t ADD w DEFAULT 'a'"));
    sh.write("new", Keyring::generate().unwrap().expose_json());
    insert(&sh, &db, 1, "new", "t.v:1");
    let other = "[columns.'t.w']\nwas = 'plain'\nstage = 'write'";
    declare(&sh, &format!("from = 'old'\nwas.keyring.file = 'new'\nstage = 'require'\n{other}"));
    refuses(&sh, "", "none of them opens");
}

#[test]
fn one_token_in_sixteen_may_begin_as_a_keyrings_value_by_chance() {
    let (sh, db) = setup(TABLE);
    declare(&sh, &format!("{TOKENS}\nstage = 'write'"));
    fill(&db, 1, "'01' || hex(randomblob(39))");
    fill(&db, 14, TOKEN);
    refuses(&sh, "", "none of them opens");
    fill(&db, 1, TOKEN);
    assert!(sync(&sh, "").exits(1).contains("15 written, 1 left"));
}

#[test]
fn an_unchosen_column_speaks_against_the_keyring_by_its_majority() {
    for (ours, others, flags, is_refused) in [
        (3, 1, "", false),
        (1, 3, "", true),
        (1, 3, " --leave-unreadable", false),
        (0, 3, " --leave-unreadable", true),
        (0, 1, " --shard 1/2", true),
        (0, 1, " --shard 2/2", true),
    ] {
        let (sh, db) = setup(&format!(
            "{TABLE}; CREATE TABLE u (id INTEGER PRIMARY KEY, v); INSERT INTO u (v) VALUES ('a')"
        ));
        sh.write("other", Keyring::generate().unwrap().expose_json());
        for id in 0..ours + others {
            insert(&sh, &db, id, if id < ours { "k" } else { "other" }, &format!("t.v:{id}"));
        }
        declare(&sh, "[columns.'u.v']\nwas = 'plain'\nstage = 'write'");
        sync(&sh, &format!("--column u.v{flags}")).exits(if is_refused { 2 } else { 0 });
    }
}

#[test]
fn a_column_without_tenants_shows_a_stale_keyring_to_one_with_them() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD shop DEFAULT 7; ALTER TABLE t ADD w DEFAULT 'a'"
    ));
    sh.run("keyring add k", "").exits(0);
    let stale = sh.read("k");
    sh.run("keyring promote k", "").exits(0);
    insert(&sh, &db, 1, "k", "t.v:1");
    sh.write("k", stale);
    let index = "index = [{ column = 'i', key.file = 'key{tenant}' }]";
    sh.write("key7", sh.read("key"));
    declare(
        &sh,
        &format!("[columns.'t.w']\ntenant = 'shop'\n{index}\nwas = 'plain'\nstage = 'write'"),
    );
    refuses(&sh, "--column t.w", "may be stale");
}

#[test]
fn the_wrong_keys_of_most_tenants_stop_a_rotation_of_the_others() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id)"));
    for id in 0..4 {
        sh.write(&format!("k{id}"), Keyring::generate().unwrap().expose_json());
        insert(&sh, &db, id, if id == 0 { "k0" } else { "k" }, &format!("t.v:{id}"));
    }
    declare(&sh, "tenant = 'shop'\nkeyring.file = 'k{tenant}'");
    assert!(sync(&sh, "").exits(1).contains("0 written, 3 left"));
    rotate(&sh, "k0");
    refuses(&sh, "", "3 of the keyring's values do not open, and 1 do");
}

#[test]
fn a_disabled_key_is_named() {
    let (sh, db) = setup(TABLE);
    let first = Keyring::from_file(sh.path("k")).unwrap().keyset().primary_id();
    insert(&sh, &db, 1, "k", "t.v:1");
    declare(&sh, "");
    rotate(&sh, "k");
    sh.run(&format!("keyring disable k {first}"), "").exits(0);
    let said = sh.run("check app.db --settings s", "").stderr;
    assert!(said.contains(&first.to_string()) && said.contains("disabled"), "{said}");
}

#[test]
#[cfg(unix)]
fn a_master_that_fails_is_not_taken_for_a_shredded_tenant() {
    let (sh, _) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (7); INSERT INTO t (v) VALUES ('a')"));
    sh.run("keyring new k7 --master-keyring k", "").exits(0);
    let column = "columns.'t.v' = { tenant = 'shop', was = 'plain', stage = 'write' }";
    let settings = |master| {
        sh.write("s", format!("keys = {{ keyring.file = 'k{{tenant}}', {master} }}\n{column}"))
    };
    settings("master.command = ['false']");
    refuses(&sh, "", "the master's command failed");

    settings("master.file = 'k'");
    sh.run("keyring encrypt k --settings s", "").fails("own master");
}
