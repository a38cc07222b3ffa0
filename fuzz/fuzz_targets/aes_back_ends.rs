//! AWS-LC's AES-GCM and AES-CBC against the portable ones, with each length of key and IV.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: ([u8; 32], [u8; 16], u16, &[u8], &[u8])| {
    let (key, iv, fault, context, data) = input;
    saltspring::encrypt::assert_back_ends_agree(&key, &iv, context, data, fault.into());
});
