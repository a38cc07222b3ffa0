//! Every encryptor.
#![allow(missing_docs)]

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use saltspring::encrypt::*;

const SALT: &str = "5c0744940b5c369b";

fn bytes(c: &mut Criterion) {
    let (key, aes_sizes) = (RsaKey::generate(2048).unwrap(), &[64, 1 << 10, 1 << 20][..]);
    let encryptors: [(_, Box<dyn BytesEncryptor>, _); 8] = [
        ("stronger", Box::new(Encryptors::stronger("password", SALT).unwrap()), aes_sizes),
        ("standard", Box::new(Encryptors::standard("password", SALT).unwrap()), aes_sizes),
        ("keyring", Box::new(Keyring::generate().unwrap()), aes_sizes),
        ("queryable", Box::new(Encryptors::insecure_queryable("password", SALT).unwrap()), &[64]),
        ("gcm-128", Box::new(AesGcmBytesEncryptor::with_key(&[1; 16]).unwrap()), &[64]),
        ("cbc-128", Box::new(AesCbcBytesEncryptor::with_key(&[1; 16]).unwrap()), &[64]),
        ("rsa-secret", Box::new(RsaSecretEncryptor::oaep_gcm(key.clone())), &[64]),
        ("rsa-raw", Box::new(RsaRawEncryptor::spring(key)), &[64]),
    ];
    for (name, encryptor, sizes) in encryptors {
        let mut group = c.benchmark_group(name);
        for &size in sizes {
            let plaintext = vec![7; size];
            let ciphertext = encryptor.encrypt(&plaintext).unwrap();
            group.throughput(Throughput::Bytes(size as u64));
            group.bench_function(BenchmarkId::new("encrypt", size), |b| {
                b.iter(|| encryptor.encrypt(&plaintext).unwrap())
            });
            group.bench_function(BenchmarkId::new("decrypt", size), |b| {
                b.iter(|| encryptor.decrypt(&ciphertext).unwrap())
            });
        }
    }
}

fn text(c: &mut Criterion) {
    let delux = Encryptors::delux("password", SALT).unwrap();
    let base64 = Base64EncodingTextEncryptor::new(Encryptors::stronger("password", SALT).unwrap());
    let text = Encryptors::text("password", SALT).unwrap();
    let plaintext = "x".repeat(1 << 10);
    for (name, encryptor) in
        [("delux", &delux as &dyn TextEncryptor), ("base64", &base64), ("text", &text)]
    {
        let ciphertext = encryptor.encrypt(&plaintext).unwrap();
        let mut group = c.benchmark_group(name);
        group.bench_function("encrypt/1024", |b| b.iter(|| encryptor.encrypt(&plaintext).unwrap()));
        group
            .bench_function("decrypt/1024", |b| b.iter(|| encryptor.decrypt(&ciphertext).unwrap()));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(500));
    targets = bytes, text
}
criterion_main!(benches);
