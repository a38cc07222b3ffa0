//! `--settings`, and what the command does where nothing confirms how a hash was made.

use serde_json::Value;

use crate::common::{Row, parse_rows, vectors};
use crate::shell::Shell;

/// Wrapping at the default cost would take most of these tests' time.
const QUICK: &str = "wrap_with = { memory_kib = 8, iterations = 1 }\n";

/// The exit status of `verify`, for a value that may hold spaces.
fn verify(sh: &Shell, options: &[&str], stored: &str, password: &str) -> i32 {
    sh.write("password", password);
    let mut command = sh.command("verify");
    command
        .args(options)
        .arg("--")
        .arg(stored)
        .stdin(std::fs::File::open(sh.path("password")).unwrap());
    command.output().unwrap().status.code().unwrap()
}

fn settings_for(row: &Row) -> String {
    let Value::Object(source) = &row.0["source"] else { return format!("{QUICK}foreign = 'all'") };
    let keys: Vec<_> = source.iter().map(|(key, value)| format!("{key} = {value}")).collect();
    format!("{QUICK}[[source]]\n{}", keys.join("\n"))
}

#[test]
fn every_vector_verifies_plain_and_wrapped() {
    let (sh, mut wrapped) = (Shell::new(), 0);
    for row in vectors("more-hashes") {
        let (password, stored) = (row.text("password"), row.text("stored"));
        sh.write("s", settings_for(&row));
        let salt = row.0["salt"].as_str();
        let mut options = if row.0["source"].is_null() { vec![] } else { vec!["--settings", "s"] };
        options.extend(salt.into_iter().flat_map(|salt| ["--salt", salt]));
        assert_eq!(verify(&sh, &options, stored, password), 0, "{row:?}");

        let cell = stored.replace('"', "\"\"");
        sh.write("t", format!("id,password,salt\n1,\"{cell}\",{}\n", salt.unwrap_or_default()));
        let salt_column = if salt.is_some() { " --salt-column salt" } else { "" };
        sh.run(
            &format!("migrate t --id-column id --wrap --settings s --output o{salt_column}"),
            "",
        )
        .exits(0);
        for change in parse_rows(&sh.read("o")) {
            assert_eq!(change.text("old"), stored);
            assert_eq!(
                verify(&sh, &["--settings", "s"], change.text("new"), password),
                0,
                "{row:?}"
            );
            wrapped += 1;
        }
        std::fs::remove_file(sh.path("o")).unwrap();
    }
    assert!(wrapped > 140, "{wrapped}");
}

/// A table whose first two rows have a site secret, under Spring's `{sha256}`.
fn peppered_table() -> Shell {
    let mut sh = Shell::new();
    sh.export("SITE", "hunter2");
    sh.write("s", format!("{QUICK}weak_ids = 'all'\nforeign = 'all'\n[encoders.sha256]\nsecret = {{ env = 'SITE' }}"));
    let hash = sh.run("hash --settings s --id sha256 --insecure", "pw").exits(0);
    let md5 = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";
    sh.write("t", format!("id,password\n1,{hash}\n2,{md5}\n3,md5$a${}\n", &md5[5..]));
    sh
}

#[test]
fn a_row_that_was_wrapped_without_its_pepper_logs_in_with_it() {
    let sh = peppered_table();
    sh.run("migrate t --id-column id --wrap --output a", "").exits(0);
    let new = parse_rows(&sh.read("a"))[0].text("new").to_owned();
    sh.run(&format!("verify {new}"), "pw").exits(1);
    sh.run(&format!("verify --settings s {new}"), "pw").exits(0);

    sh.run("migrate - --id-column id --wrap --settings s --output b", sh.read("t")).exits(0);
    let new = parse_rows(&sh.read("b"))[0].text("new").to_owned();
    sh.run(&format!("verify --settings s {new}"), "pw").exits(0);
    sh.run(&format!("verify {new}"), "pw").fails("declare it again");
}

#[test]
fn a_known_login_that_does_not_match_stops_the_run() {
    let sh = peppered_table();
    sh.run("migrate t --id-column id --wrap --check-login 1 --output a", "pw").fails("--settings");
    sh.run("migrate t --id-column id --wrap --check-login 9 --output a", "pw").fails("no row");
    assert!(!sh.path("a").exists() && !sh.path("a.partial").exists());
    sh.run("migrate t --id-column id --wrap --check-login 2 --output a", "password").exits(0);
}

#[test]
fn the_command_reads_only_what_the_settings_do() {
    let sh = peppered_table();
    sh.write("none", "");
    sh.run("verify --settings none {noop}x", "x").fails("weak_ids");
    sh.run("keyring new k", "").exits(0);
    sh.write(
        "sealed",
        "weak_ids = ['noop']\nsealing = { keyring = { file = 'k' }, mode = 'require' }",
    );
    sh.run("verify --settings sealed {noop}x", "x").fails("not sealed");
    sh.run("verify --settings sealed --keyring k {noop}x", "x").fails("leave out --keyring");
    sh.write("typo", "week_ids = []");
    sh.run("audit t --settings typo", "").fails("typo: the setting `week_ids` is unknown");
    sh.run("hash --settings missing", "pw").fails("missing: ");
}

#[test]
fn what_audit_and_tune_print_is_a_settings_file() {
    let sh = peppered_table();
    let starter = sh.run("audit t --json", "").json()["settings"].as_str().unwrap().to_owned();
    assert!(
        sh.run("audit t", "").exits(1).contains(&starter)
            && starter.contains("# [encoders.sha256]")
    );
    sh.write("new", &starter);
    assert_eq!(sh.run("audit t --json --settings new", "").json()["unreadable"], 0);

    for algorithm in ["argon2", "bcrypt", "scrypt", "pbkdf2"] {
        let tuned =
            sh.run(&format!("tune --algorithm {algorithm} --target 20ms --json"), "").json();
        sh.write("new", tuned["toml"].as_str().unwrap());
        let hash = sh.run("hash --settings new", "pw").exits(0);
        assert_eq!(
            sh.run(&format!("inspect --json --settings new {hash}"), "").json()["cost"],
            tuned["cost"]
        );
    }
}

#[test]
fn the_manuals_settings_load_and_read_their_systems_hashes() {
    let mut sh = Shell::new();
    sh.export("OLD_PEPPER", "pepper");
    sh.export("SIGNER_KEY", &"A".repeat(86));
    let blocks = include_str!("../../docs/settings.md").split("```toml\n").skip(1);
    let table =
        include_str!("../../docs/systems.md").split("| the lines to write |").nth(1).unwrap();
    let table = table.split("\n\n").next().unwrap();
    let lines = table.split('`').filter(|text| text.contains(" = "));
    for toml in blocks.filter_map(|block| block.split("```").next()).chain(lines) {
        sh.write("s", toml);
        assert!(!sh.run("inspect --settings s !", "").stderr.starts_with("error: s:"), "{toml}");
    }

    let rows = vectors("more-hashes");
    for (system, format) in [
        ("Drupal", "drupal7"),
        ("Keycloak", "keycloak"),
        ("Kratos", "kratos"),
        ("Shiro", "shiro2"),
        ("Jasypt", "jasypt"),
        ("Jira", "atlassian"),
        ("OpenLDAP", "openldap"),
        ("Magento", "magento"),
        ("MySQL", "mysql"),
        ("Password4j", "password4j-pbkdf2"),
    ] {
        let line = table.lines().find(|line| line.contains(system)).unwrap();
        sh.write("s", line.split('`').find(|text| text.contains(" = ")).unwrap());
        let row = rows.iter().find(|row| row.text("format").starts_with(format)).unwrap();
        assert_eq!(
            verify(&sh, &["--settings", "s"], row.text("stored"), row.text("password")),
            0,
            "{system}"
        );
    }
}

#[test]
fn audit_says_how_many_rows_will_stay_and_why() {
    let sh = peppered_table();
    let report = sh.run("audit t --settings s", "").exits(1);
    assert!(report.contains(
        "1 rows will stay in their old scheme at login, as a new hash would lack its pepper"
    ));
    sh.write("dropping", [b"drop_pepper = true\n".to_vec(), sh.read("s")].concat());
    assert_eq!(
        sh.run("audit t --settings dropping --json", "").json()["staying"],
        serde_json::json!({})
    );

    sh.run("migrate t --id-column id --wrap --settings s --output o", "").exits(0);
    let lacking = |flags| {
        sh.run(&format!("audit o --column new --json{flags}"), "").json()["lacking_source"].clone()
    };
    assert_eq!([lacking(" --settings s"), lacking("")], [0, 1]);
}

#[test]
fn where_seals_are_required_only_a_named_row_gets_its_first() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let quick = "encoders.argon2 = { memory_kib = 8, iterations = 1 }\n";
    sh.write("open", quick);
    sh.write("s", format!("{quick}sealing = {{ keyring = {{ file = 'k' }}, mode = 'require' }}"));
    let [sealed, planted] =
        ["s", "open"].map(|file| sh.run(&format!("hash --settings {file}"), "pw").exits(0));
    sh.write("t", format!("id;password\n1;{sealed}\n2;{planted}\n3;{planted}\n4;!{planted}\n"));
    let seal = |output: &str, flags: &str| {
        let run = sh.run(
            &format!("migrate t --id-column id --settings s --seal --output {output}{flags}"),
            "",
        );
        (
            run.code,
            Vec::from_iter(
                parse_rows(&sh.read(output)).iter().map(|row| row.text("id").to_owned()),
            )
            .join(" "),
        )
    };
    assert_eq!(seal("a", ""), (1, String::new()));
    assert_eq!(seal("b", " --vouch-for 2 --vouch-for 4"), (1, "2 4".to_owned()));
    assert_eq!(seal("c", " --where id=3"), (0, "3".to_owned()));
    // Nor does an interrupted run vouch for a row.
    std::fs::rename(sh.path("b"), sh.path("b.partial")).unwrap();
    assert_eq!(seal("b", ""), (1, String::new()));
}
