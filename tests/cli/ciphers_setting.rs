//! Spring Cloud Config's `{cipher}` values, alone and in settings files.

use crate::common::{file, vectors};
use crate::shell::Shell;

fn shell() -> Shell {
    let mut sh = Shell::new();
    sh.export("SALTSPRING_PASSWORD", "store-pass");
    sh.export("SALTSPRING_KEY_PASSWORD", "key-pass");
    for name in ["pkcs1.pem", "mixed.p12"] {
        sh.write(name, file(&format!("keys/{name}")));
    }
    sh
}

#[test]
fn a_value_decrypts_bare_quoted_or_in_its_line() {
    let sh = shell();
    for options in ["--scheme config", "--scheme config --key pkcs1.pem"] {
        let value = sh.run(&format!("encrypt {options}"), "secret").exits(0);
        let (bare, decrypt) = (&value["{cipher}".len()..], format!("decrypt {options}"));
        for line in [
            format!("{bare}\n"),
            format!("\"{bare}\""),
            format!("{{key:any}}{bare}"),
            format!("db.password={bare}"),
            format!("'{value}'\n"),
            format!("db.password={}\r\n", value.replace('=', "\\=")),
            format!("db:\n  password: '{value}' # it's for production\n  user: app\n"),
            format!("{{\"password\": \"{}\"}}", value.replace('/', "\\/")),
            format!("{{\"password\": \"{}\"}}", value.replace('=', "\\u003d")),
        ] {
            assert_eq!(sh.run(&decrypt, &line).exits(0), "secret", "{line}");
        }
        let latin1 = [b"# Z\xfcrich\ndb.password=", value.as_bytes()].concat();
        assert_eq!(sh.run(&decrypt, latin1).exits(0), "secret");
        sh.run(&decrypt, &bare[..bare.len() - 8]).fails("");
        for line in [format!("<value>{value}</value>"), format!("a=plain # was '{value}'")] {
            sh.run(&decrypt, line).fails("give the value alone");
        }
        let wrapped = sh.run(&decrypt, format!("{}\n  {}", &bare[..20], &bare[20..]));
        assert!(wrapped.stdout == b"secret" || wrapped.stdout.is_empty(), "{wrapped:?}");
        sh.run(&decrypt, format!("a={value}\nb={value}\n")).fails("one at a time");
    }
}

#[test]
fn the_key_prefix_can_be_left_out() {
    let sh = shell();
    let options = "--scheme config --key mixed.p12 --alias own";
    assert!(sh.run(&format!("encrypt {options}"), "data").stderr.contains("--no-key-prefix"));
    let value = sh.run(&format!("encrypt {options} --no-key-prefix"), "data").exits(0);
    assert!(value.starts_with("{cipher}") && !value.contains("{key:"));
    assert_eq!(sh.run("decrypt --scheme config --key pkcs1.pem", value).exits(0), "data");
}

#[test]
fn a_pkcs8_pem_in_encrypt_key_is_a_password() {
    let mut sh = shell();
    let rows = vectors("key-files");
    let row = rows.iter().find(|row| row.text("kind") == "base64-of-pem").unwrap();
    let key = saltspring::encrypt::RsaKey::parse(row.base64("file_base64")).unwrap();
    let pem = key.expose_private_pem().unwrap();
    sh.write("pkcs8.pem", &pem);
    sh.export("SALTSPRING_PASSWORD", &pem);
    let springs = sh.run("encrypt --scheme standard --salt deadbeef", "data").exits(0);
    assert_eq!(sh.run("decrypt --scheme config", &springs).exits(0), "data");
    sh.run("decrypt --scheme config --key pkcs8.pem", &springs).fails("PKCS#8");
    sh.run("decrypt --scheme config --password-file pkcs8.pem", &springs).fails("line end");
    let run = sh.run("encrypt --scheme config --key pkcs1.pem --gcm", "data");
    assert!(run.stderr.contains("ignores encrypt.rsa"));
}

#[test]
fn a_final_newline_in_a_setting_is_noted_and_kept() {
    let sh = shell();
    for scheme in ["config", "jasypt"] {
        let run = sh.run(&format!("encrypt --scheme {scheme}"), "secret\n");
        assert!(run.stderr.contains("final newline"));
        assert_eq!(sh.run(&format!("decrypt --scheme {scheme}"), run.stdout).stdout, b"secret\n");
        assert_eq!(sh.run(&format!("encrypt --scheme {scheme}"), "secret").stderr, "");
    }
}

#[test]
fn a_value_is_found_among_other_lines() {
    let mut sh = shell();
    for options in ["config", "config --key pkcs1.pem", "jasypt"] {
        let value = sh.run(&format!("encrypt --scheme {options}"), "secret").exits(0);
        let (start, end) = value.split_at(30);
        for text in [
            format!("user=shop\npassword={value}\nserver.port=8080\n"),
            format!("password={value}\r\nurl=\r\n"),
            format!("db:\n  password: {value}\n  user: app\n"),
            format!("password={start}\\\n    {end}\nname=x"),
            format!("password: >\n  {start}\n  {end}\nname: x"),
        ] {
            assert_eq!(
                sh.run(&format!("decrypt --scheme {options}"), &text).exits(0),
                "secret",
                "{text}"
            );
        }
    }
    let row = &vectors("columns")[1];
    sh.export("SALTSPRING_PASSWORD", row.text("password"));
    assert_eq!(
        sh.run("decrypt --scheme jasypt", row.text("input")).exits(0),
        row.text("plaintext")
    );
}

#[test]
fn every_value_of_a_file_is_decrypted_or_reported() {
    let (mut sh, row) = (shell(), &vectors("columns")[2]);
    sh.export("SALTSPRING_PASSWORD", row.text("password"));
    assert_eq!(
        sh.run("decrypt --scheme jasypt --all", row.text("input")).exits(0),
        "{\"line\":1,\"value\":\"alpha)one\"}\n{\"line\":2,\"value\":\"beta two\"}"
    );

    let value = sh.run("encrypt --scheme config", "a\"b").exits(0);
    let text = format!(
        "# old={value}\nlist: ['x #1', '{value}', \"{value}\"]\nb={{cipher}}00\nc=ENC(AA==)\n<d>{value}</d>"
    );
    let run = sh.run("decrypt --scheme config --all", text);
    let lines = [2, 2, 5].map(|line| format!(r#"{{"line":{line},"value":"a\"b"}}"#));
    assert_eq!(run.exits(1), lines.join("\n"));
    for words in
        ["line 1: left out", "line 3: decryption failed", "line 4: its value needs --scheme jasypt"]
    {
        assert!(run.stderr.contains(words), "{run:?}");
    }
    sh.run("decrypt --scheme config --all", "a=b").fails("holds no {cipher} value");
    sh.run("decrypt --scheme config --all", row.text("input")).fails("no value could be");
    sh.run("decrypt --scheme stronger --salt 00 --all", "").fails("--all is for settings");
}
