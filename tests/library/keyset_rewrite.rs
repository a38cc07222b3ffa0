//! A keyset that other tools share keeps all that a rewrite does not change.

use saltspring::encrypt::Keyset;
use serde_json::{Value, json};

use crate::common::{assert_says, file, vectors};
use crate::keyring::load;

fn from_tink() -> Value {
    vectors("tink-aead").swap_remove(0).0["keyset"].take()
}

/// Rotates to a new key, and checks that nothing else has changed.
#[track_caller]
fn assert_rotation_keeps(keyset: &Value, file: &[u8]) {
    let mut keys = Keyset::parse(file).unwrap();
    let (old, new) = (keys.primary_id(), keys.add_key().unwrap());
    keys.promote(new).unwrap();
    keys.disable(old).unwrap();
    let text = String::from_utf8(keys.expose_file()).unwrap();
    assert_eq!(load(&text).unwrap().expose_json(), text);

    let mut written: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(written["key"].as_array_mut().unwrap().pop().unwrap()["keyId"], new);
    let mut expected = keyset.clone();
    expected["primaryKeyId"] = json!(new);
    expected["key"][0]["status"] = json!("DISABLED");
    assert_eq!(written, expected);
}

/// Tink for Go refuses a whole keyset if any key lacks `keyData`, whatever the key's status.
#[test]
fn a_destroyed_key_keeps_its_key_data() {
    let whole = from_tink()["key"][1]["keyData"].take();
    let other_type = "type.googleapis.com/google.crypto.tink.AesSivKey";
    for data in [
        whole.clone(),
        json!({"typeUrl": whole["typeUrl"], "value": "", "keyMaterialType": "SYMMETRIC"}),
        json!({"typeUrl": other_type, "value": "not base64!"}),
        // Protobuf's JSON may leave out what is empty.
        json!({"typeUrl": whole["typeUrl"]}),
        json!({}),
        json!(null),
    ] {
        let mut keyset = from_tink();
        keyset["key"][1]["status"] = json!("DESTROYED");
        keyset["key"][1]["keyData"] = data;
        assert_rotation_keeps(&keyset, keyset.to_string().as_bytes());

        let mut keys = Keyset::parse(keyset.to_string()).unwrap();
        assert_says(keys.enable(keys.keys()[1].id), "was destroyed");
        assert!(!format!("{keys:?}").contains(whole["value"].as_str().unwrap()));

        keyset["key"][1].as_object_mut().unwrap().remove("keyData");
        assert_rotation_keeps(&keyset, keyset.to_string().as_bytes());
    }
}

#[test]
fn a_live_key_still_needs_its_type_and_value() {
    for field in ["typeUrl", "value"] {
        let mut keyset = from_tink();
        keyset["key"][1]["keyData"].as_object_mut().unwrap().remove(field);
        assert_says(load(keyset.to_string()), field);
    }
}

#[test]
fn unknown_fields_and_unusual_values_are_kept_in_every_encoding() {
    let mut keyset = from_tink();
    keyset["owner \"é\""] = json!({"team": "Zürich 密 🔑", "key": [1, null]});
    keyset["key"][0]["created"] = json!("2024-05-01");
    keyset["key"][0]["keyData"]["origin"] = json!(["hsm", 2]);
    keyset["key"][1]["outputPrefixType"] = json!("CRUNCHY");
    keyset["key"][1]["keyData"]["keyMaterialType"] = json!("UNKNOWN_KEYMATERIAL");
    keyset["key"][2]["outputPrefixType"] = json!("LEGACY");
    // A key whose message spells out its version, 0.
    keyset["key"][2]["keyData"]["value"] = json!("CAAaEAAAAAAAAAAAAAAAAAAAAAA=");

    let marked = format!("\u{feff}{keyset}");
    for text in [keyset.to_string(), marked.clone()] {
        assert_rotation_keeps(&keyset, text.as_bytes());
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_rotation_keeps(
                &keyset,
                &text.encode_utf16().flat_map(bytes).collect::<Vec<_>>(),
            );
        }
    }
    let utf32: Vec<_> = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    assert_rotation_keeps(&keyset, &utf32);
}

#[test]
fn a_file_in_a_code_page_still_loads() {
    let file = [b"{\"note\": \"Z\xfcrich\",", &from_tink().to_string().as_bytes()[1..]].concat();
    assert!(load(file).unwrap().expose_json().contains("Z?rich"));
}

#[test]
fn fields_keep_their_order_and_their_text() {
    let sample = String::from_utf8(file("samples/keyring.json")).unwrap();
    let edited = sample
        .replacen("{\n", "{\n  \"z\": 1.50,\n  \"a\": 123456789012345678901234567890,\n", 1)
        .replace("      \"keyId\"", "      \"note\": \"\\u00e9\",\n      \"keyId\"");
    for text in [sample, edited] {
        assert_eq!(load(&text).unwrap().expose_json(), text);
    }
}
