//! `Encrypted` in serde: a string of hex, in every format.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Encrypted;

impl<T> Serialize for Encrypted<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de, T> Deserialize<'de> for Encrypted<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // The format's own error would quote what it found, which may be the value in the clear.
        let text = String::deserialize(deserializer).map_err(|_| {
            de::Error::custom("an encrypted field must be a string of hex or base64")
        })?;
        text.parse().map_err(de::Error::custom)
    }
}
