//! The subcommands that take no table and no cipher, such as `hash`, `verify` and `inspect`.

use serde_json::json;

use crate::shell::Shell;

const MD5: &str = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";

#[test]
fn hash_then_verify() {
    let sh = Shell::new();
    let stored = sh.run("hash", " pass word \n").exits(0);
    assert!(stored.starts_with("{argon2}$argon2id$v=19$m=19456,t=2,p=1$"));
    for (stdin, code) in [
        (" pass word ", 0),
        (" pass word \r\n", 0),
        (" pass word \n\n", 1),
        ("pass word", 1),
        ("", 1),
    ] {
        assert_eq!(sh.run(&format!("verify --upgrade {stored}"), stdin).exits(code), "");
    }
    assert!(sh.run("hash --id argon2", "pw").exits(0).contains("m=4096,t=3"));
    assert_eq!(sh.run("hash --id noop --insecure", "pw").exits(0), "{noop}pw");
    sh.run("hash --id MD5", "pw").fails("--insecure");
    sh.run("hash --id nope", "pw").fails("\"bcrypt\"");
    sh.run("hash --id bcrypt", "x".repeat(73)).fails("73 bytes");
    sh.run("hash", "\n").fails("empty");
    sh.run(&format!("verify {MD5}"), "x".repeat(4097)).fails("4096");
}

#[test]
fn profiles_choose_what_is_read_and_written() {
    let sh = Shell::new();
    assert_eq!(sh.run(&format!("verify {MD5}"), "password").exits(0), "");
    assert!(
        sh.run(&format!("verify --upgrade {MD5}"), "password").exits(0).starts_with("{argon2}")
    );
    assert!(
        sh.run(&format!("verify --upgrade --profile spring {MD5}"), "password")
            .exits(0)
            .starts_with("{bcrypt}")
    );
    sh.run(&format!("verify --profile recommended {MD5}"), "password").fails("weak");
    sh.run("verify $1$$I2o9Z7NcvQAKp7wyCTlia0", "password").exits(0);
    sh.run("verify --profile spring $1$$I2o9Z7NcvQAKp7wyCTlia0", "password").fails("md5-crypt");
    sh.run("verify password", "password").fails("no id");

    sh.run("keyring new k", "").exits(0);
    let sealed = sh.run(&format!("verify --upgrade --keyring k {MD5}"), "password").exits(0);
    sh.run(&format!("verify --keyring k {sealed}"), "password").exits(0);
    sh.run(&format!("verify {sealed}"), "password").fails("--keyring");
}

#[test]
fn inspect() {
    let sh = Shell::new();
    assert_eq!(
        sh.run(&format!("inspect {MD5}"), "").exits(0),
        "format:    {MD5}\nalgorithm: md5\ncost:      rounds=1\nstanding:  weak"
    );
    assert_eq!(
        sh.run(&format!("inspect --json $2y$17${}", ".".repeat(53)), "").json(),
        json!({"format": "bcrypt", "algorithm": "bcrypt", "cost": "cost=17", "standing": "meets_minimum", "over_limit": true, "wrapped": false, "sealed": false})
    );
    sh.run("inspect {bcrypt}$2a$10$cut", "").fails("too narrow");
}

#[test]
fn keygen() {
    let sh = Shell::new();
    for (line, length) in [
        ("keygen", 64),
        ("keygen --bytes 8", 16),
        ("keygen --format base64", 44),
        ("keygen --format base64url", 43),
    ] {
        assert_eq!(sh.run(line, "").exits(0).len(), length);
    }
    sh.run("keygen --bytes 0", "").fails("from 1 to");
}

#[test]
fn tune_keeps_to_the_cap_and_warns() {
    let sh = Shell::new();
    let run = sh.run("tune --target 30ms --max-memory 1MiB --json", "");
    assert!(
        run.json()["settings"]["m"].as_u64().unwrap() <= 1024 && run.stderr.contains("below OWASP")
    );
    let table = sh.run("tune --algorithm pbkdf2 --target 0.03s", "").exits(0);
    assert!(
        table.contains("logins a second")
            && table.contains("Pbkdf2PasswordEncoder::builder().iterations(")
    );
    sh.run("tune --target 500", "").fails("500ms");
}

#[test]
fn every_command_has_examples_and_completions() {
    let sh = Shell::new();
    let script = sh.run("completions bash", "").exits(0);
    for command in
        "hash verify inspect encrypt decrypt keygen keyring tune audit migrate completions"
            .split(' ')
    {
        assert!(
            sh.run(&format!("{command} --help"), "").exits(0).contains("Examples")
                && script.contains(command)
        );
    }
}

#[test]
fn audit_prints_one_made_up_hash_of_each_kind() {
    let sh = Shell::new();
    let [a, b] = ["a", "b"].map(|password| sh.run("hash --id bcrypt", password).exits(0));
    let table = [&a, MD5, &b, "{noop}secret"].join("\n");
    let bcrypt = "{bcrypt}$2a$10$000000000000000000000.000000000000000000000000000000.";
    assert_eq!(
        sh.run("audit - --json", &table).json()["expect_hashes"],
        json!([bcrypt, "{MD5}00000000000000000000000000000000"])
    );
    assert!(sh.run("audit -", &table).exits(1).contains(bcrypt));
}

#[test]
fn tune_prints_a_whole_encoder_that_writes_with_its_choice() {
    let text = Shell::new().run("tune --algorithm bcrypt --target 20ms", "").exits(0);
    let code = text.split("let encoder = ").nth(1).unwrap().split(';').next().unwrap();
    let code: String =
        code.split_whitespace().flat_map(|word| word.split(char::is_numeric)).collect();
    let wanted = r#"DelegatingPasswordEncoder::builder().encoder("bcrypt",BcryptPasswordEncoder::builder().strength().build()?).encode_with("bcrypt").build()?"#;
    assert_eq!(code, wanted);
}
