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
