//! A property that needs the parsed value. It exists only under `cargo fuzz`.

use super::DelegatingPasswordEncoder;
use super::record::Route;
use crate::password::algorithms::Kdf;
use crate::password::encoders::encoder::Format;
use crate::password::hash::Hash;

impl DelegatingPasswordEncoder {
    /// Panics unless what `stored` parses to prints and parses back the same, in each text that can
    /// hold it: its own encoder's, and Argon2's.
    pub fn assert_prints_back(&self, stored: &str) {
        let Ok(record) = super::reader::read(stored, &self.parts.config) else { return };
        let Some(hash) = record.first().check.hash() else { return };
        let argon2 = &self.parts.config.wrapper.0.format;
        if let Route::Id(id) = &record.first().route {
            let format = &self.parts.config.resolver.encoders[id].scheme.as_ref().unwrap().format;
            assert_eq!(format.parse(&format.print(hash).unwrap()).as_ref(), Ok(hash));
        }
        if matches!(&hash.derivation.kdf, Kdf::Argon2(kdf) if kdf.data.is_empty()) {
            let outer = Hash::of(hash.derivation.clone(), hash.digest.clone());
            assert_eq!(argon2.parse(&argon2.print(hash).unwrap()), Ok(outer));
        }
    }
}
