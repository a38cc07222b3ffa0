//! Streams: forged, changed and cut, and read with seeks that a `Cursor` must agree with.
#![no_main]

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::LazyLock;

use saltspring::encrypt::{Keyset, StreamKeyring};
use saltspring_fuzz::flip;

/// Two keys, with segments of 64 bytes.
static KEYRING: LazyLock<StreamKeyring> = LazyLock::new(|| {
    let rows = include_str!("../../tests/vectors/tink-more.jsonl");
    let row = rows.lines().find(|row| row.contains("64-byte segments")).unwrap();
    let row: serde_json::Value = serde_json::from_str(row).unwrap();
    let mut keyset = Keyset::parse(row["keyset"].to_string()).unwrap();
    keyset.add_key().unwrap();
    StreamKeyring::from_keyset(keyset).unwrap()
});

fn read(stream: &[u8], piece: usize) -> Option<Vec<u8>> {
    let (mut decryptor, mut fed, mut read) = (KEYRING.decryptor(b"fuzz"), Vec::new(), Vec::new());
    let updated = stream.chunks(piece).try_for_each(|piece| decryptor.update(piece, &mut fed));
    let fed = updated.and_then(|()| decryptor.finish(&mut fed)).ok().map(|()| fed);
    assert_eq!(KEYRING.reader(stream, b"fuzz").read_to_end(&mut read).ok().map(|_| read), fed);
    fed
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [piece, high, low, data @ ..] = data else { return };
    let (piece, place) = (usize::from(*piece) + 1, u16::from_be_bytes([*high, *low]));
    assert_eq!(read(data, piece), None);
    assert!(KEYRING.reader(Cursor::new(data), b"fuzz").seek(SeekFrom::End(0)).is_err());

    let (mut encryptor, mut stream) = (KEYRING.encryptor(b"fuzz").unwrap(), Vec::new());
    data.chunks(piece).for_each(|piece| encryptor.update(piece, &mut stream).unwrap());
    encryptor.finish(&mut stream).unwrap();
    assert_eq!(read(&stream, piece).unwrap(), data);
    assert_eq!(read(&flip(&stream, place), piece), None);
    assert_eq!(read(&stream[..usize::from(place) % stream.len()], piece), None);

    let (mut ours, mut model) = (KEYRING.reader(Cursor::new(stream), b"fuzz"), Cursor::new(data));
    for &[kind, offset, count] in data.as_chunks().0.iter().take(20) {
        let offset = i64::from(offset.cast_signed()) * i64::from(kind / 16);
        let to = [
            SeekFrom::Start(offset.unsigned_abs()),
            SeekFrom::Current(offset),
            SeekFrom::End(offset),
        ][usize::from(kind % 3)];
        assert_eq!(ours.seek(to).ok(), model.seek(to).ok());
        let (mut got, mut expected) = (Vec::new(), Vec::new());
        (&mut ours).take(count.into()).read_to_end(&mut got).unwrap();
        (&mut model).take(count.into()).read_to_end(&mut expected).unwrap();
        assert_eq!(got, expected);
    }
});
