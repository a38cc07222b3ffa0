//! Whatever is given out can be read back by the same settings.

use saltspring::password::*;

use crate::fixtures::*;

#[test]
fn a_general_limit_leaves_an_encoders_other_limits_alone() {
    let with_limit = |cost| bcrypt(4).to_builder().limits(Limits::default().max_bcrypt_cost(cost));
    let stored = |cost| format!("{{bcrypt}}$2a${cost:02}${}", ".".repeat(53));
    let is_within = |own, general: Limits, cost| {
        let encoder = cheap().encoder("bcrypt", with_limit(own).build().unwrap()).limits(general);
        encoder.build().unwrap().inspect(&stored(cost)).unwrap().over_limit.is_none()
    };
    for other in [Limits::default().max_password_bytes(99), Limits::default().max_rounds(9)] {
        assert!(is_within(18, other.clone(), 18) && !is_within(18, other.clone(), 19));
        assert!(is_within(5, other.clone(), 5) && !is_within(5, other, 6));
    }
    // The same limit, stated for every format, comes first: even where that is the default.
    let general = Limits::default().max_bcrypt_cost(16);
    assert!(is_within(5, general.clone(), 16) && !is_within(18, general.clone(), 17));
    assert_eq!(general, Limits::default());
}
