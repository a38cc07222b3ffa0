//! The command's readers of exports.
#![no_main]

use saltspring::cli::fuzzing::exports;
use saltspring::cli::fuzzing::rows::{Escapes, Row, Selection};
use saltspring_fuzz::ENCODER;

const HASH: &str = "{argon2}$argon2id$v=19$m=8,t=1,p=1$AAAAAAAAAAA$AAAAAAAAAAA";

fn rows(data: &[u8], selection: Selection) -> Vec<Row> {
    exports::read(data, selection, Some(&ENCODER))
        .into_iter()
        .flatten()
        .map_while(Result::ok)
        .collect()
}

/// The second row's id is `id` as written, or that row is reported. Says whether it was read.
fn is_read(table: &str, id: &str, escapes: Option<Escapes>) -> bool {
    let key = ["id".to_owned()];
    let selection =
        Selection { value: Some("password"), id: &key, escapes, ..Selection::default() };
    let read = rows(table.as_bytes(), selection);
    assert!(read.len() <= 2);
    for (row, id) in read.iter().zip(["1", id]) {
        let is_right = row.id.text() == id && row.value.as_deref() == Ok(HASH);
        assert!(row.value.is_err() || is_right);
    }
    read.get(1).is_some_and(|row| row.value.is_ok())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let key = ["id".to_owned()];
    let read = rows(data, Selection { id: &key[..data.len() % 2], ..Selection::default() });
    assert!(read.is_sorted_by(|earlier, later| earlier.position() < later.position()));
    // Reading is slow, so only short inputs go on, and each to one kind of table.
    if data.len() > 200 {
        return;
    }

    // Any text, written as each kind writes it, comes back as it was. The letter keeps it from
    // being a null, and a mark at the start of a line is the seam of two files.
    let id = format!("x{}", String::from_utf8_lossy(data).replace(['\u{fffd}', '\u{feff}'], "?"));
    let csv = format!("password,id\n{HASH},1\n{HASH},\"{}\"\n", id.replace('"', "\"\""));
    let json = serde_json::json!([{"id": 1, "password": HASH}, {"id": id, "password": HASH}]);
    let escaped = id.replace('\\', "\\\\").replace('\0', "\\0");
    let escaped = escaped.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t");
    let copy = format!("COPY t (id, password) FROM stdin;\n1\t{HASH}\n{escaped}\t{HASH}\n\\.\n");
    let insert =
        |id| format!("INSERT INTO t (id, password) VALUES (1, '{HASH}'), ('{id}', '{HASH}');");
    let tables = [
        (csv, Some(Escapes::None)),
        (json.to_string(), None),
        (copy, None),
        (insert(id.replace('\'', "''")), Some(Escapes::None)),
        (insert(escaped.replace('\'', "\\'")), Some(Escapes::Backslash)),
    ];
    let kind = data.len() % tables.len();
    let (table, escapes) = &tables[kind];
    // CSV may report what looks like a stray quote, and a file with tar's mark is refused as an archive.
    assert!(is_read(table, &id, *escapes) || kind == 0 || id.contains("ustar"));
});
