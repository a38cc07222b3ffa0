//! Hashes that look like anyone's and are not, and dialects of the foreign formats.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

#[test]
fn every_row_matches_plain_and_wrapped_or_says_why_not() {
    for row in vectors("more-logins") {
        let builder = match row.0["source"]["system"].as_str() {
            Some("wordpress") => cheap().source(HashSource::wordpress()),
            Some("drupal") => cheap().source(HashSource::drupal()),
            _ => cheap(),
        };
        let (encoder, password, stored) =
            (builder.build().unwrap(), row.text("password"), row.text("stored"));
        if let Some(words) = row.0["says"].as_str() {
            assert_says(encoder.verify(password, stored), words);
            continue;
        }
        for value in [Some(stored.to_owned()), encoder.wrap(stored).unwrap()].iter().flatten() {
            assert_eq!(encoder.verify(password, value), Ok(()), "{row:?}");
            assert_eq!(kind(encoder.verify("other", value)), Mismatch, "{row:?}");
        }
    }
}

#[test]
fn the_wordpress_and_drupal_sources_read_their_labelled_hashes_too() {
    let rows = vectors("foreign-hashes");
    for (source, start) in [
        (HashSource::wordpress(), "$wp$"),
        (HashSource::wordpress(), "$P$"),
        (HashSource::drupal(), "$P$"),
    ] {
        let encoder = DelegatingPasswordEncoder::builder().source(source).build().unwrap();
        let row = rows.iter().find(|row| row.text("encoded").starts_with(start)).unwrap();
        assert!(encoder.matches(&format!("{} ", row.text("password")), row.text("encoded")));
    }
}

#[test]
fn a_long_aspnet_key_is_refused_wherever_a_cut_shows() {
    let rows = vectors("more-logins");
    let row = rows.iter().find(|row| row.text("kind") == "aspnet-v3-key-64").unwrap();
    let (encoder, stored) = (cheap().build().unwrap(), row.text("stored"));
    let matching =
        (0..stored.len()).filter(|&length| encoder.matches("heron 19", &stored[..length]));
    // Keys of 16 and of 40 bytes, which end without padding.
    assert_eq!(matching.collect::<Vec<_>>(), [60, 92]);
}

#[test]
fn dovecots_suffixes_encode_the_whole_text() {
    let encoder = cheap().build().unwrap();
    let md5_crypt = const_hex::encode("$1$$I2o9Z7NcvQAKp7wyCTlia0");
    let argon2 = const_hex::encode(argon2(8, 1).encode("password").unwrap());
    for scheme in ["CRYPT.HEX", "md5-crypt.hex", "MD5.HEX"] {
        assert!(encoder.matches("password", &format!("{{{scheme}}}{md5_crypt}")), "{scheme}");
    }
    assert!(encoder.matches("password", &format!("{{ARGON2ID.HEX}}{argon2}")));
    assert_says(encoder.verify("password", "{CRYPT.OCT}044"), "suffix");
}
