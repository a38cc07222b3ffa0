use std::hint::black_box;

use aes_gcm::aead::consts::U16;
use aes_gcm::{AeadInOut, AesGcm, KeyInit};
use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use aws_lc_rs::cipher::{
    AES_256, DecryptionContext, EncryptionContext, PaddedBlockDecryptingKey,
    PaddedBlockEncryptingKey, UnboundCipherKey,
};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, InnerIvInit};
use openssl::cipher::Cipher;
use openssl::cipher_ctx::CipherCtx;
use saltspring::encrypt::*;

use crate::{Target, compare};

const KEY: [u8; 32] = [1; 32];
const SALT: &str = "5c0744940b5c369b";
const SIZES: [(&str, usize); 3] = [("64 bytes", 64), ("1 KiB", 1 << 10), ("1 MiB", 1 << 20)];

pub fn run() {
    let stronger = Encryptors::stronger("password", SALT).unwrap();
    let keyring = Keyring::generate().unwrap();
    for size in SIZES {
        gcm("`stronger`", &stronger, size);
        gcm("`Keyring`", &keyring, size);
        cbc(size);
    }
    large(&stronger);

    let (delux, text) = (Encryptors::delux("password", SALT).unwrap(), "x".repeat(1 << 10));
    let bytes = || repeat(1000, || stronger.encrypt(text.as_bytes()).unwrap());
    let hex = || repeat(1000, || delux.encrypt(&text).unwrap());
    compare("`delux`, 1 KiB; `stronger`", (201, 1000), Target::AtMost(1.3), hex, bytes);
    threads(&stronger);
}

fn threads(shared: &AesGcmBytesEncryptor) {
    const CALLS: usize = 40_000;
    let run_on = |encryptors: &[&AesGcmBytesEncryptor]| {
        std::thread::scope(|scope| {
            for encryptor in encryptors {
                let calls = CALLS / encryptors.len();
                scope.spawn(move || repeat(calls, || encryptor.encrypt(&[7; 1 << 10]).unwrap()));
            }
        });
    };
    let name = "one shared encryptor, 1 KiB, two threads";
    let ours = || run_on(&[shared, shared]);
    let target = Target::TimesFaster(1.8);
    compare(&format!("{name}; one thread"), (101, CALLS), target, ours, || run_on(&[shared]));
    // The control: it tells the cost of sharing from that of a busy host.
    let other = Encryptors::stronger("password", SALT).unwrap();
    compare(&format!("{name}; an encryptor each"), (101, CALLS), Target::None, ours, || {
        run_on(&[shared, &other])
    });
}

fn large(stronger: &AesGcmBytesEncryptor) {
    let (plaintext, mut buffer) = (vec![7; 1 << 20], vec![7; 1 << 20]);
    let ours = || stronger.encrypt(&plaintext).unwrap();
    let plain = AesGcm::<aes_gcm::aes::Aes256, U16>::new(&KEY.into());
    compare("`stronger`, 1 MiB; plain crate in place", (401, 1), Target::None, ours, || {
        plain.encrypt_inout_detached(&[0; 16].into(), &[], (&mut buffer[..]).into()).unwrap()
    });
    let mut context = openssl_context();
    compare("`stronger`, 1 MiB; OpenSSL", (401, 1), Target::None, ours, || {
        openssl_seal(&mut context, &[0; 16], &plaintext)
    });
    let aws = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &KEY).unwrap());
    compare("`stronger`, 1 MiB; AWS-LC in place", (401, 1), Target::None, ours, || {
        aws.seal_in_place_separate_tag(
            Nonce::assume_unique_for_key([0; 12]),
            Aad::empty(),
            &mut buffer,
        )
        .unwrap()
    });
}

/// Compares `ours`, built with `fast-gcm`, to AWS-LC's safe calls. They do the same work: an IV from the
/// system, and a result in a new buffer. Their IV has 12 bytes, as they take no other.
fn gcm(name: &str, ours: &dyn BytesEncryptor, (size, length): (&str, usize)) {
    const HEADER: usize = 5 + 12;
    let (plaintext, calls) = (vec![7; length], calls_for(length));
    let aws = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &KEY).unwrap());
    let nonce = |frame: &[u8]| Nonce::try_assume_unique_for_key(&frame[5..HEADER]).unwrap();
    let seal = || {
        let mut frame = Vec::with_capacity(HEADER + length + 16);
        frame.resize(HEADER, 0);
        getrandom::fill(&mut frame[5..]).unwrap();
        frame.extend_from_slice(&plaintext);
        let tag = aws.seal_in_place_separate_tag(nonce(&frame), Aad::empty(), &mut frame[HEADER..]);
        frame.extend_from_slice(tag.unwrap().as_ref());
        frame
    };
    let open = |frame: &[u8]| {
        let mut body = frame[HEADER..].to_vec();
        aws.open_in_place(nonce(frame), Aad::empty(), &mut body).unwrap();
        body
    };
    compare(
        &format!("{name}, encrypting {size}; AWS-LC"),
        (401, calls),
        Target::AtMost(1.1),
        || repeat(calls, || ours.encrypt(&plaintext).unwrap()),
        || repeat(calls, seal),
    );
    let (our_frame, their_frame) = (ours.encrypt(&plaintext).unwrap(), seal());
    compare(
        &format!("{name}, decrypting {size}; AWS-LC"),
        (401, calls),
        Target::AtMost(if length == 64 { 1.3 } else { 1.1 }),
        || repeat(calls, || ours.decrypt(&our_frame).unwrap()),
        || repeat(calls, || open(&their_frame)),
    );
}

fn cbc((size, length): (&str, usize)) {
    let (plaintext, calls) = (vec![7; length], calls_for(length));
    let ours = AesCbcBytesEncryptor::with_key(&KEY).unwrap();
    let key = || UnboundCipherKey::new(&AES_256, &KEY).unwrap();
    let encrypting = PaddedBlockEncryptingKey::cbc_pkcs7(key()).unwrap();
    let decrypting = PaddedBlockDecryptingKey::cbc_pkcs7(key()).unwrap();
    let seal = || {
        let (mut iv, mut body) = ([0; 16], Vec::with_capacity(length + 16));
        getrandom::fill(&mut iv).unwrap();
        body.extend_from_slice(&plaintext);
        encrypting.less_safe_encrypt(&mut body, EncryptionContext::Iv128(iv.into())).unwrap();
        (iv, body)
    };
    let frame = ours.encrypt(&plaintext).unwrap();
    let open = || {
        let (iv, body) = frame.split_first_chunk::<16>().unwrap();
        let mut body = body.to_vec();
        let opened = decrypting.decrypt(&mut body, DecryptionContext::Iv128(iv.into()));
        let length = opened.unwrap().len();
        body.truncate(length);
        body
    };
    assert_eq!(open(), plaintext);
    compare(
        &format!("`standard`, encrypting {size}; AWS-LC"),
        (401, calls),
        Target::None,
        || repeat(calls, || ours.encrypt(&plaintext).unwrap()),
        || repeat(calls, seal),
    );
    compare(
        &format!("`standard`, decrypting {size}; AWS-LC"),
        (401, calls),
        Target::None,
        || repeat(calls, || ours.decrypt(&frame).unwrap()),
        || repeat(calls, open),
    );
    let plain = aes_gcm::aes::Aes256::new(&KEY.into());
    let open_plainly = || {
        let (iv, body) = frame.split_first_chunk::<16>().unwrap();
        let (mode, mut body) = (cbc::Decryptor::inner_iv_init(&plain, iv.into()), body.to_vec());
        let length = mode.decrypt_padded::<Pkcs7>(&mut body).unwrap().len();
        body.truncate(length);
        body
    };
    compare(
        &format!("`standard`, decrypting {size}; plain crate"),
        (401, calls),
        Target::None,
        || repeat(calls, || ours.decrypt(&frame).unwrap()),
        || repeat(calls, open_plainly),
    );
}

/// Enough calls in each sample that reading the clock does not count.
fn calls_for(length: usize) -> usize {
    if length > 1 << 10 { 1 } else { 1000 }
}

fn openssl_context() -> CipherCtx {
    let mut context = CipherCtx::new().unwrap();
    context.encrypt_init(Some(Cipher::aes_256_gcm()), Some(&KEY), None).unwrap();
    context.set_iv_length(16).unwrap();
    context
}

/// The IV, the ciphertext and the tag in a new buffer, as ours gives them.
fn openssl_seal(context: &mut CipherCtx, iv: &[u8], plaintext: &[u8]) -> Vec<u8> {
    let mut frame = vec![0; iv.len() + plaintext.len() + 16];
    let (head, rest) = frame.split_at_mut(iv.len());
    head.copy_from_slice(iv);
    context.encrypt_init(None, None, Some(iv)).unwrap();
    let length = context.cipher_update(plaintext, Some(rest)).unwrap();
    context.cipher_final(&mut rest[length..]).unwrap();
    context.tag(&mut rest[length..]).unwrap();
    frame
}

fn repeat<T>(count: usize, work: impl Fn() -> T) {
    (0..count).for_each(|_| drop(black_box(work())));
}
