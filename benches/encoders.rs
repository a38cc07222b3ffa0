//! Every password encoder, and the sweep of bcrypt's strength.
#![allow(missing_docs)]

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use saltspring::password::*;

const PASSWORD: &str = "correct horse";

fn verify(c: &mut Criterion) {
    let ids = "bcrypt argon2 argon2@SpringSecurity_v5_8 scrypt scrypt@SpringSecurity_v5_8 pbkdf2 \
               pbkdf2@SpringSecurity_v5_8 sha256 MD4 MD5 SHA-1 SHA-256 ldap noop owasp-argon2 \
               owasp-scrypt owasp-pbkdf2";
    let builder = DelegatingPasswordEncoder::spring()
        .to_builder()
        .encoder("owasp-argon2", Argon2PasswordEncoder::owasp())
        .encoder("owasp-scrypt", ScryptPasswordEncoder::owasp())
        .encoder("owasp-pbkdf2", Pbkdf2PasswordEncoder::owasp());
    let mut group = c.benchmark_group("matches");
    group.sampling_mode(SamplingMode::Flat);
    for id in ids.split(' ') {
        let encoder = builder.clone().encode_with(id).build().unwrap();
        let stored = encoder.encode(PASSWORD).unwrap();
        group.bench_function(id, |b| b.iter(|| assert!(encoder.matches(PASSWORD, &stored))));
    }
}

fn bcrypt(c: &mut Criterion) {
    let mut group = c.benchmark_group("bcrypt");
    group.sampling_mode(SamplingMode::Flat);
    for strength in 4..=14 {
        let encoder = BcryptPasswordEncoder::builder().strength(strength).build().unwrap();
        let stored = encoder.encode(PASSWORD).unwrap();
        group.bench_function(BenchmarkId::new("single", strength), |b| {
            b.iter(|| assert!(encoder.matches(PASSWORD, &stored)))
        });
        group.bench_function(BenchmarkId::new("four", strength), |b| {
            b.iter(|| encoder.verify_batch(&[(PASSWORD, &stored); 4]))
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = verify, bcrypt
}
criterion_main!(benches);
