//! One wrong flag, or one odd value, costs no data.

use rusqlite::types::Value;
use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;

use crate::column_job::{COLUMN, PLAIN, changes, keyring};
use crate::common::{file, parse_rows};
use crate::databases::{database, values};
use crate::shell::{Run, Shell};

pub const TABLE: &str = "CREATE TABLE t (id INTEGER PRIMARY KEY, v)";
const SALT: &str = "5c0744940b5c369b";

pub fn reencrypt(sh: &Shell, flags: &str) -> Run {
    changes(sh, &format!("reencrypt {COLUMN} {flags}"))
}

pub fn apply(sh: &Shell, flags: &str) -> Run {
    sh.run(format!("apply o {COLUMN} {flags}").trim_end(), "")
}

/// Each change's id and plaintext.
fn plaintexts(sh: &Shell) -> Vec<(String, Vec<u8>)> {
    let open = |change: crate::common::Row| {
        let context = format!("t.v:{}", change.text("id"));
        let plaintext = keyring(sh).decrypt_with_context(&change.hex("new"), context.as_bytes());
        (change.text("id").to_owned(), plaintext.unwrap())
    };
    parse_rows(&sh.read("o")).into_iter().map(open).collect()
}

#[test]
fn nothing_is_written_unless_the_services_own_values_open() {
    let (mut sh, db) = database(TABLE);
    sh.export("SALTSPRING_PASSWORD", "old");
    sh.write("other", Keyring::generate().unwrap().expose_json());
    let ours = const_hex::encode(keyring(&sh).encrypt_with_context(b"a", b"t.v:1").unwrap());
    let springs =
        const_hex::encode(Encryptors::stronger("old", SALT).unwrap().encrypt(b"b").unwrap());
    for (scheme, value) in
        [("plain".to_owned(), "b"), (format!("stronger --salt {SALT}"), &springs)]
    {
        db.execute("REPLACE INTO t VALUES (1, ?), (2, ?)", (&ours, value)).unwrap();
        for (flags, words) in [
            ("--keyring k", "give --context"),
            ("--keyring k --context t.w:{id}", "none of them opens"),
            ("--keyring k --context=", "id \"1\": key"),
            ("--keyring other --context t.v:{id}", "none of them opens"),
        ] {
            reencrypt(&sh, &format!("--scheme {scheme} {flags}")).fails(words);
            assert!(!sh.path("o").exists() && !sh.path("o.partial").exists());
        }
        reencrypt(&sh, &format!("--scheme {scheme} --keyring k --context t.v:{{id}}")).exits(0);
        assert_eq!(plaintexts(&sh), [("2".into(), b"b".into())]);
    }
}

#[test]
fn only_a_known_value_proves_a_scheme_without_authentication() {
    let queryable = Encryptors::insecure_queryable("old", SALT).unwrap();
    let latin1: &[u8] = b"M\xfcllerstrasse 11, 10115 Berlin";
    let seed: &[u8] = b"\xff\xfe twenty byte seed\n";
    for (plaintext, more) in [
        (&b"somebody.or.other@example.com"[..], ""),
        (latin1, " --binary-plaintext"),
        (seed, " --binary-plaintext"),
    ] {
        let (mut sh, db) = database(TABLE);
        sh.export("SALTSPRING_PASSWORD", "old");
        let value = const_hex::encode(queryable.encrypt(plaintext).unwrap());
        db.execute("INSERT INTO t VALUES (1, ?1), (2, ?1)", [value]).unwrap();
        let flags = |scheme: &str| {
            format!("--scheme {scheme} --salt {SALT} --keyring k --context t.v:{{id}}{more}")
        };
        let checked = |scheme: &str, id: u8, known: &[u8]| {
            let _ = std::fs::remove_file(sh.path("o"));
            sh.run(
                &format!("reencrypt {COLUMN} {} --check-value {id} --output o", flags(scheme)),
                known,
            )
        };

        assert!(reencrypt(&sh, &flags("standard")).exits(0).contains("--check-value ID"));
        apply(&sh, "").fails("--check-value ID");
        checked("standard", 2, plaintext).fails("--scheme queryable");
        checked("queryable", 2, b"\n").fails("is empty");
        checked("queryable", 3, plaintext).fails("no row has that id");
        checked("queryable", 2, &plaintext[16..]).fails("does not decrypt to that");
        checked("queryable", 2, format!("{}\n", const_hex::encode(plaintext)).as_bytes()).exits(0);
        checked("queryable", 2, plaintext).exits(0);
        assert_eq!(plaintexts(&sh)[0].1, plaintext);
        apply(&sh, "").exits(0);
        assert!(checked("queryable", 2, plaintext).stderr.contains("0 changed, 2 unchanged"));
    }
}

#[test]
fn a_proof_does_not_reach_the_rows_that_read_as_the_other_kind_of_cbc() {
    const TEXTS: [&str; 4] =
        ["ada.lovelace@example.com", "grace.hopper@example.org", "somebody.else@example.com", "b"];
    let (mut sh, db) = database(TABLE);
    sh.export("SALTSPRING_PASSWORD", "old");
    let with_iv = Encryptors::standard("old", SALT).unwrap();
    let without = Encryptors::insecure_queryable("old", SALT).unwrap();
    for (text, cipher) in TEXTS.iter().zip([&with_iv, &without, &without, &with_iv]) {
        // Rarely an IV decrypts to what is nearly text, and nothing could tell it from a value's start.
        let is_clear = |value: &Vec<u8>| {
            let start = without.decrypt(value).unwrap();
            start == text.as_bytes() || start.iter().filter(|byte| !byte.is_ascii()).count() > 4
        };
        let mut values = std::iter::repeat_with(|| cipher.encrypt(text.as_bytes()).unwrap());
        let value = const_hex::encode(values.find(is_clear).unwrap());
        db.execute("INSERT INTO t (v) VALUES (?)", [value]).unwrap();
    }
    // It gives the report, and the ids of the changes that are assumed.
    let checked = |scheme: &str, id: u8, known: &str| {
        let _ = std::fs::remove_file(sh.path("o"));
        let flags = format!("--salt {SALT} --keyring k --context t.v:{{id}} --check-value {id}");
        let run =
            sh.run(&format!("reencrypt {COLUMN} --scheme {scheme} {flags} --output o"), known);
        let made = parse_rows(&sh.read("o"));
        let assumed = made.iter().filter(|change| change.0["assumed"].is_string());
        (run.exits(0), String::from_iter(assumed.map(|change| change.text("id"))))
    };

    let (report, assumed) = checked("queryable --binary-plaintext", 2, TEXTS[1]);
    assert!(assumed == "14" && report.contains("id \"1\": it also reads as text with an IV"));
    assert_eq!(checked("standard", 2, &TEXTS[1][16..]).1, "3");
    let (report, assumed) = checked("standard", 1, TEXTS[0]);
    assert!(assumed == "23" && report.contains("id \"2\": it also reads as text without an IV"));
    apply(&sh, "").fails("were assumed");

    // As the manual says, the proved changes go first, and the other scheme takes the rest.
    let file = String::from_utf8(sh.read("o")).unwrap();
    sh.write(
        "o",
        String::from_iter(file.split_inclusive('\n').filter(|it| !it.contains("assumed"))),
    );
    assert!(apply(&sh, "").exits(0).contains("2 applied"));
    assert_eq!(checked("queryable", 2, TEXTS[1]).1, "");
    assert_eq!(plaintexts(&sh), [("2".into(), TEXTS[1].into()), ("3".into(), TEXTS[2].into())]);
}

#[test]
fn each_ciphertext_among_plain_rows_is_left_alone() {
    let (mut sh, db) = database(TABLE);
    sh.export("SALTSPRING_PASSWORD", "old");
    let plain = [
        "ada@example.com",
        "12345678901234567890123456789012",
        "6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d",
        "GB82WEST12345698765432",
        "supercalifragilisticexpialidocio",
        "c29tZSB0ZXh0IHRoYXQgaXMgaW4gYmFzZTY0IGFscmVhZHk=",
    ];
    let mut rows = Vec::from_iter(plain.map(|text| Value::Text(text.into())));
    // With a key's prefix by chance, a value would stop the whole run.
    let unmarked = |flags: &str| {
        let mut values = std::iter::repeat_with(|| {
            sh.run(&format!("encrypt --scheme {flags}"), "555-0100").exits(0)
        });
        let bare =
            |value: String| value.trim_start_matches("ENC(").trim_end_matches(')').to_owned();
        values.by_ref().map(bare).find(|value| !value.starts_with(['0', 'A'])).unwrap()
    };
    let springs = ["stronger", "standard", "queryable", "gcm --encoding base64"]
        .map(|name| format!("{name} --salt {SALT}"));
    let others = ["jasypt", "jasypt --algorithm PBEWithMD5AndDES"].map(str::to_owned);
    rows.extend(springs.iter().chain(&others).map(|flags| Value::Text(unmarked(flags))));
    rows.push(Value::Blob(const_hex::decode(unmarked(&springs[0])).unwrap()));
    for row in rows {
        db.execute("INSERT INTO t (v) VALUES (?)", [row]).unwrap();
    }
    let run = reencrypt(&sh, PLAIN);
    assert!(run.exits(1).contains("at least 6 values are plain"), "{run:?}");
    assert!(
        run.stderr.contains("id \"7\": it looks encrypted")
            && run.stderr.contains("6 changed, 0 unchanged, 7 bad")
    );
    assert!(
        reencrypt(&sh, &format!("{PLAIN} --take-lookalikes"))
            .exits(0)
            .contains("13 values are plain")
    );
}

#[test]
fn a_csv_tells_null_from_text_or_has_the_row_reported() {
    let (sh, _) = database("");
    for (cells, flag, texts, reported) in [
        (&["\"Null\"", "\"\""][..], "", "1=Null 2=", 0),
        (&["ada", "Null", "NULL", ""], "", "1=ada", 3),
        (&["ada", "NULL", "", "\\N"], "", "1=ada 2=NULL 3=", 0),
        (&["\"\"", "", "Null"], "", "1= 3=Null", 0),
        (&["ada", "\"\\N\""], "", "1=ada", 1),
        (&["\"ada\"", "\"\""], " --null \"\"", "1=ada", 0),
        (&["ada", "Null", ""], " --null=", "1=ada 2=Null", 0),
        (&["Null", "NULL", "\"NULL\"", ""], " --null NULL", "1=Null 3=NULL 4=", 0),
    ] {
        let rows = String::from_iter((1..).zip(cells).map(|(id, cell)| format!("{id},{cell}\n")));
        sh.write("t.csv", format!("id,v\n{rows}"));
        let run = changes(&sh, &format!("reencrypt t.csv --id-column id --column v {PLAIN}{flag}"));
        assert!(run.stderr.contains(&format!("{reported} bad")), "{cells:?}: {}", run.stderr);
        let found =
            plaintexts(&sh).into_iter().map(|(id, text)| format!("{id}={}", text.escape_ascii()));
        assert_eq!(Vec::from_iter(found).join(" "), texts, "{cells:?}");
    }
}

#[test]
fn sqlites_numbers_are_encrypted_whole_and_come_back_as_numbers() {
    let (sh, db) = database(&format!(
        "{TABLE}; INSERT INTO t (v) VALUES (42), (0.1 + 0.2), ('007'), (1e300), (-9223372036854775808), (2.0), (1e999)"
    ));
    let before = values(&db, "SELECT v FROM t");
    reencrypt(&sh, PLAIN).exits(0);
    assert_eq!(str::from_utf8(&plaintexts(&sh)[1].1).unwrap().parse(), Ok(0.1 + 0.2));
    assert!(apply(&sh, "--keyring k").exits(0).contains("7 applied"));
    assert!(apply(&sh, "--keyring k --undo").exits(0).contains("7 undone"));
    assert_eq!(values(&db, "SELECT v FROM t"), before);
}

#[test]
fn the_printed_commands_clear_plain_text_out_of_sqlites_files() {
    for journal in ["DELETE", "WAL"] {
        let (sh, db) = database(&format!(
            "PRAGMA journal_mode = {journal}; {TABLE}; CREATE INDEX by_value ON t (v);
             CREATE TRIGGER watch AFTER UPDATE ON t BEGIN SELECT 1; END;
             WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
             INSERT INTO t SELECT i, 'secret-' || i FROM n; ANALYZE"
        ));
        let shows_plain_text = || {
            let files = ["app.db", "app.db-wal"]
                .map(|name| std::fs::read(sh.path(name)).unwrap_or_default());
            files.concat().windows(7).any(|bytes| bytes == b"secret-")
        };
        assert!(reencrypt(&sh, PLAIN).exits(0).contains("trigger \"watch\""));
        let dry = apply(&sh, "--keyring k --dry-run").stderr;
        assert!(dry.contains("trigger \"watch\"") && !dry.contains("VACUUM"), "{dry}");
        let said = apply(&sh, "--keyring k").stderr;
        let commands = &said[said.find("\n  ").unwrap()..];
        assert!(reencrypt(&sh, PLAIN).exits(0).ends_with(commands.trim_end()));
        assert!(shows_plain_text());
        db.execute_batch(commands).unwrap();
        assert!(!shows_plain_text(), "{journal}");
    }
}

#[test]
fn stored_changes_with_names_contexts_and_numbers_still_apply() {
    let sample = file("samples/changes-with-names.jsonl");
    let (sh, db) = database(TABLE);
    db.execute("INSERT INTO t VALUES (1, ?), (2, 42)", [parse_rows(&sample)[0].text("old")])
        .unwrap();
    let before = values(&db, "SELECT v FROM t");
    sh.write("o", &sample);
    assert!(apply(&sh, "--keyring k").exits(0).contains("2 applied"));
    assert!(
        reencrypt(&sh, "--keyring k --context t.v:{id}").stderr.contains("0 changed, 2 unchanged")
    );
    sh.write("o", sample);
    apply(&sh, "--keyring k --undo").exits(0);
    assert_eq!(values(&db, "SELECT v FROM t"), before);
}

#[test]
fn changes_find_their_rows_only_by_the_id_that_made_them() {
    let (sh, _) =
        database("CREATE TABLE t (id, uid, v); INSERT INTO t VALUES (1, 2, 'yes'), (2, 1, 'yes')");
    reencrypt(&sh, PLAIN).exits(0);
    sh.run("apply o app.db --table t --id-column uid --column v --keyring k", "")
        .fails("check --id-column");
}

#[test]
fn neither_old_values_nor_many_tokens_outvote_the_services_values() {
    let (sh, db) = database(TABLE);
    let under = |context: &str| {
        const_hex::encode(keyring(&sh).encrypt_with_context(b"a", context.as_bytes()).unwrap())
    };
    db.execute("INSERT INTO t VALUES (1, ?), (2, ?)", [under("t.v:1"), under("before")]).unwrap();
    reencrypt(&sh, "--keyring k --context t.w:{id} --old-context before")
        .fails("none of them opens");
    reencrypt(&sh, "--keyring k --context t.v:{id} --old-context before").exits(0);

    sh.write("other", Keyring::generate().unwrap().expose_json());
    let other = "--scheme plain --keyring other --context t.v:{id}";
    reencrypt(&sh, &format!("{other} --take-lookalikes --where id=1")).fails("none of them opens");
    db.execute("INSERT INTO t (v) VALUES ('ada')", []).unwrap();
    for _ in 0..100 {
        db.execute("INSERT INTO t (v) VALUES ('c7' || hex(randomblob(39)))", []).unwrap();
    }
    reencrypt(&sh, other).fails("none of them opens");
}
