//! The table of one encoder. Its keys are the names of its builder's methods.

use super::table::{Set, Table};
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

/// `id` is the table's own name, which `like` defaults to. `argon2` is what the preset has under that id.
pub(super) fn read(
    mut table: Table,
    id: Option<&str>,
    argon2: &Argon2PasswordEncoder,
) -> Result<Box<dyn PasswordEncoder>> {
    let like = table.text("like")?;
    let table = &mut table;
    Ok(match like.as_deref().or(id).unwrap_or_default() {
        "argon2" => Box::new(self::argon2(table, argon2)?),
        "argon2@SpringSecurity_v5_8" => {
            Box::new(self::argon2(table, &Argon2PasswordEncoder::spring_v5_8())?)
        }
        "bcrypt" => Box::new(bcrypt(table)?),
        "pbkdf2" => Box::new(pbkdf2(table, &Pbkdf2PasswordEncoder::spring_v5_5())?),
        "pbkdf2@SpringSecurity_v5_8" => {
            Box::new(pbkdf2(table, &Pbkdf2PasswordEncoder::spring_v5_8())?)
        }
        "scrypt" => Box::new(scrypt(table, &ScryptPasswordEncoder::spring_v4_1())?),
        "scrypt@SpringSecurity_v5_8" => {
            Box::new(scrypt(table, &ScryptPasswordEncoder::spring_v5_8())?)
        }
        "password4j-pbkdf2" => Box::new(password4j_pbkdf2(table)?),
        "password4j-balloon" => Box::new(password4j_balloon(table)?),
        "MD4" => Box::new(digest(table, DigestAlgorithm::Md4)?),
        "MD5" => Box::new(digest(table, DigestAlgorithm::Md5)?),
        "SHA-1" => Box::new(digest(table, DigestAlgorithm::Sha1)?),
        "SHA-256" => Box::new(digest(table, DigestAlgorithm::Sha256)?),
        "sha256" => Box::new(standard(table)?),
        "ldap" => Box::new(ldap(table)?),
        "noop" => Box::new(table.built(Ok(NoOpPasswordEncoder::insecure()))?),
        _ => {
            let problem = "must name the settings to start from: one of Spring's ids, such as \
                           \"bcrypt\", or \"password4j-pbkdf2\" or \"password4j-balloon\"";
            return Err(table.error("like", problem));
        }
    })
}

pub(super) fn limits(parent: &mut Table) -> Result<Option<Limits>> {
    let Some(mut table) = parent.table("limits")? else { return Ok(None) };
    let limits = Limits::default()
        .set(table.number("max_password_bytes")?, Limits::max_password_bytes)
        .set(table.number("max_stored_bytes")?, Limits::max_stored_bytes)
        .set(table.number("max_bcrypt_cost")?, Limits::max_bcrypt_cost)
        .set(table.number("max_memory_bytes")?, Limits::max_memory_bytes)
        .set(table.number("max_memory_work_bytes")?, Limits::max_memory_work_bytes)
        .set(table.number("max_rounds")?, Limits::max_rounds);
    table.built(Ok(Some(limits)))
}

pub(super) fn argon2(
    table: &mut Table,
    start: &Argon2PasswordEncoder,
) -> Result<Argon2PasswordEncoder> {
    let builder = (start.to_builder())
        .set(table.number("memory_kib")?, Argon2Builder::memory_kib)
        .set(table.number("iterations")?, Argon2Builder::iterations)
        .set(table.number("parallelism")?, Argon2Builder::parallelism)
        .set(table.number("salt_length")?, Argon2Builder::salt_length)
        .set(table.number("hash_length")?, Argon2Builder::hash_length)
        .set(limits(table)?, Argon2Builder::limits);
    table.built(builder.build())
}

pub(super) fn password4j_pbkdf2(table: &mut Table) -> Result<Pbkdf2Password4jPasswordEncoder> {
    type Builder = Pbkdf2Password4jBuilder;
    let builder = Pbkdf2Password4jPasswordEncoder::builder()
        .set(table.choice("hmac", HMACS)?, Builder::algorithm)
        .set(table.number("iterations")?, Builder::iterations)
        .set(table.number("length_bits")?, Builder::length_bits)
        .set(table.number("salt_length")?, Builder::salt_length);
    table.built(builder.build())
}

pub(super) fn password4j_balloon(
    table: &mut Table,
) -> Result<BalloonHashingPassword4jPasswordEncoder> {
    type Builder = BalloonHashingPassword4jBuilder;
    let builder = BalloonHashingPassword4jPasswordEncoder::builder()
        .set(table.choice("digest", DIGESTS)?, Builder::algorithm)
        .set(table.number("space")?, Builder::space_cost)
        .set(table.number("time")?, Builder::time_cost)
        .set(table.number("parallelism")?, Builder::parallelism)
        .set(table.number("delta")?, Builder::delta)
        .set(table.number("salt_length")?, Builder::salt_length);
    table.built(builder.build())
}

fn bcrypt(table: &mut Table) -> Result<BcryptPasswordEncoder> {
    let versions =
        [("2a", BcryptVersion::V2a), ("2b", BcryptVersion::V2b), ("2y", BcryptVersion::V2y)];
    let builder = BcryptPasswordEncoder::builder()
        .set(table.number("strength")?, BcryptBuilder::strength)
        .set(table.choice("version", &versions)?, BcryptBuilder::version)
        .set(limits(table)?, BcryptBuilder::limits);
    table.built(builder.build())
}

fn pbkdf2(table: &mut Table, start: &Pbkdf2PasswordEncoder) -> Result<Pbkdf2PasswordEncoder> {
    let builder = (start.to_builder())
        .set(table.choice("hmac", HMACS)?, Pbkdf2Builder::algorithm)
        .set(table.number("iterations")?, Pbkdf2Builder::iterations)
        .set(table.secret("secret")?.as_deref(), Pbkdf2Builder::secret)
        .set(table.number("salt_length")?, Pbkdf2Builder::salt_length)
        .set(table.number("hash_length")?, Pbkdf2Builder::hash_length)
        .set(table.choice("encoding", ENCODINGS)?, Pbkdf2Builder::encoding);
    table.built(builder.build())
}

fn scrypt(table: &mut Table, start: &ScryptPasswordEncoder) -> Result<ScryptPasswordEncoder> {
    let builder = (start.to_builder())
        .set(table.number("cpu_cost")?, ScryptBuilder::cpu_cost)
        .set(table.number("block_size")?, ScryptBuilder::block_size)
        .set(table.number("parallelism")?, ScryptBuilder::parallelism)
        .set(table.number("salt_length")?, ScryptBuilder::salt_length)
        .set(table.number("key_length")?, ScryptBuilder::key_length)
        .set(limits(table)?, ScryptBuilder::limits);
    table.built(builder.build())
}

fn digest(table: &mut Table, default: DigestAlgorithm) -> Result<MessageDigestPasswordEncoder> {
    let algorithm = table.choice("digest", DIGESTS)?.unwrap_or(default);
    let builder = (MessageDigestPasswordEncoder::insecure(algorithm).to_builder())
        .set(table.number("iterations")?, MessageDigestBuilder::iterations)
        .set(table.number("salt_length")?, MessageDigestBuilder::salt_length)
        .set(table.choice("encoding", ENCODINGS)?, MessageDigestBuilder::encoding);
    table.built(builder.build())
}

fn standard(table: &mut Table) -> Result<StandardPasswordEncoder> {
    let builder = (StandardPasswordEncoder::insecure().to_builder())
        .set(table.secret("secret")?.as_deref(), StandardBuilder::secret);
    table.built(builder.build())
}

fn ldap(table: &mut Table) -> Result<LdapShaPasswordEncoder> {
    let builder = (LdapShaPasswordEncoder::insecure().to_builder())
        .set(table.number("salt_length")?, LdapShaBuilder::salt_length)
        .set(table.flag("lower_case_prefix")?, LdapShaBuilder::lower_case_prefix);
    table.built(builder.build())
}
