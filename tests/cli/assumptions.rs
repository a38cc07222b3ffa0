//! Nothing confirms how a hash was made by accident.

use crate::common::parse_rows;
use crate::readers::expand;
use crate::shell::Shell;

const QUICK: &str = "wrap_with = { memory_kib = 8, iterations = 1 }\n";
/// The MD5 of `password`, and so Django's digest of `word` with the salt `pass`.
const DIGEST: &str = "5f4dcc3b5aa765d61d8327deb882cf99";

/// Wraps `table` under `settings`: each change's id, with a `?` if it is marked.
fn wrap(sh: &Shell, settings: &str, table: &str, flags: &str, password: &str) -> String {
    sh.write("s", format!("{QUICK}{settings}"));
    sh.write("t", expand(table));
    let _ = std::fs::remove_file(sh.path("o"));
    sh.run(&format!("migrate t --wrap --settings s --output o --id-column {flags}"), password)
        .exits(0);
    let mark = |row: &crate::common::Row| {
        format!("{}{}", row.text("id"), if row.0["assumed"].is_null() { "" } else { "?" })
    };
    parse_rows(&sh.read("o")).iter().map(mark).collect::<Vec<_>>().join(" ")
}

#[test]
fn pasting_the_starter_file_confirms_nothing() {
    let sh = Shell::new();
    let sha1 = "5baa61e4c9b93f3f0682250b6cf8331b7ee68fd8";
    let shiro = "$shiro1$MD5$1$c2FsdA==$X03MO1qnZdYdgyfeuILPmQ==";
    let apr1 = "$apr1$Nptxptyu$UDv6NtRCj0MDsqJZdjg1y/";
    let table =
        format!("<M>\n{{SHA-1}}{sha1}\nmd5$a${DIGEST}\nsha1$a${sha1}\n{shiro}\n{apr1}\n{{noop}}x");
    sh.write("t", expand(&table));
    let starter = sh.run("audit t --json", "").json()["settings"].as_str().unwrap().to_owned();
    for (settings, unreadable) in [(starter.clone(), 5), (starter.replace("    # \"", "    \""), 0)]
    {
        sh.write("s", &settings);
        let report = sh.run("audit t --json --settings s", "").json();
        assert_eq!(report["unreadable"], unreadable, "{settings}");
    }
}

#[test]
fn a_resumed_wrap_is_checked_against_todays_settings() {
    let sh = Shell::new();
    let table = "id,password\n1,{noop}x\n2,<M>\n3,<M>\n";
    let settings =
        |rounds| format!("weak_ids = ['noop', 'MD5']\nencoders.MD5.iterations = {rounds}");
    for (rounds, resumed) in [(1, "(3 resumed)"), (2, "(1 resumed)")] {
        wrap(&sh, &settings(1), table, "id", "");
        std::fs::rename(sh.path("o"), sh.path("o.partial")).unwrap();
        sh.write("s", format!("{QUICK}{}", settings(rounds)));
        let run = sh.run("migrate t --wrap --settings s --output o --id-column id", "");
        assert!(run.stderr.contains(resumed), "{run:?}");
    }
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
        assert_eq!(
            wrap(&sh, &format!("fallback.like = '{like}'"), &table, "id", "").replace('?', ""),
            "1 2"
        );
        assert_eq!(parse_rows(&sh.read("o"))[0].text("old"), value);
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
fn a_salt_that_no_source_takes_is_an_assumption() {
    let (sh, settings) = (Shell::new(), "weak_ids = ['MD5']");
    let table = "id,password,salt\n1,<M>,\n2,<M>,abc\n";
    for (login, marks) in [("", "1 2?"), (" --check-login 1", "1 2?"), (" --check-login 2", "1 2")]
    {
        let flags = format!("id --salt-column salt{login}");
        assert_eq!(wrap(&sh, settings, table, &flags, "password"), marks);
    }
}

#[test]
fn a_login_with_an_empty_salt_proves_nothing_of_salted_rows() {
    let (sh, table) =
        (Shell::new(), format!("id,password\n1,md5$${DIGEST}\n2,md5$pass${DIGEST}\n"));
    assert_eq!(wrap(&sh, "foreign = 'all'", &table, "id --check-login 1", "password"), "1 2?");
    assert_eq!(wrap(&sh, "foreign = 'all'", &table, "id --check-login 2", "word"), "1 2");
}
