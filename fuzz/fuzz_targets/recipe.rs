//! Recipes: a layout, an expression, a stored value and its salt, a line each.
#![no_main]

use std::sync::LazyLock;

use saltspring::ErrorKind;
use saltspring::password::*;
use saltspring_fuzz::{UNGUESSABLE, cheap};

/// Made at run time, so that the fuzzer cannot copy it anywhere else.
static SECRET: LazyLock<String> = LazyLock::new(|| UNGUESSABLE.chars().rev().collect());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = str::from_utf8(data) else { return };
    let mut lines = text.split('\n');
    let [layout, expression, stored, salt] = [(); 4].map(|()| lines.next().unwrap_or_default());
    let builder = HashSource::recipe("old", layout).secret(if expression.contains("secret") {
        &**SECRET
    } else {
        ""
    });
    let builder = if layout.contains("{known") {
        builder.password(expression)
    } else {
        builder.hash(expression)
    };
    let source = match builder.build() {
        Ok(source) => source,
        Err(error) => return assert!(!error.to_string().contains(&*SECRET)),
    };
    // Its layout may be one that no value can reach.
    let Ok(encoder) = cheap().source(source).build() else { return };
    let stored = with_salt(stored, salt);
    encoder.assert_prints_back(&stored);
    let refusal = encoder.verify(&UNGUESSABLE, &stored).unwrap_err();
    let Ok(info) = encoder.inspect(&stored) else { return };
    if info.over_limit.is_none() && !info.lacks_source {
        // Whatever parses within the limits can be computed, unless the password is too much for it.
        assert!(matches!(refusal.kind(), ErrorKind::Mismatch | ErrorKind::InvalidPassword));
    }
    match encoder.wrap(&stored) {
        Ok(Some(wrapped)) => {
            encoder.assert_is_wrap(&stored, &wrapped);
            assert!(!wrapped.contains(&*SECRET) && !encoder.matches(&UNGUESSABLE, &wrapped));
        }
        Ok(None) => assert!(!info.wrappable),
        Err(error) => assert_eq!(error.kind(), ErrorKind::LimitExceeded),
    }
});
