//! What `audit` says to a service that adopts the crate.

use serde_json::json;

use crate::common::file;
use crate::shell::Shell;

#[test]
fn one_costly_row_is_reported_and_not_expected() {
    let (sh, table) = (Shell::new(), file("exports/one-costly-hash.csv"));
    let text = sh.run("audit -", &table).exits(1);
    assert!(!text.contains("Nothing to do") && text.contains("s and 2.0 GiB more"), "{text}");
    assert!(text.contains("    # \"$argon2id$v=19$m=2097152,"), "{text}");
    let report = sh.run("audit - --json", &table).json();
    assert_eq!((&report["costly"], &report["lines"]["costly"]), (&json!(1), &json!([2])));
    assert!(!report["expect_hashes"].to_string().contains("2097152"));

    sh.write(
        "chosen",
        "preset = 'phc'\nencoders.argon2 = { memory_kib = 2097152, iterations = 1 }",
    );
    sh.run("audit - --settings chosen", &table).exits(0);
    let slow = format!("{{bcrypt}}$2a$16${}", ".".repeat(53));
    assert_eq!(sh.run("audit - --json", slow).json()["costly"], 1);
}

const ARGON2: &str = "$argon2id$v=19$m=19456,t=2,p=1$+nRURUBkeeXWWWWiBNZbzQ$mr8QoOlAd32fFFIFbBTveUW4jzxMeF099fw8DouvdfE";
const BCRYPT: &str = "$2a$10$HoSWfUY/uhaq2ttRbNSlGewVInCqGbXfrImrJfPV8QsSvegDOC7aW";

fn settings(sh: &Shell, flags: &str, hashes: &[&str]) -> String {
    sh.run(&format!("audit - --json{flags}"), hashes.join("\n")).json()["settings"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn the_rust_crates_table_gets_the_phc_preset() {
    let sh = Shell::new();
    let offered = settings(&sh, "", &[ARGON2, BCRYPT]);
    assert!(offered.contains("\npreset = \"phc\"\n") && !offered.contains("foreign"), "{offered}");
    sh.write("s", offered);
    sh.run(&format!("verify --settings s {BCRYPT}"), "myPassword").exits(0);
    assert!(sh.run("hash --settings s", "pw").exits(0).starts_with("$argon2id$"));
    assert!(!settings(&sh, " --settings s", &[ARGON2]).contains("may not read"));
    assert!(!settings(&sh, "", &[BCRYPT, "{noop}x"]).contains("phc"));
}

#[test]
fn the_audit_says_when_the_old_service_may_not_read_new_hashes() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    sh.write("ids", "foreign = ['argon2']");
    sh.write("none", "");
    sh.write("fallback", "fallback.like = 'bcrypt'");
    sh.write("spring", "preset = 'spring'");
    let (with_id, spring) = (format!("{{argon2}}{ARGON2}"), format!("{{bcrypt}}{BCRYPT}"));
    for (flags, hashes, remedy) in [
        ("", &[BCRYPT][..], "`encode_with = \"bcrypt\"`"),
        (" --settings ids", &[ARGON2, &with_id], "`preset = \"phc\"`"),
        ("", &[BCRYPT, ARGON2], "`encode_with = \"bcrypt\"`"),
        (" --settings none", &[ARGON2], "`preset = \"phc\"`"),
        (" --settings fallback", &[BCRYPT], "`encode_with_fallback = true`"),
        ("", &[&spring], "Bouncy Castle"),
        ("", &["$apr1$Nptxptyu$UDv6NtRCj0MDsqJZdjg1y/"], "`upgrades = false`"),
        (" --keyring k", &[&with_id], "`sealing`"),
    ] {
        let text = settings(&sh, flags, hashes);
        assert!(text.contains("may not read") && text.contains(remedy), "{text}");
    }
    assert!(!settings(&sh, "", &[&with_id]).contains("may not read"));
    assert!(!settings(&sh, " --settings spring", &[&spring, "{noop}x"]).contains("may not read"));
}

#[test]
fn the_command_refuses_what_the_settings_pool_would() {
    let (sh, stored) = (Shell::new(), format!("{{argon2}}{ARGON2}"));
    sh.write("s", "encoders.argon2.memory_kib = 8\npool.memory_budget_bytes = 65536");
    let pool = saltspring::Settings::from_file(sh.path("s")).unwrap().pool().unwrap();
    let refusal = pool.authenticate_blocking("pw", Some(&stored)).unwrap_err().to_string();
    sh.run(&format!("verify --settings s {stored}"), "pw").fails(&refusal);
    assert_eq!(sh.run("audit - --settings s --json", &stored).json()["over_limits"], 1);
}

#[test]
fn an_unsealed_row_is_a_finding_where_seals_are_required() {
    let sh = Shell::new();
    sh.write("k", file("samples/keyring.json"));
    for (mode, unreadable) in [("write", 0), ("require", 1)] {
        sh.write("s", format!("sealing = {{ keyring = {{ file = 'k' }}, mode = '{mode}' }}"));
        let run = sh.run("audit - --settings s --json", format!("{{argon2}}{ARGON2}"));
        assert_eq!((run.code, &run.json()["unreadable"]), (unreadable, &json!(unreadable)));
    }
}
