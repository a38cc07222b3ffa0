//! `encrypt` and `decrypt` in Spring's schemes, with their passwords, keys and options.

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
