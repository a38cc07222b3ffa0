//! What `inspect` tells a program.

use saltspring::password::legacy::NoOpPasswordEncoder;
use saltspring::password::*;

use crate::fixtures::*;

#[test]
fn inspect_gives_typed_facts() {
    let encoder = cheap().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    let facts = |encoder: &DelegatingPasswordEncoder, stored: &str| {
        let info = encoder.inspect(stored).unwrap();
        (info.format, info.algorithm == "plain text", info.assumes_settings)
    };
    let id = |id: &str| format!("{{{id}}}");
    let silent = format!("{{pbkdf2}}{}", "0".repeat(80));
    assert_eq!(facts(&encoder, "{noop}pw"), (id("noop"), true, false));
    assert_eq!(facts(&encoder, "pw"), ("fallback".to_owned(), true, false));
    assert_eq!(facts(&encoder, &silent), (id("pbkdf2"), false, true));
    assert_eq!(facts(&encoder, "{sealed}v1$AAAA"), ("{sealed}".to_owned(), false, false));
    let wrapped = encoder.wrap("pw").unwrap().unwrap();
    assert_eq!(facts(&encoder, &wrapped), ("{wrapped}".to_owned(), false, false));
    #[cfg(feature = "foreign")]
    assert_eq!(facts(&encoder, "$1$$I2o9Z7NcvQAKp7wyCTlia0").0, "md5-crypt".to_owned());

    let told = cheap().encoder("pbkdf2", Pbkdf2PasswordEncoder::spring_v5_5()).build().unwrap();
    assert_eq!(facts(&told, &silent), (id("pbkdf2"), false, false));
}

#[test]
fn inspect_names_plain_text_and_reckons_a_kinds_time() {
    let encoder = cheap().build().unwrap();
    let plain = encoder.inspect("{noop}pw").unwrap();
    assert_eq!((&*plain.algorithm, &*plain.cost), ("plain text", "none"));
}
