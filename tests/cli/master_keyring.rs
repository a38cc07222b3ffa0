use saltspring::encrypt::Keyset;

use crate::common::vectors;
use crate::shell::Shell;

#[test]
fn every_subcommand_works_on_an_encrypted_file_and_leaves_it_so() {
    let sh = Shell::new();
    sh.run("keyring new m", "").exits(0);
    let keyring = |line: &str| {
        let printed = sh.run(&format!("keyring {line} --master-keyring m"), "").exits(0);
        let file = String::from_utf8(sh.read("k")).unwrap();
        assert!(
            Keyset::parse(&file).is_err()
                && file.contains("encryptedKeyset")
                && !file.contains("keyData")
        );
        printed
    };
    let old = keyring("new k");
    let value = sh.run("encrypt --keyring k --master-keyring m", "data").exits(0);
    let new = keyring("add k");
    keyring(&format!("promote k {new}"));
    keyring(&format!("disable k {old}"));
    assert_eq!(keyring("list k"), format!("{old:<10} disabled\n{new:<10} primary"));
    keyring(&format!("enable k {old}"));
    assert_eq!(sh.run("decrypt --keyring k --master-keyring m", &value).exits(0), "data");
    sh.assert_private("k");

    let before = sh.read("k");
    sh.run("keyring new other", "").exits(0);
    sh.run("keyring add k", "").fails("give --master-keyring");
    sh.run("keyring add k --master-keyring other", "").fails("master key does not open");
    sh.run("decrypt --keyring k", &value).fails("give --master-keyring");
    assert_eq!(sh.read("k"), before);
}

#[test]
fn a_file_is_put_under_a_master_and_follows_its_rotation() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let old = sh.run("keyring new m", "").exits(0);
    let value = sh.run("encrypt --keyring k", "data").exits(0);
    sh.run("decrypt --keyring k --master-keyring m", &value).fails("not encrypted");
    sh.run("keyring reencrypt k --master-keyring m", "").fails("not encrypted");
    sh.run("keyring encrypt k", "").fails("--master-keyring");
    sh.run("keyring encrypt k --master-keyring ./k", "").fails("its own master");
    sh.run("keyring encrypt k --master-keyring m", "").exits(0);

    let new = sh.run("keyring add m", "").exits(0);
    sh.run(&format!("keyring promote m {new}"), "").exits(0);
    sh.run("keyring encrypt k --master-keyring m", "").fails("encrypted already");
    sh.run("keyring reencrypt k --master-keyring m", "").exits(0);
    sh.run(&format!("keyring disable m {old}"), "").exits(0);
    assert_eq!(sh.run("decrypt --keyring k --master-keyring m", &value).exits(0), "data");
}

#[test]
fn tinks_encrypted_keysets_open_with_their_associated_data() {
    let sh = Shell::new();
    for row in
        vectors("tink-more").iter().filter(|row| row.text("format").ends_with("keyset-binary"))
    {
        sh.write("m", row.0["master_keyset"].to_string());
        sh.write("k", row.base64("stored_base64"));
        let context = String::from_utf8(row.hex("associated_data_hex")).unwrap();
        let options = format!("--master-keyring m --master-context={context}");
        sh.run(&format!("keyring reencrypt k {options}"), "").exits(0);
        let id = row.0["keyset"]["primaryKeyId"].to_string();
        assert!(sh.run(&format!("keyring list k {options}"), "").exits(0).contains(&id));
        assert_eq!(sh.read("k")[0], 0x12, "it stays binary");
        sh.run("keyring list k --master-keyring m --master-context no", "")
            .fails("--master-context");
    }
}

#[test]
fn sealed_hashes_open_with_an_encrypted_keyring() {
    let sh = Shell::new();
    sh.write("k", crate::common::file("samples/keyring.json"));
    sh.run("keyring new m", "").exits(0);
    sh.run("keyring encrypt k --master-keyring m", "").exits(0);
    let rows = crate::common::parse_rows(&crate::common::file("samples/hashes.jsonl"));
    let row = rows.iter().find(|row| row.text("stored").starts_with("{sealed}")).unwrap();
    let verify = format!("verify --keyring k --master-keyring m {}", row.text("stored"));
    sh.run(&verify, row.text("password")).exits(0);
}

#[test]
fn encrypting_a_master_strands_nothing_and_can_be_undone() {
    let sh = Shell::new();
    for line in ["new root", "new middle", "new k --master-keyring middle --master-context one"] {
        sh.run(&format!("keyring {line}"), "").exits(0);
    }
    let under = "--keyring k --master-keyring middle --master-context one";
    let (value, before) = (sh.run(&format!("encrypt {under}"), "data").exits(0), sh.read("middle"));
    let root = "--master-keyring root --master-context two";
    sh.run(&format!("keyring encrypt middle {root}"), "").exits(0);

    sh.run(&format!("decrypt {under}"), &value).fails("a further --master-keyring");
    assert_eq!(sh.run(&format!("decrypt {under} {root}"), &value).exits(0), "data");
    sh.run(&format!("keyring add k --master-keyring middle --master-context one {root}"), "")
        .exits(0);
    sh.run(&format!("keyring encrypt root --master-keyring middle {root}"), "")
        .fails("its own master");

    sh.run("keyring decrypt middle", "").fails("give --master-keyring");
    sh.run(&format!("keyring decrypt middle {root}"), "").exits(0);
    assert_eq!(sh.read("middle"), before);
    sh.assert_private("middle");
    assert_eq!(sh.run(&format!("decrypt {under}"), &value).exits(0), "data");
}

#[test]
#[cfg(unix)]
fn a_master_may_be_piped_and_a_key_under_it_deleted() {
    let listed = Shell::new().bash(
        r#"saltspring keyring new m > id; keyring() { saltspring keyring "$@" --master-keyring <(cat m); }
        old=$(keyring new k); keyring promote k "$(keyring add k)"
        keyring delete k "$old" && exit 1
        keyring disable k "$old"; keyring delete k "$old"; grep "$old" k && exit 1
        keyring list k"#,
    );
    assert!(listed.lines().count() == 1 && listed.contains("primary"), "{listed}");
}
