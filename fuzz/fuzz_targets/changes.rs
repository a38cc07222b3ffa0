//! The changes file, as `apply` reads it and as a resumed `migrate` does.
#![no_main]

use std::sync::LazyLock;

use saltspring::cli::fuzzing::changes::{Change, Edit, Reader, Saved};
use saltspring::cli::fuzzing::rows::{Id, Position, Row};
use saltspring_fuzz::KEYRING;
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

/// The file's edits, up to the first error.
fn edits(undo: bool) -> Vec<Edit> {
    let mut reader = Reader::open(FILE.path(), undo, None, Some(KEYRING.clone())).unwrap();
    reader.entries().unwrap().map_while(Result::ok).filter_map(|entry| entry.edit).collect()
}

fn saved() -> Saved {
    Saved::read(FILE.reopen().unwrap()).unwrap()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // In any file, undoing is the mirror of applying.
    std::fs::write(&*FILE, data).unwrap();
    let (forward, back, mut earlier) = (edits(false), edits(true), saved());
    assert_eq!(forward.len(), back.len());
    for (forward, back) in forward.iter().zip(&back) {
        assert!(forward.id == back.id && forward.from == back.to && forward.to == back.from);
        assert!(earlier.find(&forward.id).unwrap().is_none_or(|it| it.change.id == forward.id));
    }

    // Any change comes back as it was written, after whatever a killed run has kept.
    let text = String::from_utf8_lossy(data);
    let [old, new, cell, id @ ..] = &Vec::from_iter(text.splitn(5, ',').map(str::to_owned))[..]
    else {
        return;
    };
    let mut row = Row { id: Id::of(id.to_vec()), ..Row::of(Position::default(), Ok(old.clone())) };
    row.cells.insert(new.clone(), cell.clone());
    let change = Change::of(&row, old, new.clone());
    let change =
        if data.len().is_multiple_of(2) { change } else { change.encrypt(&KEYRING).unwrap() };
    let line = change.line().unwrap();

    std::fs::write(
        &*FILE,
        [&data[..earlier.length as usize], &line, &line[..line.len() / 2]].concat(),
    )
    .unwrap();
    let found = saved().find(&row.id).unwrap().unwrap();
    assert!(found.is_trusted && found.change.line().unwrap() == line);

    std::fs::write(&*FILE, &line).unwrap();
    let [edit] = &edits(false)[..] else { panic!("the change was not read") };
    assert!(edit.id == row.id && edit.cells == row.cells);
    assert_eq!([&edit.from, &edit.to], [old.as_bytes(), new.as_bytes()]);
});
