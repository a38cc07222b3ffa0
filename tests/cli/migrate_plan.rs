//! What `migrate --wrap` takes for a hash, what it marks as assumed, and what it does with locked and
//! planted rows.

use serde_json::json;

use crate::common::parse_rows;
use crate::exports_readers::expand;
use crate::shell::Shell;

const QUICK: &str = "wrap_with = { memory_kib = 8, iterations = 1 }\n";
/// The MD5 of `password`, and so Django's digest of `word` with the salt `pass`.
const DIGEST: &str = "5f4dcc3b5aa765d61d8327deb882cf99";

/// Wraps `table` under `settings`: each change's id, with a `?` if it is marked.
fn wrap(sh: &Shell, settings: &str, table: &str, flags: &str, password: &str) -> String {
    sh.write("s", format!("{QUICK}{settings}"));
    sh.write("t", expand(table));
    sh.write("k", crate::common::file("samples/keyring.json"));
    let _ = std::fs::remove_file(sh.path("o"));
    sh.run(
        &format!("migrate t --wrap --settings s --keyring k --output o --id-column {flags}"),
        password,
    )
    .exits(0);
    let mark = |row: &crate::common::Row| {
        format!("{}{}", row.text("id"), if row.0["assumed"].is_null() { "" } else { "?" })
    };
    parse_rows(&sh.read("o")).iter().map(mark).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_starter_file_reads_every_format_that_names_itself() {
    let sh = Shell::new();
    let sha1 = "5baa61e4c9b93f3f0682250b6cf8331b7ee68fd8";
    let shiro = "$shiro1$MD5$1$c2FsdA==$X03MO1qnZdYdgyfeuILPmQ==";
    let apr1 = "$apr1$Nptxptyu$UDv6NtRCj0MDsqJZdjg1y/";
    let table =
        format!("<M>\n{{SHA-1}}{sha1}\nmd5$a${DIGEST}\nsha1$a${sha1}\n{shiro}\n{apr1}\n{{noop}}x");
    sh.write("t", expand(&table));
    let starter = sh.run("audit t --json", "").json()["settings"].as_str().unwrap().to_owned();
    sh.write("s", &starter);
    assert_eq!(sh.run("audit t --json --settings s", "").json()["unreadable"], 0, "{starter}");
}

#[test]
fn a_fallback_does_not_make_hashes_of_headers_and_names() {
    let sh = Shell::new();
    let bcrypt = "$2a$04$lme09/BhDLHYvLFSPZEcg.V2GRppL/YNVLlAuGjv21O8VlzrgMwZq";
    for (like, column, value) in [
        ("noop", "password", "0x4142"),
        ("noop", "password", "3132"),
        ("MD5", "password", DIGEST),
        ("bcrypt", "secret", bcrypt),
    ] {
        let table = format!("id,name,{column}\n1,Pat Smith,{value}\n2,Kim,{value}\n");
        assert_eq!(wrap(&sh, &format!("fallback.like = '{like}'"), &table, "id", ""), "1 2");
        assert_eq!(sh.old(&parse_rows(&sh.read("o"))[0]), value);
    }
}

#[test]
fn a_digest_from_a_binary_column_is_judged_with_its_salt() {
    let source = "[[source]]\nsystem = 'digest'\ndigest = 'MD5'\norder = 'salt-last'\nsalt_encoding = 'text'";
    let (sh, table) =
        (Shell::new(), format!("id,salt,password\n1,word,{}\n", const_hex::encode(DIGEST)));
    assert_eq!(wrap(&sh, source, &table, "id --salt-column salt --check-login 1", "pass"), "1");
}

#[test]
fn only_a_guess_at_the_digests_place_is_marked_and_one_login_settles_it() {
    let sh = Shell::new();
    let settings = "weak_ids = 'all'\nforeign = 'all'\n\
        source = [{ system = 'recipe', name = 'a', layout = '{salt:4}{hash:hex}', hash = 'md5(salt + password)' }]";
    let pbkdf2 = format!("{{pbkdf2}}{}", "0".repeat(80));
    let table = format!(
        "id,password,salt\n1,<M>,abc\n2,md5$pass${DIGEST},\n3,pass{DIGEST},\n4,{pbkdf2},\n"
    );
    assert_eq!(wrap(&sh, settings, &table, "id --salt-column salt", ""), "1 2 3? 4?");
    assert_eq!(wrap(&sh, settings, &table, "id --check-login 3", "word"), "1 2 3 4?");

    let found = sh.run(&format!("detect pass{DIGEST}"), "word").exits(0);
    let table = format!("id,password\n1,pass{DIGEST}\n");
    assert_eq!(wrap(&sh, &found, &table, "id", ""), "1");
    assert_eq!(
        wrap(&sh, &found.replace("salt + password", "password + salt"), &table, "id", ""),
        "1?"
    );
}

#[test]
fn a_digest_among_plain_text_is_reported_and_not_wrapped() {
    let sh = Shell::new();
    sh.write("s", format!("{QUICK}fallback.like = 'noop'"));
    sh.write("t", format!("id,password\n1,{DIGEST}\n2,{DIGEST}:salt\n3,abJnggxhB/yWI\n4,{{SASL}}bob@example.com\n5,hunter2\n"));
    let report = sh.run("audit t --settings s --json", "").json();
    assert_eq!(report["lines"]["unreadable"], serde_json::json!([2, 3, 4, 5]));
    assert!(sh.run("audit t --settings s", "").exits(1).contains("put {noop} before it"));
    sh.run("keyring new k", "").exits(0);
    let run = sh.run("migrate t --id-column id --settings s --keyring k --wrap --output o", "");
    assert!(run.code == 1 && run.stderr.contains("1 changed, 0 unchanged, 4 bad"), "{run:?}");
}

/// Each change's `new`.
fn new_values(sh: &Shell, name: &str) -> Vec<String> {
    parse_rows(&sh.read(name)).iter().map(|row| row.text("new").to_owned()).collect()
}

#[test]
fn a_locked_weak_hash_is_counted_and_hardened() {
    let sh = Shell::new();
    sh.write("t", "id,password\n1,!{noop}secret\n2,!\n3,{noop}open\n");
    let report = sh.run("audit t --json", "").json();
    assert_eq!(report["lines"]["weak"], json!([2, 4]));
    assert_eq!((&report["locked"], &report["wrappable"]), (&json!(2), &json!(2)));

    sh.run("keyring new k", "").exits(0);
    for (work, start) in [("--wrap", "!{wrapped}"), ("--seal", "!{sealed}")] {
        sh.run(&format!("migrate t --id-column id {work} --keyring k --output o{work}"), "")
            .exits(0);
        let new = new_values(&sh, &format!("o{work}"));
        assert!(new.len() == 2 && new[0].starts_with(start));
        sh.run(&format!("verify --keyring k {}", new[0]), "secret").fails("lock");
        sh.run(&format!("verify --keyring k {}", &new[0][1..]), "secret").exits(0);
    }
}

#[test]
fn reseal_reports_a_planted_row_and_leaves_it_unsealed() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let sealed = sh.run("verify --upgrade --keyring k {noop}pw", "pw").exits(0);
    let id = sh.run("keyring add k", "").exits(0);
    sh.run(&format!("keyring promote k {id}"), "").exits(0);
    sh.write("t", format!("id,password\n1,{sealed}\n2,{{noop}}planted\n3,\n"));
    for (work, out) in [("--reseal", "a"), ("--reseal --wrap", "b")] {
        let run =
            sh.run(&format!("migrate t --id-column id {work} --keyring k --output {out}"), "");
        assert!(
            run.code == 1 && run.stderr.starts_with("line 3: ") && run.stderr.contains("1 bad")
        );
        let new = new_values(&sh, out);
        assert!(new.len() == 1 && new[0] != sealed);
        sh.run(&format!("verify --keyring k {}", new[0]), "pw").exits(0);
    }
}

#[test]
fn a_seal_assumes_nothing() {
    let (sh, table) = (Shell::new(), format!("id,password\n1,{{pbkdf2}}{}\n", "1".repeat(80)));
    assert_eq!(wrap(&sh, "", &table, "id", ""), "1?");
    sh.run("migrate t --seal --keyring k --output sealed --id-column id", "").exits(0);
    assert!(parse_rows(&sh.read("sealed"))[0].0["assumed"].is_null());
}
