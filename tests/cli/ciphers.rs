//! `encrypt` and `decrypt` in Spring's schemes: their passwords, keys, options and encodings, and the
//! hints that a failure gives.

use crate::common::{file, vectors};
use crate::shell::Shell;

#[test]
fn springs_values_decrypt_and_exact_bytes_round_trip() {
    let mut sh = Shell::new();
    let rows = vectors("spring-encryptors");
    for scheme in ["stronger", "standard", "gcm", "cbc", "queryable"] {
        let row = rows
            .iter()
            .find(|row| row.text("scheme") == scheme && row.text("salt") == "deadbeef")
            .unwrap();
        sh.export("SALTSPRING_PASSWORD", row.text("password"));
        let options = format!("--scheme {scheme} --salt deadbeef");
        assert_eq!(
            sh.run(&format!("decrypt {options}"), row.text("ciphertext_hex")).stdout,
            row.hex("plaintext_hex")
        );
        let ciphertext = sh.run(&format!("encrypt {options}"), b"\xff\0 \r\n").stdout;
        assert_eq!(sh.run(&format!("decrypt {options}"), ciphertext).stdout, b"\xff\0 \r\n");
    }
}

#[test]
fn passwords_come_from_files_as_editors_save_them() {
    let mut sh = Shell::new();
    sh.run("encrypt --scheme stronger --salt 00", "").fails("SALTSPRING_PASSWORD");
    sh.export("SALTSPRING_PASSWORD", "pässword");
    let ciphertext = sh.run("encrypt --scheme stronger --salt 00", "data").exits(0);
    sh.export("SALTSPRING_PASSWORD", "another");
    sh.run("decrypt --scheme stronger --salt 00", &ciphertext).fails("decryption failed");
    let decrypt = "decrypt --scheme stronger --salt 00 --password-file p";
    let utf16 = "\u{feff}pässword\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in
        ["pässword\n".into(), "pässword\r \n\n".into(), "\u{feff}pässword".into(), utf16]
    {
        sh.write("p", Vec::into_boxed_slice(contents));
        assert_eq!(sh.run(decrypt, format!("\u{feff}{ciphertext}\r\n")).exits(0), "data");
    }
    sh.write("p", "pässword \n");
    sh.run(decrypt, &ciphertext).fails("ends in white space");
    sh.write("p", b"p\xe4ssword");
    sh.run(decrypt, &ciphertext).fails("UTF-8");
}

#[test]
fn options_that_do_not_fit_are_refused() {
    let mut sh = Shell::new();
    sh.export("SALTSPRING_PASSWORD", "password");
    sh.write("key", file("keys/pkcs1.pem"));
    for (options, words) in [
        ("--scheme stronger", "--salt"),
        ("--scheme stronger --salt salt", "not hex"),
        ("--scheme standard --salt 00 --gcm", "--gcm does not apply"),
        ("--scheme gcm --salt 00 --context row", "--context does not apply"),
        ("--scheme rsa-raw --key key --gcm", "--gcm does not apply"),
        ("--scheme rsa-raw --key key --alias a", "needs a keystore"),
        ("--scheme rsa-secret", "--key"),
        ("--scheme config --password-file key", "RSA key"),
    ] {
        sh.run(&format!("encrypt {options}"), "data").fails(words);
    }
}

#[test]
fn rsa_keys_keystores_and_config_values() {
    let mut sh = Shell::new();
    for name in ["pkcs1-public.pem", "pkcs1.pem", "encrypted.pem", "mixed.p12"] {
        sh.write(name, file(&format!("keys/{name}")));
    }
    sh.export("SALTSPRING_PASSWORD", "store-pass");
    sh.run("decrypt --scheme rsa-raw --key mixed.p12", "").fails("--alias");
    sh.run("decrypt --scheme rsa-raw --key mixed.p12 --alias own", "")
        .fails("SALTSPRING_KEY_PASSWORD");
    sh.export("SALTSPRING_KEY_PASSWORD", "key-pass");
    for scheme in
        ["rsa-raw", "rsa-raw --oaep", "rsa-secret", "rsa-secret --oaep --gcm --salt text", "config"]
    {
        let value =
            sh.run(&format!("encrypt --scheme {scheme} --key pkcs1-public.pem"), "data").exits(0);
        for key in ["pkcs1.pem", "encrypted.pem", "mixed.p12 --alias own"] {
            assert_eq!(
                sh.run(&format!("decrypt --scheme {scheme} --key {key}"), &value).exits(0),
                "data"
            );
        }
    }
    let named = sh.run("encrypt --scheme config --key mixed.p12 --alias own", "data").exits(0);
    assert!(named.starts_with("{cipher}{key:own}"));
    assert_eq!(sh.run("decrypt --scheme config --key mixed.p12", named).exits(0), "data");

    let symmetric = sh.run("encrypt --scheme config", "data").exits(0);
    assert_eq!(
        sh.run("decrypt --scheme standard --salt deadbeef", &symmetric["{cipher}".len()..])
            .exits(0),
        "data"
    );
    assert_eq!(sh.run("decrypt --scheme config", "plain").exits(0), "plain");
}

fn shell() -> Shell {
    let mut sh = Shell::new();
    sh.export("SALTSPRING_PASSWORD", "password");
    sh.write("rsa", file("keys/pkcs1.pem"));
    sh.run("keyring new k", "").exits(0);
    sh
}

#[test]
fn every_scheme_takes_every_encoding() {
    let sh = shell();
    // The data is longer than the pieces that text is converted in.
    let data = "0123456789".repeat(12_000);
    for (options, is_authenticated) in [
        ("--keyring k", true),
        ("--scheme stronger --salt 00", true),
        ("--scheme standard --salt 00", false),
        ("--scheme rsa-secret --key rsa", false),
        ("--scheme config", false),
        ("--scheme config --key rsa", false),
        ("--scheme jasypt", false),
    ] {
        for encoding in ["hex", "base64", "raw"] {
            let value = sh.run(&format!("encrypt {options} --encoding {encoding}"), &data).stdout;
            let run = sh.run(&format!("decrypt {options} --encoding {encoding}"), &value);
            assert!(run.exits(0) == data, "{options} {encoding}");
            assert_eq!(run.stderr.contains("may be wrong"), !is_authenticated);
            if encoding == "raw" {
                let bytea = format!(" \\x{}\n", const_hex::encode(value));
                assert!(sh.run(&format!("decrypt {options}"), bytea).exits(0) == data, "{options}");
            }
        }
    }
}

#[test]
fn a_failure_hints_at_the_missing_flag() {
    let sh = shell();
    for (written, read, hint) in [
        ("--keyring k --encoding base64", "--keyring k", "try --encoding base64"),
        ("--keyring k --encoding raw", "--keyring k", "--encoding raw"),
        ("--keyring k", "--keyring k --encoding base64", "try --encoding hex"),
        ("--keyring k --context row", "--keyring k", "give the same --context"),
        ("--keyring k", "--scheme stronger --salt 00", "try --keyring"),
        ("--scheme config", "--scheme standard --salt deadbeef", "needs --scheme config"),
        ("--scheme jasypt", "--keyring k", "needs --scheme jasypt"),
        ("--scheme config --key rsa", "--scheme config", "give --key"),
        ("--scheme config --key rsa --gcm", "--scheme config --key rsa", "try --gcm"),
        ("--scheme rsa-secret --key rsa", "--scheme rsa-raw --key rsa", "try --scheme rsa-secret"),
        ("--scheme rsa-raw --key rsa", "--scheme rsa-secret --key rsa", "try --scheme rsa-raw"),
        ("--scheme queryable --salt 00", "--scheme standard --salt 00", "try --scheme queryable"),
    ] {
        let value = sh.run(&format!("encrypt {written}"), "data").stdout;
        sh.run(&format!("decrypt {read}"), value).fails(hint);
    }
    sh.run("decrypt --scheme standard --salt 00", "ab".repeat(36)).fails("try --scheme stronger");
    sh.run("decrypt --keyring k", "\n").fails("the input is empty");
    let twice = const_hex::encode(sh.run("encrypt --keyring k", "data").exits(0));
    sh.run("decrypt --keyring k", format!("\\x{twice}")).fails("encoded twice");
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_points_to_streams() {
    let sh = shell();
    // The first size cannot be read, and the second leaves no memory for its ciphertext.
    for size in ["400M", "110M"] {
        let script =
            format!("ulimit -v 200000; head -c {size} /dev/zero | \"$0\" encrypt --keyring \"$1\"");
        let mut command = std::process::Command::new("sh");
        let output = command
            .args(["-c", &script, env!("CARGO_BIN_EXE_saltspring")])
            .arg(sh.path("k"))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(
            String::from_utf8_lossy(&output.stderr)
                .contains("does not fit in memory: for large data, use --stream")
        );
    }
}
