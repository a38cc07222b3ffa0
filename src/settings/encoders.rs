//! Builds an encoder from its table, whose keys are named for the methods of its builder.

use super::model::{self, Encoder};
use super::scope::{Scope, Set};
use crate::Result;
use crate::password::legacy::*;
use crate::password::*;

pub(super) const DIGESTS: &[(&str, DigestAlgorithm)] = &[
    ("MD4", DigestAlgorithm::Md4),
    ("MD5", DigestAlgorithm::Md5),
    ("SHA-1", DigestAlgorithm::Sha1),
    ("SHA-224", DigestAlgorithm::Sha224),
    ("SHA-256", DigestAlgorithm::Sha256),
    ("SHA-384", DigestAlgorithm::Sha384),
    ("SHA-512", DigestAlgorithm::Sha512),
];

const HMACS: &[(&str, Pbkdf2Algorithm)] = &[
    ("SHA-1", Pbkdf2Algorithm::Sha1),
    ("SHA-224", Pbkdf2Algorithm::Sha224),
    ("SHA-256", Pbkdf2Algorithm::Sha256),
    ("SHA-384", Pbkdf2Algorithm::Sha384),
    ("SHA-512", Pbkdf2Algorithm::Sha512),
];

pub(super) const ENCODINGS: &[(&str, TextEncoding)] =
    &[("hex", TextEncoding::Hex), ("base64", TextEncoding::Base64)];

const BCRYPT_VERSIONS: &[(&str, BcryptVersion)] =
    &[("2a", BcryptVersion::V2a), ("2b", BcryptVersion::V2b), ("2y", BcryptVersion::V2y)];

pub(super) const ARGON2_KEYS: &[&str] =
    &["memory_kib", "iterations", "parallelism", "salt_length", "hash_length", "limits"];
const BCRYPT_KEYS: &[&str] = &["strength", "version", "limits"];
const SCRYPT_KEYS: &[&str] =
    &["cpu_cost", "block_size", "parallelism", "salt_length", "key_length", "limits"];
const PBKDF2_KEYS: &[&str] =
    &["hmac", "iterations", "secret", "salt_length", "hash_length", "encoding"];
const DIGEST_KEYS: &[&str] = &["digest", "iterations", "salt_length", "encoding"];
pub(super) const PASSWORD4J_PBKDF2_KEYS: &[&str] =
    &["hmac", "iterations", "length_bits", "salt_length"];
pub(super) const PASSWORD4J_BALLOON_KEYS: &[&str] =
    &["digest", "space", "time", "parallelism", "delta", "salt_length"];

type Built = Result<Box<dyn PasswordEncoder>>;

/// `id` is the table's own name, which `like` defaults to. `preset` is what the preset has as `argon2`.
pub(super) fn build(
    table: &Encoder,
    scope: &Scope,
    id: &str,
    preset: &Argon2PasswordEncoder,
) -> Built {
    let argon2 = |start| (ARGON2_KEYS, boxed(argon2(table, scope, &start)));
    let pbkdf2 = |start| (PBKDF2_KEYS, boxed(pbkdf2(table, scope, &start)));
    let scrypt = |start| (SCRYPT_KEYS, boxed(scrypt(table, scope, &start)));
    let digest = |start| (DIGEST_KEYS, boxed(digest(table, scope, start)));
    let (keys, encoder): (&[&str], _) = match table.like.as_deref().unwrap_or(id) {
        "argon2" => argon2(preset.clone()),
        "argon2@SpringSecurity_v5_8" => argon2(Argon2PasswordEncoder::spring_v5_8()),
        "bcrypt" => (BCRYPT_KEYS, boxed(bcrypt(table, scope))),
        "pbkdf2" => pbkdf2(Pbkdf2PasswordEncoder::spring_v5_5()),
        "pbkdf2@SpringSecurity_v5_8" => pbkdf2(Pbkdf2PasswordEncoder::spring_v5_8()),
        "scrypt" => scrypt(ScryptPasswordEncoder::spring_v4_1()),
        "scrypt@SpringSecurity_v5_8" => scrypt(ScryptPasswordEncoder::spring_v5_8()),
        "password4j-pbkdf2" => (PASSWORD4J_PBKDF2_KEYS, boxed(password4j_pbkdf2(table, scope))),
        "password4j-balloon" => (PASSWORD4J_BALLOON_KEYS, boxed(password4j_balloon(table, scope))),
        "MD4" => digest(DigestAlgorithm::Md4),
        "MD5" => digest(DigestAlgorithm::Md5),
        "SHA-1" => digest(DigestAlgorithm::Sha1),
        "SHA-256" => digest(DigestAlgorithm::Sha256),
        "sha256" => (&["secret"], boxed(standard(table, scope))),
        "ldap" => (&["salt_length", "lower_case_prefix"], boxed(ldap(table, scope))),
        "noop" => (&[], boxed(Ok(NoOpPasswordEncoder::insecure()))),
        _ => {
            let problem = "must name the settings to start from: one of Spring's ids, such as \
                           \"bcrypt\", or \"password4j-pbkdf2\" or \"password4j-balloon\"";
            return Err(scope.error("like", problem));
        }
    };
    // A misspelt key is the likelier cause of a builder's error, so it is reported first.
    scope.check_keys(table.keys(), &[&["like"], keys].concat())?;
    encoder
}

fn boxed(encoder: Result<impl PasswordEncoder + 'static>) -> Built {
    Ok(Box::new(encoder?))
}

pub(super) fn limits(table: &model::Limits) -> Limits {
    Limits::default()
        .set(table.max_password_bytes, Limits::max_password_bytes)
        .set(table.max_stored_bytes, Limits::max_stored_bytes)
        .set(table.max_bcrypt_cost, Limits::max_bcrypt_cost)
        .set(table.max_memory_bytes, Limits::max_memory_bytes)
        .set(table.max_memory_work_bytes, Limits::max_memory_work_bytes)
        .set(table.max_rounds, Limits::max_rounds)
}

pub(super) fn argon2(
    table: &Encoder,
    scope: &Scope,
    start: &Argon2PasswordEncoder,
) -> Result<Argon2PasswordEncoder> {
    let builder = (start.to_builder())
        .set(table.memory_kib, Argon2Builder::memory_kib)
        .set(table.iterations, Argon2Builder::iterations)
        .set(table.parallelism, Argon2Builder::parallelism)
        .set(table.salt_length, Argon2Builder::salt_length)
        .set(table.hash_length, Argon2Builder::hash_length)
        .set(table.limits.as_ref().map(limits), Argon2Builder::limits);
    scope.built(builder.build())
}

pub(super) fn password4j_pbkdf2(
    table: &Encoder,
    scope: &Scope,
) -> Result<Pbkdf2Password4jPasswordEncoder> {
    type Builder = Pbkdf2Password4jBuilder;
    let builder = Pbkdf2Password4jPasswordEncoder::builder()
        .set(scope.choice("hmac", &table.hmac, HMACS)?, Builder::algorithm)
        .set(table.iterations, Builder::iterations)
        .set(table.length_bits, Builder::length_bits)
        .set(table.salt_length, Builder::salt_length);
    scope.built(builder.build())
}

pub(super) fn password4j_balloon(
    table: &Encoder,
    scope: &Scope,
) -> Result<BalloonHashingPassword4jPasswordEncoder> {
    type Builder = BalloonHashingPassword4jBuilder;
    let builder = BalloonHashingPassword4jPasswordEncoder::builder()
        .set(scope.choice("digest", &table.digest, DIGESTS)?, Builder::algorithm)
        .set(table.space, Builder::space_cost)
        .set(table.time, Builder::time_cost)
        .set(table.parallelism, Builder::parallelism)
        .set(table.delta, Builder::delta)
        .set(table.salt_length, Builder::salt_length);
    scope.built(builder.build())
}

fn bcrypt(table: &Encoder, scope: &Scope) -> Result<BcryptPasswordEncoder> {
    let builder = BcryptPasswordEncoder::builder()
        .set(table.strength, BcryptBuilder::strength)
        .set(scope.choice("version", &table.version, BCRYPT_VERSIONS)?, BcryptBuilder::version)
        .set(table.limits.as_ref().map(limits), BcryptBuilder::limits);
    scope.built(builder.build())
}

fn pbkdf2(
    table: &Encoder,
    scope: &Scope,
    start: &Pbkdf2PasswordEncoder,
) -> Result<Pbkdf2PasswordEncoder> {
    let builder = (start.to_builder())
        .set(scope.choice("hmac", &table.hmac, HMACS)?, Pbkdf2Builder::algorithm)
        .set(table.iterations, Pbkdf2Builder::iterations)
        .set(scope.secret("secret", &table.secret)?.as_deref(), Pbkdf2Builder::secret)
        .set(table.salt_length, Pbkdf2Builder::salt_length)
        .set(table.hash_length, Pbkdf2Builder::hash_length)
        .set(scope.choice("encoding", &table.encoding, ENCODINGS)?, Pbkdf2Builder::encoding);
    scope.built(builder.build())
}

fn scrypt(
    table: &Encoder,
    scope: &Scope,
    start: &ScryptPasswordEncoder,
) -> Result<ScryptPasswordEncoder> {
    let builder = (start.to_builder())
        .set(table.cpu_cost, ScryptBuilder::cpu_cost)
        .set(table.block_size, ScryptBuilder::block_size)
        .set(table.parallelism, ScryptBuilder::parallelism)
        .set(table.salt_length, ScryptBuilder::salt_length)
        .set(table.key_length, ScryptBuilder::key_length)
        .set(table.limits.as_ref().map(limits), ScryptBuilder::limits);
    scope.built(builder.build())
}

fn digest(
    table: &Encoder,
    scope: &Scope,
    default: DigestAlgorithm,
) -> Result<MessageDigestPasswordEncoder> {
    let algorithm = scope.choice("digest", &table.digest, DIGESTS)?.unwrap_or(default);
    let builder = (MessageDigestPasswordEncoder::insecure(algorithm).to_builder())
        .set(table.iterations, MessageDigestBuilder::iterations)
        .set(table.salt_length, MessageDigestBuilder::salt_length)
        .set(scope.choice("encoding", &table.encoding, ENCODINGS)?, MessageDigestBuilder::encoding);
    scope.built(builder.build())
}

fn standard(table: &Encoder, scope: &Scope) -> Result<StandardPasswordEncoder> {
    let builder = (StandardPasswordEncoder::insecure().to_builder())
        .set(scope.secret("secret", &table.secret)?.as_deref(), StandardBuilder::secret);
    scope.built(builder.build())
}

fn ldap(table: &Encoder, scope: &Scope) -> Result<LdapShaPasswordEncoder> {
    let builder = (LdapShaPasswordEncoder::insecure().to_builder())
        .set(table.salt_length, LdapShaBuilder::salt_length)
        .set(table.lower_case_prefix, LdapShaBuilder::lower_case_prefix);
    scope.built(builder.build())
}
