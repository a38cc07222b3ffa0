//! Declared columns: whatever loads stores only what it opens again, and a changed ciphertext never opens.
#![no_main]

use saltspring::Settings;
use saltspring::columns::{AsCell, Column, ColumnValue};
use saltspring::keygen::SecretKey;
use saltspring_fuzz::{KEYRING, UNGUESSABLE, is_self_contained};

const KEYS: &str = "keys.keyring.env = 'K'\n[columns.'t.v']\n";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(end) = data.iter().position(|&byte| byte == 0) else { return };
    let (Ok(keys), value) = (str::from_utf8(&data[..end]), &data[end + 1..]) else { return };
    // These cost a deliberate amount of work, which would all go to key derivation.
    if !is_self_contained(keys) || keys.contains("iterations") {
        return;
    }
    let Ok(settings) = Settings::from_toml(&format!("{KEYS}{keys}")) else { return };
    // The declaration may name neither key.
    let _ = settings.keys().insert_keyring("K", KEYRING.clone());
    let _ = settings.keys().insert_index_key("I", SecretKey::from_bytes(&[7; 32]).unwrap());
    if let Ok(column) = settings.column::<Vec<u8>>("t.v") {
        round_trip(&column, value, value.to_vec());
    }
    if let (Ok(column), Ok(text)) = (settings.column::<String>("t.v"), str::from_utf8(value)) {
        round_trip(&column, value, text.to_owned());
        let shown = format!("{:?}", column.store(1, format!("{text}{}", *UNGUESSABLE)));
        assert!(!shown.contains(&*UNGUESSABLE));
    }
    if let Ok(column) = settings.column::<i64>("t.v") {
        round_trip(&column, value, value.len() as i64);
    }
    if let Ok(column) = settings.column::<saltspring::encrypt::Json<serde_json::Value>>("t.v") {
        let json = saltspring::encrypt::Json(String::from_utf8_lossy(value).into());
        round_trip(&column, value, json);
    }
});

fn round_trip<T: ColumnValue + Clone + PartialEq + std::fmt::Debug>(
    column: &Column<T>,
    cell: &[u8],
    value: T,
) {
    // What opens as a cell is the same value once it has been stored.
    for value in column.open(1, cell).into_iter().chain([value]) {
        let Ok(stored) = column.store(1, value.clone()) else { continue };
        assert_eq!(column.open_with_from(1, &stored.value, &stored.from), Ok(value));
        let held = stored.value.as_cell().unwrap_or_default();
        let prefix = format!("01{:08x}", KEYRING.keyset().primary_id());
        // Plain text may begin so too.
        if held.starts_with(prefix.as_bytes())
            && held.len() >= 66
            && held.iter().all(u8::is_ascii_hexdigit)
        {
            assert!(column.open(1, &held[..held.len() - 2]).is_err());
        }
    }
}
