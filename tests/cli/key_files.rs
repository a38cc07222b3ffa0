use crate::common::vectors;
use crate::shell::Shell;

#[test]
fn every_row_works_or_is_named() {
    for row in vectors("key-files") {
        let mut sh = Shell::new();
        sh.write("key", row.base64("file_base64"));
        for (field, variable) in
            [("store_password", "SALTSPRING_PASSWORD"), ("key_password", "SALTSPRING_KEY_PASSWORD")]
        {
            if let Some(password) = row.0[field].as_str() {
                sh.export(variable, password);
            }
        }
        let mut options = match row.0["context"].as_str() {
            Some(context) => format!("--keyring key --encoding base64 --context {context}"),
            None => "--scheme rsa-secret --key key".to_owned(),
        };
        if row.0["master_keyset_base64"].is_string() {
            sh.write("master", row.base64("master_keyset_base64"));
            options += " --master-keyring master";
        }
        let run = if row.text("want") == "encrypt" {
            sh.write("private", row.base64("pkcs8_base64"));
            let value = sh.run("encrypt --scheme config --key key", row.text("plaintext")).exits(0);
            sh.run(&format!("decrypt {options}"), row.text("ciphertext_base64")).fails("public");
            sh.run("decrypt --scheme config --key private", value)
        } else {
            sh.run(&format!("decrypt {options}"), row.text("ciphertext_base64"))
        };
        match row.0["says"].as_str() {
            Some(words) => run.fails(words),
            None => assert_eq!(run.exits(0), row.text("plaintext")),
        }
    }
}
