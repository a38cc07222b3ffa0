//! The bcrypt kernel against the `bcrypt` crate, in mixed batches.
#![no_main]

use saltspring::password::BcryptPasswordEncoder;

libfuzzer_sys::fuzz_target!(|batch: Vec<([u8; 16], bool, bool, Vec<u8>)>| {
    let encoder = BcryptPasswordEncoder::builder().allow_empty_password(true).build().unwrap();
    let (mut pairs, mut expected) = (Vec::new(), Vec::new());
    for (salt, costlier, is_wrong, mut password) in batch.into_iter().take(5) {
        let stored =
            bcrypt::hash_with_salt(&password, 4 + u32::from(costlier), salt).unwrap().to_string();
        if is_wrong {
            password.push(b'x');
        }
        expected.push(!is_wrong || bcrypt::verify(&password, &stored).unwrap());
        pairs.push((password, stored));
    }
    assert_eq!(
        encoder.verify_batch(&pairs).iter().map(Result::is_ok).collect::<Vec<_>>(),
        expected
    );
});
