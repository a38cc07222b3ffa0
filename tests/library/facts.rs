//! What `inspect` tells a program.

use saltspring::password::legacy::NoOpPasswordEncoder;
use saltspring::password::*;

use crate::fixtures::*;

#[test]
fn inspect_gives_typed_facts() {
    let encoder = cheap().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    let facts = |encoder: &DelegatingPasswordEncoder, stored: &str| {
        let info = encoder.inspect(stored).unwrap();
        (info.origin, info.plain_text, info.assumes_settings)
    };
    let id = |id: &str| HashOrigin::Id(id.to_owned());
    let silent = format!("{{pbkdf2}}{}", "0".repeat(80));
    assert_eq!(facts(&encoder, "{noop}pw"), (id("noop"), true, false));
    assert_eq!(facts(&encoder, "pw"), (HashOrigin::Fallback, true, false));
    assert_eq!(facts(&encoder, &silent), (id("pbkdf2"), false, true));
    assert_eq!(facts(&encoder, "{sealed}v1$AAAA"), (HashOrigin::Sealed, false, false));
    let wrapped = encoder.wrap("pw").unwrap().unwrap();
    assert_eq!(facts(&encoder, &wrapped), (HashOrigin::Wrapped, false, false));
    #[cfg(feature = "foreign")]
    assert_eq!(facts(&encoder, "$1$$I2o9Z7NcvQAKp7wyCTlia0").0, HashOrigin::Foreign("md5-crypt"));

    let told = cheap().encoder("pbkdf2", Pbkdf2PasswordEncoder::spring_v5_5()).build().unwrap();
    assert_eq!(facts(&told, &silent), (id("pbkdf2"), false, false));
}
