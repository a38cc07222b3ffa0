//! Declared columns: what each stage stores and opens, and what the settings refuse.

use base64ct::{Base64, Encoding};
use saltspring::columns::{AsCell, Cell, Column, ColumnValue};
use saltspring::encrypt::{Encrypted, EncryptedColumn, Encryptors, Json, Keyring};
use saltspring::keygen::SecretKey;
use saltspring::prelude::*;
use saltspring::{ErrorKind, Result, Settings};

use crate::common::{assert_says, file, kind, parse_rows};

const SALT: &str = "5c0744940b5c369b";
const SAMPLE: &str = "a made-up text for the proof";
pub const INDEX: &str =
    "index = [{ column = 'i', key = { file = 'index.key' }, form = ['trim', 'lowercase'] }]";

/// A folder with the keyring `keys.json` and the key `index.key`.
pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("keys.json", file("samples/keyring.json"));
        folder.write("index.key", "07".repeat(32) + "\n");
        folder
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn load(&self, toml: &str) -> Result<Settings> {
        self.write("settings.toml", toml);
        Settings::from_file(self.0.path().join("settings.toml"))
    }

    /// Settings that declare `t.v` with these keys.
    pub fn declare(&self, keys: &str) -> Result<Settings> {
        self.load(&format!("keys.keyring.file = 'keys.json'\n[columns.'t.v']\n{keys}"))
    }

    pub fn column<T: ColumnValue>(&self, keys: &str) -> Column<T> {
        self.declare(keys).unwrap().column("t.v").unwrap()
    }
}

fn keyring() -> Keyring {
    Keyring::from_file(crate::common::path("samples/keyring.json")).unwrap()
}

fn text(cell: &Cell) -> String {
    cell.try_into().unwrap()
}

fn standard(sample: &str) -> String {
    format!(
        "was = {{ scheme = 'standard', password = 'old', salt = '{SALT}', sample = {{ plaintext = '{SAMPLE}', ciphertext = '{sample}' }} }}"
    )
}

#[test]
fn values_and_indexes_are_those_of_an_encrypted_column() {
    const OLD: EncryptedColumn<String> =
        EncryptedColumn::<String>::new("t.v").indexed_as(|text| text.trim().to_lowercase());
    let (column, key) =
        (Folder::new().column::<String>(INDEX), SecretKey::from_bytes(&[7; 32]).unwrap());
    let stored = column.store(42, " Ada").unwrap();
    assert_eq!(OLD.decrypt(&keyring(), 42, &text(&stored.value).parse().unwrap()).unwrap(), " Ada");
    assert_eq!(text(&stored.indexes[0]), OLD.index(&key, "ada").unwrap());
    assert_eq!(column.lookup("ADA ").unwrap(), text(&stored.indexes[0]));
    assert_eq!(Vec::from_iter(stored.cells().map(|(name, _)| name)), ["v", "i"]);
    assert_eq!(column.index_column(), Ok("i"));

    let field = OLD.encrypt(&keyring(), 42, "Zoë").unwrap();
    for text in [field.to_string(), field.to_base64(), format!("\\x{field}"), format!("{field}  ")]
    {
        assert_eq!(column.open(42, &text).unwrap(), "Zoë");
    }
    assert_eq!(column.open(42, field.ciphertext()).unwrap(), "Zoë");
    assert_eq!(kind(column.open(43, &field)), ErrorKind::Decryption);
}

#[test]
fn each_stage_writes_and_reads_its_forms() {
    let folder = Folder::new();
    let spring = Encryptors::text("old", SALT).unwrap();
    let other = Keyring::generate().unwrap();
    folder.write("old.json", other.expose_json());
    let open_hex = |keyring: &Keyring, context: &str, hex: &str| {
        hex.parse::<Encrypted<String>>().and_then(|field| field.open(keyring, context)).ok()
    };
    type Reader<'a> = &'a dyn Fn(&str) -> Option<String>;
    let forms: [(String, Reader); 4] = [
        ("was = 'plain'".into(), &|text| Some(text.to_owned())),
        (standard(&spring.encrypt(SAMPLE).unwrap()), &|hex| spring.decrypt(hex).ok()),
        ("was.keyring.file = 'old.json'".into(), &|hex| open_hex(&other, "t.v:7", hex)),
        ("was.context = 'before/{id:03}'".into(), &|hex| open_hex(&keyring(), "before/007", hex)),
    ];
    for (was, old_service) in forms {
        let [read, write, require] = ["read", "write", "require"]
            .map(|stage| folder.column::<String>(&format!("{was}\nstage = '{stage}'\n{INDEX}")));
        let [old, new, newest] = [&read, &write, &require].map(|it| it.store(7, "Ada").unwrap());
        assert_eq!(old_service(&text(&old.value)).as_deref(), Some("Ada"), "{was}");
        assert_eq!(open_hex(&keyring(), "t.v:7", &text(&new.value)).as_deref(), Some("Ada"));
        assert!(old.indexes == new.indexes && new.indexes == newest.indexes);
        for stored in [&old, &new, &newest] {
            assert_eq!(read.open(7, &stored.value).unwrap(), "Ada");
            assert_eq!(write.open(7, &stored.value).unwrap(), "Ada");
        }
        assert_eq!(require.open(7, &new.value).unwrap(), "Ada");
        assert!(require.open(7, &old.value).is_err(), "{was}");
    }
}

#[test]
fn a_ciphertext_never_passes_for_plain_text() {
    let folder = Folder::new();
    let strangers = Keyring::generate().unwrap().encrypt(b"x").unwrap();
    let ours = const_hex::encode(keyring().encrypt_with_context(b"x", b"t.v:1").unwrap());
    let token = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08";
    for (was, takes_tokens) in
        [("'plain'", false), ("{ scheme = 'plain', lookalikes = true }", true)]
    {
        let column = folder.column::<String>(&format!("was = {was}\nstage = 'read'"));
        assert_eq!(kind(column.open(2, &strangers)), ErrorKind::KeyUnavailable);
        for text in
            [&const_hex::encode(&strangers), &Base64::encode_string(&strangers), &ours, &ours[..21]]
        {
            assert!(column.open(2, text).is_err(), "{text}");
            assert_says(column.store(2, text), "would be taken for a ciphertext");
        }
        // A narrow column cuts a value anywhere. One of our own keys is known by less of it.
        let long = |keyring: Keyring| keyring.encrypt(&[b'x'; 40]).unwrap();
        for (value, least) in [(long(keyring()), 12), (long(Keyring::generate().unwrap()), 68)] {
            for text in [const_hex::encode(&value), Base64::encode_string(&value)] {
                assert!((least..text.len()).all(|end| column.open(2, &text[..end]).is_err()));
            }
        }
        assert!(column.open(2, format!("{} [cut]", &ours[..21])).is_err());
        // It would open, as another value.
        assert!(column.store(1, &*ours).is_err());
        assert_eq!(column.open(2, token).is_ok(), takes_tokens);
        assert_eq!(column.store(2, token).is_ok(), takes_tokens);
        for text in
            ["", " ", "0123456789", "ada@example.com", "6f1d0c1e-8a53-4b0e-9d55-0b6c7a1f2e3d"]
        {
            assert_eq!(column.open(2, column.store(2, text).unwrap().value).unwrap(), text);
        }
    }
}

#[test]
fn null_is_stored_and_opened_only_as_an_option() {
    let folder = Folder::new();
    let column = folder.column::<Option<String>>(INDEX);
    let stored = column.store(1, None).unwrap();
    assert!(stored.cells().all(|(_, cell)| cell.as_cell().is_none()));
    assert_eq!(column.open(1, &stored.value), Ok(None));
    assert_eq!(
        column.open(1, column.store(1, String::new()).unwrap().value),
        Ok(Some(String::new()))
    );
    assert_says(folder.column::<String>("").open(1, None::<String>), "t.v: it is null");
    assert_says(String::try_from(&stored.value), "null");
    assert_says(Option::<Vec<u8>>::try_from(&stored.value), "is text");
}

#[test]
fn each_type_has_the_librarys_plaintext() {
    fn check<T: saltspring::encrypt::Plaintext + Clone + PartialEq + std::fmt::Debug>(
        name: &str,
        old: &str,
        value: T,
    ) {
        let column =
            Folder::new().column::<T>(&format!("type = '{name}'\nwas = 'plain'\nstage = 'write'"));
        assert_eq!(column.open(1, old).unwrap(), value);
        let stored = column.store(1, value.clone()).unwrap();
        let field = Encrypted::<T>::try_from(stored.value.as_cell().unwrap().to_vec()).unwrap();
        assert_eq!(field.open(&keyring(), "t.v:1").unwrap(), value);
    }
    check("bool", "TRUE", true);
    check("integer", "-42", -42_i64);
    check("json", "[ \"a \\\" b\", \"\\\\\" ]", Json(vec!["a \" b".to_owned(), "\\".to_owned()]));
    check("bytes", "ab", b"ab".to_vec());

    let settings = Folder::new().declare("type = 'bool'").unwrap();
    assert_says(settings.column::<String>("t.v"), "has the `type` \"bool\"");
    assert_says(settings.column::<bool>("t.w"), "no column \"t.w\"");
}

#[test]
fn padding_hides_lengths_and_can_change_at_any_time() {
    let folder = Folder::new();
    let [padded, wider, bare] =
        ["pad = 16", "pad = 64", "pad = false"].map(|it| folder.column::<String>(it));
    for value in ["", "open", "sixteen letters!", "nul\0"] {
        let stored = padded.store(1, value).unwrap();
        assert_eq!(text(&stored.value).len(), 2 * (33 + 16));
        for column in [&padded, &wider, &bare] {
            assert_eq!(column.open(1, &stored.value).unwrap(), value);
        }
    }
    let [padded, bare] =
        ["pad = 8", ""].map(|it| folder.column::<Vec<u8>>(&format!("type = 'bytes'\n{it}")));
    for value in [&b""[..], b"\xff", b"a\0\xff\xff", b"\0"] {
        let stored = [&padded, &bare].map(|column| column.store(1, value).unwrap().value);
        assert_eq!(Vec::try_from(&stored[0]).unwrap().len(), 33 + 8);
        for (column, cell) in [(&padded, &stored[1]), (&bare, &stored[0]), (&padded, &stored[0])] {
            assert_eq!(column.open(1, cell).unwrap(), value);
        }
    }
}

#[test]
fn the_column_from_is_the_truth_until_require() {
    let folder = Folder::new();
    let [read, write, require] = ["read", "write", "require"]
        .map(|stage| folder.column::<Option<String>>(&format!("from = 'born'\nstage = '{stage}'")));
    let born = || Some("1815-12-10".to_owned());
    let [old, both, new] = [&read, &write, &require].map(|column| column.store(1, born()).unwrap());
    assert!(old.value.as_cell().is_none() && new.from.as_cell().is_none());
    assert_eq!([text(&old.from), text(&both.from)], ["1815-12-10"; 2]);
    for column in [&read, &write] {
        for stored in [&old, &both, &new] {
            assert_eq!(column.open_with_from(1, &stored.value, &stored.from), Ok(born()));
        }
        assert_eq!(
            column.open_with_from(1, &both.value, "1852-11-27").unwrap().unwrap(),
            "1852-11-27"
        );
        // What was written at `require` is newer than a cell that the service has stopped writing.
        assert_eq!(column.open_with_from(1, &new.value, "1852-11-27"), Ok(born()));
        assert_says(column.open(1, &old.value), "open_with_from");
        assert_eq!(column.open_with_from(1, &both.value, None::<&str>), Ok(None));
        assert_eq!(column.open(1, &both.value), Ok(born()));
    }
    assert_eq!(require.open_with_from(1, &both.value, "1852-11-27"), Ok(born()));
    assert_says(require.open_with_from(1, &old.value, &old.from), "only in the column `from`");

    assert_says(write.open_with_from(1, &old.value, &both.value), "looks encrypted");
    let tokens = "from = 'born'\nstage = 'write'\nwas = { scheme = 'plain', lookalikes = true }";
    let tokens = folder.column::<String>(tokens);
    assert_says(tokens.open_with_from(1, &old.value, &both.value), "names a key of the keyring");
    let token = format!("01{}", "9f3c".repeat(20));
    assert_eq!(tokens.open_with_from(1, &old.value, &token), Ok(token.clone()));
}

#[test]
fn a_composite_key_and_a_uuid_have_one_context() {
    let folder = Folder::new();
    let column = folder.column::<String>("id = ['shop', 'id']");
    let field: Encrypted<String> =
        text(&column.store((7, "a"), "x").unwrap().value).parse().unwrap();
    assert_eq!(field.open(&keyring(), "t.v:7:a").unwrap(), "x");
    assert!(column.open(("a:b", "c"), column.store(("a", "b:c"), "x").unwrap().value).is_err());
    assert_says(column.store(7, "x"), "has 2 parts");

    let column = folder.column::<String>("id = 'id:uuid'");
    let stored = column.store("0A1B2C3D4E5F4A7B8C9D0E1F2A3B4C5D", "x").unwrap();
    assert_eq!(column.open("0a1b2c3d-4e5f-4a7b-8c9d-0e1f2a3b4c5d", &stored.value).unwrap(), "x");
}

#[test]
fn an_index_has_each_form() {
    let column =
        |form: &str| Folder::new().column::<String>(&INDEX.replace("'trim', 'lowercase'", form));
    assert_eq!(column("'digits'").lookup("+1 (555) 010-0"), column("").lookup("15550100"));
    assert_ne!(column("").lookup("Ada"), column("").lookup("ada"));
    #[cfg(feature = "nfc")]
    assert_eq!(column("'nfc'").lookup("e\u{301}"), column("").lookup("é"));
    assert_says(Folder::new().column::<String>("").lookup("x"), "no `index`");
}

#[test]
fn only_a_sample_proves_a_scheme_without_authentication() {
    let folder = Folder::new();
    let without_iv =
        Encryptors::insecure_queryable("old", SALT).unwrap().encrypt(SAMPLE.as_bytes()).unwrap();
    let load = |was: &str| folder.declare(&format!("{was}\nstage = 'read'"));
    assert_says(load(&standard(&const_hex::encode(&without_iv))), "\"queryable\"");
    assert_says(load(&standard("00").replace(SAMPLE, "short")), "17 bytes");
    assert_says(
        load("was = { scheme = 'standard', password = 'old', salt = '00' }"),
        "sample` is missing",
    );
    load("was = { scheme = 'stronger', password = 'old', salt = '00' }").unwrap();

    // The old service's values are spelt as the sample is.
    let was = standard(&Base64::encode_string(&without_iv)).replace("standard", "queryable");
    let column = load(&was).unwrap().column::<String>("t.v").unwrap();
    assert_eq!(text(&column.store(1, SAMPLE).unwrap().value), Base64::encode_string(&without_iv));
}

#[test]
fn a_mistake_names_its_key_and_quotes_no_secret() {
    let folder = Folder::new();
    for (keys, words) in [
        ("was = 'plain'", "`columns.\"t.v\".stage` is missing"),
        ("from = 'old'", "stage` is missing"),
        ("stage = 'write'", "unless there is `was`"),
        ("stag = 'hunter2'", "stag` is unknown"),
        ("was = 'hunter2'\nstage = 'read'", "was.scheme` must be one of"),
        (
            "was = { scheme = 'plain', password = 'hunter2' }\nstage = 'read'",
            "was.password` is unknown",
        ),
        (
            "was = { scheme = 'gcm', password = 7, salt = 'hunter2' }\nstage = 'read'",
            "was.password` must be",
        ),
        ("was = {}\nstage = 'read'", "scheme` is missing"),
        ("was.context = '{owner}'\nstage = 'read'", "only the columns of `id`"),
        ("pad = true", "pad` must be"),
        ("id = []", "id` must name"),
        ("id = 'v'", "a second use"),
        ("tenant = 'shop'", "no key has {tenant}"),
        ("keyring.file = '{tenant}.json'", "tenant` is missing"),
        ("index = [{ column = 'i' }]", "index[1].key` is missing"),
        ("index = [{ column = 'V', key = 'hunter2' }]", "a second use"),
        ("index = [{ column = 'i', key = 'hunter2', form = ['hunter2'] }]", "form` must be one of"),
        ("[columns.'t.w']\nfrom = 'v'\nstage = 'read'", "a second use"),
        ("[columns.t.w]", "in quotes"),
        ("[columns.'a:b.c']", "without a colon"),
    ] {
        let message = folder.declare(keys).unwrap_err().to_string();
        assert!(message.contains(words) && !message.contains("hunter2"), "{keys}: {message}");
    }
    assert_says(folder.load("[columns.'t.v']"), "keyring` is missing");
    let settings = folder.declare("index = [{ column = 'i', key.file = 'hunter2' }]").unwrap();
    let shown = format!("{settings:?} {:?}", settings.column::<String>("t.v"));
    assert!(shown.contains("no such file") && !shown.contains("hunter2"), "{shown}");
}

#[test]
fn every_stored_form_still_opens() {
    let folder = Folder::new();
    let rows = parse_rows(&file("samples/declared.jsonl"));
    assert!(rows.len() >= 5);
    for row in rows {
        let (keys, stored) = (row.text("keys"), row.text("stored"));
        let plaintext = match row.0["id"].as_array() {
            Some(id) => folder
                .column::<String>(keys)
                .open((&id[0], id[1].as_str().unwrap()), stored)
                .map(Vec::from),
            None if keys.contains("bytes") => folder.column::<Vec<u8>>(keys).open(1, stored),
            None => folder.column::<String>(keys).open(1, stored).map(Vec::from),
        };
        assert_eq!(plaintext.unwrap(), row.hex("plaintext"), "{row:?}");
    }
}

#[test]
fn cbc_does_not_take_the_bytes_of_a_key_that_is_new_in_the_file() {
    let (folder, spring) = (Folder::new(), Encryptors::standard("old", SALT).unwrap());
    let was = standard(&const_hex::encode(spring.encrypt(SAMPLE.as_bytes()).unwrap()));
    let column = folder.column::<Vec<u8>>(&format!("{was}\nstage = 'write'\ntype = 'bytes'"));
    let mut keyset = keyring().keyset().clone();
    let key = keyset.add_key().unwrap();
    keyset.promote(key).unwrap();
    let rotated = Keyring::from_keyset(keyset).unwrap();
    folder.write("keys.json", rotated.expose_json());
    let mut values =
        std::iter::repeat_with(|| rotated.encrypt_with_context(&[7; 15], b"t.v:1").unwrap());
    let value = values.find(|value| spring.decrypt(value).is_ok()).unwrap();
    assert_eq!(column.open(1, value).unwrap(), [7; 15]);
}

#[test]
fn an_id_of_one_part_enters_the_context_as_it_is() {
    let folder = Folder::new();
    let column = folder.column::<String>("");
    let field: Encrypted<String> = text(&column.store("a:b", "x").unwrap().value).parse().unwrap();
    assert_eq!(field.open(&keyring(), "t.v:a:b").unwrap(), "x");
    assert_says(column.store("", "x"), "is empty");
    assert_says(column.store("7 ", "x"), "white space");

    let was = |context| format!("id = 'uid'\nwas.context = '{context}'\nstage = 'read'");
    let old = folder.column::<String>(&was(r#"{"a":{id}}"#)).store(7, "x").unwrap();
    let field: Encrypted<String> = text(&old.value).parse().unwrap();
    assert_eq!(field.open(&keyring(), r#"{"a":7}"#).unwrap(), "x");
    assert_says(folder.declare(&was("{id!}")), "has braces");
    assert_says(folder.column::<String>(&was("t.v:{id}")).store(7, "x"), "has now");
}

#[test]
fn a_raw_primary_key_is_refused_only_among_plain_text() {
    let folder = Folder::new();
    folder.write("keys.json", Keyring::generate().unwrap().expose_json().replace("TINK", "RAW"));
    let column = |keys| folder.declare(keys).unwrap().column::<String>("t.v");
    assert!(column("").is_ok() && column("from = 'old'\nstage = 'write'").is_ok());
    assert_says(column("was = 'plain'\nstage = 'write'"), "is RAW");
}

#[test]
fn the_old_form_is_spelt_as_the_old_service_spells_it() {
    let (folder, spring) = (Folder::new(), Encryptors::standard("old", SALT).unwrap());
    let sample = spring.encrypt(SAMPLE.as_bytes()).unwrap();
    let (hex, base64) = (const_hex::encode(&sample), Base64::encode_string(&sample));
    let keys = |sample: &str, more| format!("{}\nstage = 'read'\n{more}", standard(sample));
    let store = |sample: &str, more| {
        folder.column::<String>(&keys(sample, more)).store(1, "x").unwrap().value
    };

    let raw = store(&hex, "encoding = 'raw'");
    assert_eq!(spring.decrypt(raw.as_cell().unwrap()).unwrap(), b"x");
    let inside = |cell: Cell| text(&cell).strip_prefix("ENC(").unwrap().replace(')', "");
    let [as_hex, as_base64] = [&hex, &base64].map(|it| inside(store(&format!("ENC({it})"), "")));
    assert_eq!(spring.decrypt(&const_hex::decode(as_hex).unwrap()).unwrap(), b"x");
    assert_eq!(spring.decrypt(&Base64::decode_vec(&as_base64).unwrap()).unwrap(), b"x");

    let truth = folder.column::<bool>(&keys(&hex, "type = 'bool'"));
    for value in [true, false] {
        let cell = const_hex::decode(text(&truth.store(1, value).unwrap().value)).unwrap();
        assert_eq!(spring.decrypt(&cell).unwrap(), value.to_string().as_bytes());
    }
    let bytes =
        folder.column::<Vec<u8>>("was = 'plain'\nstage = 'read'\ntype = 'bytes'\nencoding = 'hex'");
    assert_says(bytes.store(1, vec![0xff]), "no old form");
}

#[test]
fn what_an_old_scheme_does_not_open_is_damaged_or_of_a_missing_key() {
    let (folder, spring) = (Folder::new(), Encryptors::standard("old", SALT).unwrap());
    let sample = const_hex::encode(spring.encrypt(SAMPLE.as_bytes()).unwrap());
    let cbc = folder.column::<String>(&format!("{}\nstage = 'read'", standard(&sample)));
    let no_text = const_hex::encode(spring.encrypt(&[0xff]).unwrap());
    assert_eq!(kind(cbc.open(1, no_text)), ErrorKind::Decryption);

    let gcm = format!(
        "was = {{ scheme = 'stronger', password = 'old', salt = '{SALT}' }}\nstage = 'read'"
    );
    let gcm = folder.column::<String>(&gcm);
    assert_eq!(kind(gcm.open(1, "7f".repeat(40))), ErrorKind::Decryption);
    let strangers = const_hex::encode(Keyring::generate().unwrap().encrypt(b"x").unwrap());
    assert_eq!(kind(gcm.open(1, strangers)), ErrorKind::KeyUnavailable);
}

#[test]
fn latin_text_in_a_code_page_does_not_look_encrypted() {
    let column = Folder::new().column::<Vec<u8>>("was = 'plain'\nstage = 'read'\ntype = 'bytes'");
    let latin1 = b"Caf\xe9 de la Paix, Place de l'Op\xe9ra".to_vec();
    assert_eq!(column.open(1, &latin1).unwrap(), latin1);
    assert_says(column.open(1, vec![0x9c; 32]), "looks encrypted");
}
