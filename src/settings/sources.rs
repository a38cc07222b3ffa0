//! Adds the formats of `foreign`, and builds each `[[source]]`.

use super::encoders::{self, DIGESTS, ENCODINGS, PASSWORD4J_BALLOON_KEYS, PASSWORD4J_PBKDF2_KEYS};
use super::model::{self, Encoder, Model, Names, Source};
use super::scope::{Scope, Set};
use super::value::Value;
use crate::password::*;
use crate::secret::SecretText;
use crate::{Result, codec};

type Build = fn(&Source, &Scope) -> Result<HashSource>;

/// The systems whose keys go to a builder or a constructor of their own. The table of systems has all others.
const BUILDERS: &[(&str, &[&str], Build)] = &[
    ("argon2", &["secret"], argon2),
    ("bcrypt", &["pepper"], bcrypt),
    ("digest", &["digest", "order", "salt_encoding", "iterations", "encoding"], digest),
    ("firebase", &["base64_signer_key", "base64_salt_separator", "rounds", "mem_cost"], firebase),
    ("password4j-balloon", PASSWORD4J_BALLOON_KEYS, password4j_balloon),
    ("password4j-pbkdf2", PASSWORD4J_PBKDF2_KEYS, password4j_pbkdf2),
    (
        "recipe",
        &["name", "layout", "hash", "password", "salt_encoding", "secret", "proved"],
        recipe,
    ),
    ("shiro", &["private_salt_base64"], shiro),
];

const SALTS: &[(&str, SaltEncoding)] = &[
    ("text", SaltEncoding::Text),
    ("hex", SaltEncoding::Hex),
    ("base64", SaltEncoding::Base64),
    ("b64", SaltEncoding::Base64),
];

pub(super) fn add(
    mut builder: DelegatingBuilder,
    model: &Model,
    scope: &Scope,
) -> Result<DelegatingBuilder> {
    match &model.foreign {
        None => {}
        Some(Names::All) => builder = builder.allow_foreign_formats(),
        Some(Names::Only(names)) => {
            for name in names {
                builder = scope.checked("foreign", builder.allow_foreign_format_named(name))?;
            }
        }
    }
    for (number, table) in (1..).zip(&model.source) {
        builder = builder.source(build(table, &scope.child(&format!("source[{number}]")))?);
    }
    Ok(builder)
}

fn build(table: &Source, scope: &Scope) -> Result<HashSource> {
    let mut names =
        Vec::from_iter(BUILDERS.iter().map(|(name, ..)| *name).chain(HashSource::names()));
    names.sort_unstable();
    names.dedup();
    let names = Vec::from_iter(names.into_iter().map(|name| (name, name)));
    let name = scope.require("system", scope.choice("system", &table.system, &names)?)?;
    let Some((_, keys, build)) = BUILDERS.iter().find(|(own, ..)| *own == name) else {
        return match HashSource::coded(name, &[]) {
            Some(source) => scope.check_keys(table.keys(), &["system"]).map(|()| source),
            None => from_catalogue(name, table, scope),
        };
    };
    scope.check_keys(table.keys(), &[&["system"], *keys].concat())?;
    build(table, scope)
}

fn from_catalogue(name: &str, table: &Source, scope: &Scope) -> Result<HashSource> {
    let keys = HashSource::systems().find(|(own, _)| *own == name).unwrap_or_default().1;
    scope.check_keys(table.keys(), &[&["system", "secret"], &keys[..]].concat())?;
    let secret = scope.secret("secret", &table.secret)?;
    let mut builder = HashSource::system(name).set(secret.as_deref(), SystemBuilder::secret);
    for key in keys {
        // The model has a field for each key that some other system has too.
        let value = match (key, table.other.get(key)) {
            ("digest", _) => table.digest.as_deref().map(str::to_owned),
            ("encoding", _) => table.encoding.as_deref().map(str::to_owned),
            ("rounds", _) => table.rounds.map(|rounds| rounds.to_string()),
            ("salt_length", _) => table.salt_length.map(|length| length.to_string()),
            (_, None | Some(Value::Null)) => None,
            (_, Some(Value::Number(number))) => Some(number.to_string()),
            (_, Some(Value::Text(text))) => Some(text.to_string()),
            _ => return Err(scope.error(key, "must be a string or a whole number")),
        };
        builder = builder.set(value, |builder, value| builder.setting(key, value));
    }
    scope.built(builder.build())
}

fn recipe(table: &Source, scope: &Scope) -> Result<HashSource> {
    let name = scope.require("name", table.name.as_deref())?;
    let builder = HashSource::recipe(name, scope.require("layout", table.layout.as_deref())?)
        .set(table.hash.as_deref(), RecipeBuilder::hash)
        .set(table.password.as_deref(), RecipeBuilder::password)
        .set(
            scope.choice("salt_encoding", &table.salt_encoding, SALTS)?,
            RecipeBuilder::salt_encoding,
        )
        .set(scope.secret("secret", &table.secret)?.as_deref(), RecipeBuilder::secret)
        .set(table.proved.as_deref(), RecipeBuilder::proved);
    scope.built(builder.build())
}

fn argon2(table: &Source, scope: &Scope) -> Result<HashSource> {
    Ok(HashSource::argon2(&*scope.secret("secret", &table.secret)?.unwrap_or_default()))
}

fn bcrypt(table: &Source, scope: &Scope) -> Result<HashSource> {
    Ok(HashSource::bcrypt(&*scope.secret("pepper", &table.pepper)?.unwrap_or_default()))
}

fn shiro(table: &Source, scope: &Scope) -> Result<HashSource> {
    const KEY: &str = "private_salt_base64";
    let Some(text) = secret_text(scope, KEY, &table.private_salt_base64)? else {
        return Ok(HashSource::shiro([]));
    };
    let salt = codec::from_base64(text.trim()).ok_or_else(|| scope.error(KEY, "is not base64"))?;
    Ok(HashSource::shiro(&*salt))
}

fn firebase(table: &Source, scope: &Scope) -> Result<HashSource> {
    type Builder = FirebaseSourceBuilder;
    let signer_key = secret_text(scope, "base64_signer_key", &table.base64_signer_key)?;
    let builder = HashSource::firebase()
        .set(signer_key.as_deref(), Builder::base64_signer_key)
        .set(table.base64_salt_separator.as_deref(), Builder::base64_salt_separator)
        .set(table.rounds, Builder::rounds)
        .set(table.mem_cost, Builder::mem_cost);
    scope.built(builder.build())
}

fn digest(table: &Source, scope: &Scope) -> Result<HashSource> {
    type Builder = DigestSourceBuilder;
    type Order = fn(Builder, SaltEncoding) -> Builder;
    let orders: [(&str, Order); 2] =
        [("salt-first", Builder::salt_first), ("salt-last", Builder::salt_last)];
    let algorithm = scope.require("digest", scope.choice("digest", &table.digest, DIGESTS)?)?;
    let mut builder = HashSource::digest(algorithm)
        .set(table.iterations, Builder::iterations)
        .set(scope.choice("encoding", &table.encoding, ENCODINGS)?, Builder::encoding);
    let order = scope.choice("order", &table.order, &orders)?;
    let salt = scope.choice("salt_encoding", &table.salt_encoding, SALTS)?;
    // A salt needs both its order and its encoding, as neither can be guessed.
    if order.is_some() || salt.is_some() {
        builder = scope.require("order", order)?(builder, scope.require("salt_encoding", salt)?);
    }
    scope.built(builder.build())
}

fn password4j_pbkdf2(table: &Source, scope: &Scope) -> Result<HashSource> {
    let Source { hmac, iterations, length_bits, salt_length, .. } = table.clone();
    let table = Encoder { hmac, iterations, length_bits, salt_length, ..Encoder::default() };
    encoders::password4j_pbkdf2(&table, scope).map(Into::into)
}

fn password4j_balloon(table: &Source, scope: &Scope) -> Result<HashSource> {
    let Source { digest, space, time, parallelism, delta, salt_length, .. } = table.clone();
    let table =
        Encoder { digest, space, time, parallelism, delta, salt_length, ..Encoder::default() };
    encoders::password4j_balloon(&table, scope).map(Into::into)
}

fn secret_text(
    scope: &Scope,
    key: &str,
    secret: &Option<model::Secret>,
) -> Result<Option<SecretText>> {
    Ok(scope.secret(key, secret)?.and_then(|secret| SecretText::from_utf8(secret.into_vec())))
}

#[cfg(test)]
mod tests {
    use crate::Settings;
    use crate::password::HashSource;

    /// A key that has a field in the model would be ignored unless `from_catalogue` names it.
    #[test]
    fn every_setting_of_the_catalogue_reaches_its_builder() {
        for (system, keys) in HashSource::systems() {
            for key in keys {
                let load = |value| {
                    Settings::from_toml(&format!(
                        "[[source]]\nsystem = '{system}'\n{key} = {value}"
                    ))
                };
                let is_refused = |value| {
                    load(value).is_err_and(|error| {
                        error.to_string().contains(&format!("`{key}` is not valid"))
                    })
                };
                assert!(is_refused("''") || is_refused("0"), "{system}'s {key}: {:?}", load("0"));
            }
        }
    }
}
