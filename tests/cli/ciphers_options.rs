//! What Java code other than Spring's usual calls has stored: raw keys, short IVs, and Jasypt's options.

use crate::common::{Row, file, vectors};
use crate::shell::Shell;

fn flags(row: &Row) -> Option<String> {
    let jasypt = || format!("jasypt --algorithm {}", row.text("algorithm"));
    Some(match row.text("kind") {
        "jasypt-zero-salt-des" => jasypt() + " --zero-salt",
        "jasypt-fixed-salt-iv-aes" => {
            format!(
                "{} --fixed-salt {} --fixed-iv {}",
                jasypt(),
                row.text("salt_text"),
                row.text("iv_text")
            )
        }
        "jasypt-binary" => jasypt() + " --binary-plaintext",
        "jasypt-bc-128" | "jasypt-bc-256" | "jasypt-sha1-desede" => jasypt(),
        "spring-secret-key-gcm" => "gcm --key key".to_owned(),
        "spring-secret-key-cbc" => "cbc --key key".to_owned(),
        "spring-gcm-iv12" => format!("stronger --iv-length 12 --salt {}", row.text("salt")),
        "spring-two-arg-in-fallback-recipe" => format!("queryable --salt {}", row.text("salt")),
        "jce-gcm-iv12" => "gcm --key key --iv-length 12 --encoding base64".to_owned(),
        // The library's tests read this kind as a field, and the command has no flags for it.
        "tink-base64-column-as-typed-field" => return None,
        other => panic!("{other}"),
    })
}

#[test]
fn every_row_opens_and_its_like_is_written() {
    for row in vectors("more-ciphertexts") {
        let (mut sh, Some(flags)) = (Shell::new(), flags(&row)) else { continue };
        sh.export("SALTSPRING_PASSWORD", row.0["password"].as_str().unwrap_or_default());
        sh.write("key", format!("{}\r\n", row.0["key_hex"].as_str().unwrap_or_default()));
        let plaintext =
            row.0["plaintext"].as_str().map_or_else(|| row.hex("plaintext_hex"), Vec::from);
        let ours = sh.run(&format!("encrypt --scheme {flags}"), &plaintext).exits(0);
        assert_eq!(
            ours.trim_start_matches("ENC(").trim_end_matches(')').len(),
            row.text("value").len()
        );
        for value in [row.text("value"), &ours] {
            let run = sh.run(&format!("decrypt --scheme {flags}"), value);
            assert_eq!((run.code, &run.stdout), (0, &plaintext), "{flags}: {}", run.stderr);
        }
    }
}

#[test]
fn a_raw_key_is_hex_or_base64_and_takes_no_password() {
    use base64ct::Encoding;
    use sha2::Digest;

    let (sh, row) = (Shell::new(), &vectors("columns")[0]);
    let key = sha2::Sha256::digest(row.text("password"));
    for text in [const_hex::encode(key), base64ct::Base64::encode_string(&key)] {
        sh.write("key", text);
        let run =
            sh.run("decrypt --scheme queryable --key key --encoding base64", row.text("value"));
        assert_eq!(run.exits(0), row.text("plaintext"));
    }
    sh.run("encrypt --scheme gcm --key key --salt 00", "").fails("--salt does not apply");
    sh.run("encrypt --scheme cbc --key key --iv-length 12", "").fails("--iv-length does not apply");
    sh.run("encrypt --scheme gcm --key key --iv-length 13", "").fails("12");
    sh.run("encrypt --scheme stronger --key key", "").fails("--scheme gcm");
    sh.write("key", "ab".repeat(20));
    sh.run("encrypt --scheme gcm --key key", "").fails("this one has 20");
    sh.write("key", [0xff; 32]);
    sh.run("encrypt --scheme gcm --key key", "").fails("hex or base64");
}

#[test]
fn the_hints_lead_to_jasypts_gcm_and_rsa_modes() {
    let mut sh = Shell::new();
    sh.export("SALTSPRING_PASSWORD", "right");
    sh.write("aes", "P5ocXnstQGihw+X3CRgnNkVUY3KBmqu8zd7v8AESIzQ=");
    sh.write("rsa", file("keys/pkcs1.pem"));
    for (flags, hint) in
        [("--key rsa", "--key FILE"), ("--gcm --key aes", "--gcm"), ("--gcm", "--gcm")]
    {
        for plaintext in ["secret", "four", "twenty bytes of text"] {
            let value = sh.run(&format!("encrypt --scheme jasypt {flags}"), plaintext).exits(0);
            sh.run("decrypt --scheme rsa-raw --key rsa", &value).fails("--scheme jasypt");
            sh.run("decrypt --scheme jasypt", &value).fails(hint);
            assert_eq!(
                sh.run(&format!("decrypt --scheme jasypt {flags}"), value).exits(0),
                plaintext
            );
        }
    }
    sh.run("decrypt --scheme jasypt --key aes", "").fails("give --gcm too");
    sh.run("encrypt --scheme jasypt --key rsa", "x".repeat(118)).fails("at most 117 bytes");
}
