//! The command's table reader.
#![no_main]

#[allow(dead_code, reason = "the command uses the rest")]
#[path = "../../src/bin/saltspring/table/mod.rs"]
mod table;

use saltspring_fuzz::ENCODER;
use table::{Table, Wanted};

const HASH: &str = "{argon2}$argon2id$v=19$m=8,t=1,p=1$AAAAAAAAAAA$AAAAAAAAAAA";

fn rows(data: &[u8], wanted: Wanted) -> Vec<table::Row> {
    Table::open(data, wanted, &ENCODER).into_iter().flatten().map_while(Result::ok).collect()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let read = rows(data, Wanted { hash: None, id: (data.len() % 2 == 1).then_some("id") });
    assert!(read.is_sorted_by(|earlier, later| earlier.line < later.line));

    // Whatever a quoted cell holds, the id and the hash beside it are read as written, or reported.
    let note = String::from_utf8_lossy(data).replace('"', "\"\"");
    let table = format!("note,password,id\n,{HASH},1\n\"{note}\",{HASH},2\n");
    let read = rows(table.as_bytes(), Wanted { hash: Some("password"), id: Some("id") });
    for (row, id) in read.iter().zip(["1", "2", "none"]) {
        assert!(row.value.is_err() || (row.id.as_str(), row.value.as_deref()) == (id, Ok(HASH)));
    }
});
