//! Salts and keys from text.

use saltspring::encrypt::*;

use crate::common::assert_says;

#[test]
fn a_bad_salt_is_told_where_it_is_wrong() {
    for (salt, fault) in [
        ("", "is empty"),
        ("5c07g4", "character 5 "),
        ("0x5c07", "character 2 "),
        ("5c07g", "character 5 "),
        ("5cé7", "character 3 "),
        ("5c074", "odd number of digits (5)"),
    ] {
        assert_says(Encryptors::stronger("password", salt), fault);
    }
}
