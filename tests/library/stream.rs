//! Encrypted streams.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{Row, assert_says, kind, vectors};

/// The segment size of [`small`].
const SEGMENT: usize = 64;

fn keyring(row: &Row) -> StreamKeyring {
    StreamKeyring::from_keyset(Keyset::parse(row.0["keyset"].to_string()).unwrap()).unwrap()
}

fn small() -> StreamKeyring {
    let is_small =
        |row: &&Row| row.0["note"].as_str().is_some_and(|note| note.starts_with("64-byte"));
    keyring(vectors("tink-more").iter().find(is_small).unwrap())
}

fn data(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

fn write(keyring: &StreamKeyring, plaintext: &[u8], context: &[u8]) -> Vec<u8> {
    let mut writer = keyring.writer(Vec::new(), context).unwrap();
    writer.write_all(plaintext).unwrap();
    writer.finish().unwrap()
}

/// Decrypts through both the reader and the decryptor, which must agree.
fn read(keyring: &StreamKeyring, stream: &[u8], context: &[u8]) -> saltspring::Result<Vec<u8>> {
    let mut plaintext = Vec::new();
    let read = keyring.reader(stream, context).read_to_end(&mut plaintext);
    let read = read.map(|_| plaintext).map_err(|error| error.downcast().unwrap());

    let (mut decryptor, mut fed) = (keyring.decryptor(context), Vec::new());
    let updated = stream.chunks(37).try_for_each(|piece| decryptor.update(piece, &mut fed));
    assert_eq!(updated.and_then(|()| decryptor.finish(&mut fed)).map(|()| fed), read);
    read
}

#[test]
fn every_whole_stream_from_tink_decrypts() {
    let mut rows = vectors("tink-more");
    rows.retain(|row| row.text("format").contains("streaming"));
    rows.retain(|row| !row.text("format").ends_with("digest"));
    assert!(rows.len() >= 10);
    for row in rows {
        let (stream, context) = (row.base64("ciphertext_base64"), row.hex("associated_data_hex"));
        let plaintext = data(row.number("plaintext_length"));
        assert_eq!(read(&keyring(&row), &stream, &context).unwrap(), plaintext);
        assert_eq!(kind(read(&keyring(&row), &stream, b"another context")), Decryption);
    }
}

#[test]
fn the_encryptor_cuts_the_same_segments_as_the_writer_however_it_is_fed() {
    let keyring = small();
    for length in 0..200 {
        let (mut encryptor, mut stream) = (keyring.encryptor(b"").unwrap(), Vec::new());
        for piece in data(length).chunks(length % 60 + 1) {
            encryptor.update(piece, &mut stream).unwrap();
            encryptor.update(&[], &mut stream).unwrap();
        }
        encryptor.finish(&mut stream).unwrap();
        assert_eq!(stream.len(), write(&keyring, &data(length), b"").len());
        assert_eq!(read(&keyring, &stream, b"").unwrap(), data(length));
    }
}

#[test]
fn a_cut_changed_reordered_or_extended_stream_is_an_error() {
    let keyring = small();
    // A plaintext of 168 bytes just fills its last segment.
    for length in [168, 180] {
        let stream = write(&keyring, &data(length), b"");
        let mut bad: Vec<_> = (0..stream.len()).map(|end| stream[..end].to_vec()).collect();
        for at in 0..stream.len() {
            bad.push(stream.clone());
            bad.last_mut().unwrap()[at] ^= 1;
        }
        bad.extend(
            [&[0][..], &stream[stream.len() - SEGMENT..], &stream]
                .map(|more| [&stream, more].concat()),
        );
        let parts: Vec<_> = stream.chunks(SEGMENT).collect();
        bad.push([parts[0], parts[2], parts[1], &stream[3 * SEGMENT..]].concat());
        bad.push([parts[0], &stream[2 * SEGMENT..]].concat());
        for stream in bad {
            assert_eq!(kind(read(&keyring, &stream, b"")), Decryption);
            let mut reader = keyring.reader(Cursor::new(&stream), b"");
            assert!(reader.rewind().and_then(|()| reader.read_to_end(&mut Vec::new())).is_err());
            assert!(reader.read(&mut [0]).is_err(), "a failure must not turn into the end");
        }
    }
}

#[test]
fn a_writer_that_is_dropped_leaves_no_whole_stream() {
    let keyring = small();
    for length in 0..200 {
        let mut stream = Vec::new();
        let mut writer = keyring.writer(&mut stream, b"").unwrap();
        writer.write_all(&data(length)).and_then(|()| writer.flush()).unwrap();
        drop(writer);
        assert_eq!(kind(read(&keyring, &stream, b"")), Decryption);
    }
}

#[test]
fn a_writer_whose_output_failed_cannot_finish() {
    struct FailsOnce(bool);
    impl Write for FailsOnce {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if std::mem::take(&mut self.0) {
                Err(io::Error::other("full"))
            } else {
                Ok(bytes.len())
            }
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut writer = small().writer(FailsOnce(true), b"").unwrap();
    assert!(writer.write_all(&data(100)).is_err());
    assert!(writer.write_all(b"more").is_err() && writer.finish().is_err());
}

#[test]
fn seeking_behaves_as_it_does_on_the_plaintext() {
    let (keyring, mut rng) = (small(), fastrand::Rng::with_seed(1));
    for length in [0, 1, 24, 25, 72, 500, 100_000] {
        let mut input = Cursor::new([b"before", &write(&keyring, &data(length), b"")[..]].concat());
        input.set_position(6);
        let (mut ours, mut model) = (keyring.reader(input, b""), Cursor::new(data(length)));
        let reach = length as i64 + 20;
        for _ in 0..300 {
            let count = rng.u64(..120);
            let take = |reader: &mut dyn Read| {
                let mut bytes = Vec::new();
                reader.take(count).read_to_end(&mut bytes).unwrap();
                bytes
            };
            assert_eq!(take(&mut ours), take(&mut model));
            let to = match rng.u8(..3) {
                0 => SeekFrom::Start(rng.u64(..reach as u64)),
                1 => SeekFrom::Current(rng.i64(-100..100)),
                _ => SeekFrom::End(rng.i64(-reach..20)),
            };
            assert_eq!(ours.seek(to).ok(), model.seek(to).ok());
            assert_eq!(ours.stream_position().unwrap(), model.position());
        }
    }
}

#[test]
fn the_length_of_a_cut_stream_is_not_reported() {
    let stream = write(&small(), &data(500), b"");
    let mut reader = small().reader(Cursor::new(&stream[..3 * SEGMENT]), b"");
    assert_eq!(reader.seek(SeekFrom::End(0)).unwrap_err().kind(), io::ErrorKind::InvalidData);
}

#[test]
fn keys_rotate_as_a_keyrings_do() {
    let first = StreamKeyring::generate().unwrap();
    let (old, mut keyset) = (write(&first, b"old", b""), first.keyset().clone());
    let (old_id, new_id) = (keyset.primary_id(), keyset.add_key().unwrap());
    let added = StreamKeyring::from_keyset(keyset.clone()).unwrap();
    assert_eq!(read(&first, &write(&added, b"same", b""), b"").unwrap(), b"same");

    keyset.promote(new_id).unwrap();
    let promoted = StreamKeyring::from_keyset(keyset.clone()).unwrap();
    let new = write(&promoted, b"new", b"");
    assert_eq!(read(&promoted, &old, b"").unwrap(), b"old");
    assert_eq!(read(&added, &new, b"").unwrap(), b"new");
    assert_eq!(kind(read(&first, &new, b"")), Decryption);

    keyset.disable(old_id).unwrap();
    let retired = StreamKeyring::from_keyset(keyset.clone()).unwrap();
    assert_says(read(&retired, &old, b""), &format!("key {old_id} is disabled"));
    assert_says(Keyring::from_keyset(keyset), "it is for streams");
    assert_says(
        StreamKeyring::from_keyset(Keyring::generate().unwrap().keyset().clone()),
        "AesGcmKey",
    );
}

#[test]
fn a_seek_does_not_forget_that_the_stream_is_damaged() {
    let mut stream = write(&small(), &data(500), b"");
    stream[2 * SEGMENT] ^= 1;
    let mut reader = small().reader(Cursor::new(stream), b"");
    assert!(reader.read_to_end(&mut Vec::new()).is_err());
    assert!(reader.rewind().is_err());
}

/// Its `n`th read or seek fails.
struct FailsAt(i32, io::ErrorKind, Cursor<Vec<u8>>);

impl FailsAt {
    fn input(&mut self) -> io::Result<&mut Cursor<Vec<u8>>> {
        self.0 -= 1;
        if self.0 == 0 { Err(self.1.into()) } else { Ok(&mut self.2) }
    }
}

impl Read for FailsAt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input()?.read(buffer)
    }
}

impl Seek for FailsAt {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input()?.seek(to)
    }
}

#[test]
fn a_reader_goes_on_after_its_input_failed() {
    let stream = write(&small(), &data(500), b"");
    let reader = |n, kind| small().reader(FailsAt(n, kind, Cursor::new(stream.clone())), b"");
    assert_eq!(reader(1, io::ErrorKind::Interrupted).read(&mut [0]).unwrap(), 1);
    let error = reader(1, io::ErrorKind::TimedOut).read(&mut [0]).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::TimedOut);

    for n in 1..20 {
        let (mut reader, mut rest) = (reader(n, io::ErrorKind::TimedOut), Vec::new());
        let to = SeekFrom::Start(3);
        reader.seek(to).or_else(|_| reader.seek(to)).unwrap();
        reader.read_to_end(&mut rest).or_else(|_| reader.read_to_end(&mut rest)).unwrap();
        assert_eq!(rest, data(500)[3..], "{n}");
    }
}
