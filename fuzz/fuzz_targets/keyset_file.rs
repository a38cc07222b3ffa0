//! Keysets in every form, in the clear and under a master key.
#![no_main]

use std::io::{Read, Write};

use saltspring::encrypt::*;
use saltspring_fuzz::KEYRING;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let opened = Keyset::parse_encrypted(data, &*KEYRING);
    let Ok(keyset) = Keyset::parse(data).or(opened) else { return };
    let file = keyset.expose_file();
    assert_eq!(Keyset::parse(&file).unwrap().expose_file(), file);
    assert_eq!(Keyset::parse(keyset.expose_for_master()).unwrap().keys(), keyset.keys());
    let again = Keyset::parse_encrypted(keyset.encrypt(&*KEYRING).unwrap(), &*KEYRING).unwrap();
    assert_eq!(Keyset::parse(again.expose_file()).unwrap().keys(), keyset.keys());
    if let Ok(keyring) = Keyring::from_keyset(keyset.clone()) {
        assert_eq!(keyring.decrypt(&keyring.encrypt(data).unwrap()).unwrap(), data);
    }
    if let Ok(keyring) = StreamKeyring::from_keyset(keyset) {
        let (mut writer, mut read) = (keyring.writer(Vec::new(), b"").unwrap(), Vec::new());
        writer.write_all(data).unwrap();
        keyring.reader(&writer.finish().unwrap()[..], b"").read_to_end(&mut read).unwrap();
        assert_eq!(read, data);
    }
});
