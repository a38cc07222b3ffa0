//! What makes `sync` doubt a column's type, padding, old form or index, or leave a row alone.

use rusqlite::types::Value;
use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;

use crate::sync::*;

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
    // One value in 128 begins as a keyring's does, and would not count.
    let mut eves =
        std::iter::repeat_with(|| spring.encrypt("eve").unwrap()).filter(|it| !it.starts_with('0'));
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
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("0 written, 1 left") && run.stderr.contains("RAW key"),
        "{run:?}"
    );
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
fn only_a_cbc_value_that_has_noise_in_it_is_left() {
    let without_iv = Encryptors::insecure_queryable("old", SALT).unwrap();
    let encrypt = |text: &[u8]| const_hex::encode(without_iv.encrypt(text).unwrap());
    let sample = format!(
        "sample = {{ plaintext = '{SAMPLE}', ciphertext = '{}' }}",
        encrypt(SAMPLE.as_bytes())
    );
    let was =
        format!("was = {{ scheme = 'queryable', password = 'old', salt = '{SALT}', {sample} }}");
    let after_noise = |rest: &[u8]| [&[0x9c; 16], rest].concat();
    for (value_type, plaintext, is_left) in [
        ("text", b"a\tb\r\n".to_vec(), false),
        ("text", b"a\x07b".to_vec(), true),
        ("bytes", after_noise(b"text"), true),
        ("bytes", after_noise(&SAMPLE.as_bytes()[16..]), false),
        ("bytes", after_noise(b"\xff"), false),
        ("bytes", b"\xffmore than sixteen letters".to_vec(), false),
    ] {
        let (sh, db) = setup(TABLE);
        db.execute("INSERT INTO t (v) VALUES (?)", [encrypt(&plaintext)]).unwrap();
        declare(&sh, &format!("{was}\ntype = '{value_type}'\nencoding = 'hex'\nstage = 'write'"));
        sync(&sh, "").exits(is_left.into());
    }
}

#[test]
fn raw_bytes_are_not_written_into_json() {
    let (sh, _) = setup(
        r#"CREATE TABLE t (id INTEGER PRIMARY KEY, doc); INSERT INTO t VALUES (1, '{"s": "a"}')"#,
    );
    plain(&sh, "write", "column = 'doc.s'\nencoding = 'raw'");
    refuses(&sh, "", "correct `encoding`");
}

#[test]
fn only_a_scheme_without_authentication_is_doubted_for_its_failures() {
    for (scheme, more, [good, bad], code) in [
        ("stronger", "", [1, 2], 1),
        ("standard", "", [1, 2], 2),
        ("standard", "type = 'integer'", [1, 2], 2),
        ("standard", "", [2, 2], 1),
        ("standard", "", [0, 2], 1),
        ("standard", "type = 'bytes'\nencoding = 'hex'", [2, 1], 2),
    ] {
        let (sh, db) = setup(TABLE);
        let is_cbc = scheme == "standard";
        let encrypt = spring(&sh, scheme, is_cbc, &format!("stage = 'write'\n{more}"));
        let good = vec![encrypt(b"1"); good];
        // Under CBC, a wrong key shows as a plaintext of another type, and in bytes only by the padding.
        let failure = match more {
            "" if is_cbc => encrypt(b"\xff"),
            "type = 'integer'" => encrypt(b"x"),
            _ => "7f4f".repeat(24),
        };
        let bad = vec![failure; bad];
        for value in good.iter().chain(&bad) {
            db.execute("INSERT INTO t (v) VALUES (?)", [value]).unwrap();
        }
        sync(&sh, "").exits(code);
    }
}

#[test]
fn plain_text_is_adopted_unless_a_hundred_times_as_many_values_look_encrypted() {
    let (sh, db) = setup(TABLE);
    fill(&db, 2, "'value ' || n");
    fill(&db, 201, TOKEN);
    plain(&sh, "read", INDEX);
    assert!(sync(&sh, "").exits(1).contains("2 written"));
    plain(&sh, "write", "");
    refuses(&sh, "", "correct `was`");
    db.execute("DELETE FROM t WHERE id = 3", []).unwrap();
    assert!(sync(&sh, "").exits(1).contains("2 written"));
}

#[test]
fn a_length_tells_only_among_enough_rows_and_with_another_length() {
    for (rows, other, code) in [(8, "no", 2), (7, "no", 0), (8, "nay", 0)] {
        let (sh, db) = setup(TABLE);
        fill(&db, rows, &format!("iif(n % 2, 'yes', '{other}')"));
        plain(&sh, "write", "");
        sync(&sh, "").exits(code);
    }
}

#[test]
fn a_stale_digest_is_mended_but_not_all_of_a_tenants() {
    let (sh, db) = setup(&format!("{TABLE}; ALTER TABLE t ADD shop AS (id / 5)"));
    fill(&db, 7, "'value ' || n");
    ["key0", "key1"].into_iter().for_each(|file| sh.write(file, sh.read("key")));
    plain(&sh, "read", "tenant = 'shop'\nindex = [{ column = 'i', key.file = 'key{tenant}' }]");
    sync(&sh, "").exits(0);
    // These have the length of a SHA-1.
    let spoil = |rows| {
        db.execute(&format!("UPDATE t SET i = hex(randomblob(20)) WHERE {rows}"), []).unwrap()
    };
    spoil("id < 4");
    assert!(sync(&sh, "").exits(0).contains("3 written"));
    spoil("shop = 1");
    refuses(&sh, "", "for the tenant \"1\", 3 rows have another index");
    spoil("true");
    assert!(sync(&sh, "--replace").exits(0).contains("7 written"));
}

#[test]
fn an_id_of_text_may_begin_as_hex_does() {
    let (sh, _) =
        setup("CREATE TABLE t (id TEXT PRIMARY KEY, v); INSERT INTO t VALUES ('0x1f', 'a')");
    plain(&sh, "write", "");
    assert!(sync(&sh, "").exits(0).contains("1 written"));
}

#[test]
fn a_wrong_type_that_changes_nothing_is_only_reported() {
    let (sh, db) = setup(TABLE);
    insert(&sh, &db, 1, "k", "t.v:1");
    declare(&sh, "type = 'integer'");
    assert!(sync(&sh, "").exits(1).contains("0 written, 1 left"));
}

#[test]
fn a_row_with_a_null_in_its_key_is_left() {
    let (sh, _) = setup(
        "CREATE TABLE t (k TEXT PRIMARY KEY, id, v); INSERT INTO t VALUES ('a', 1, 'a'), (NULL, 2, 'b')",
    );
    plain(&sh, "write", "");
    let run = sync(&sh, "");
    assert!(run.exits(1).contains("1 written, 1 left"), "{run:?}");
}
