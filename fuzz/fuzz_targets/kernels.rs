//! Every kernel that this processor can run, against its reference crate.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: ([u8; 8], Vec<[Vec<u8>; 3]>)| {
    let (choices, texts) = input;
    saltspring::password::assert_kernels_agree(choices, &texts[..texts.len().min(9)]);
});
