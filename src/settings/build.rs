//! Passes the keys at the top of the settings to the builders of the encoder and the pool.

use std::time::Duration;

use super::encoders;
use super::model::{Model, Names};
use super::scope::{Scope, Set};
#[cfg(feature = "keyring")]
use crate::columns::master::Master;
use crate::password::{Argon2PasswordEncoder, DelegatingBuilder, DelegatingPasswordEncoder};
use crate::pool::{PasswordPool, PoolBuilder};
use crate::{Error, Result};

/// A builder, and what it has under the id `argon2`.
type Preset = (fn() -> DelegatingBuilder, fn() -> Argon2PasswordEncoder);

const PRESETS: &[(&str, Preset)] = &[
    ("recommended", (DelegatingPasswordEncoder::builder, Argon2PasswordEncoder::owasp)),
    (
        "spring",
        (|| DelegatingPasswordEncoder::spring().to_builder(), Argon2PasswordEncoder::spring_v5_2),
    ),
    ("phc", (|| DelegatingPasswordEncoder::phc().to_builder(), Argon2PasswordEncoder::owasp)),
    ("empty", (DelegatingPasswordEncoder::empty_builder, Argon2PasswordEncoder::owasp)),
];

pub(super) fn encoder(
    model: &Model,
    #[cfg(feature = "keyring")] master: Option<&Master>,
    scope: &Scope,
) -> Result<DelegatingPasswordEncoder> {
    check_features(model, scope)?;
    let mut builder = ids(model, scope)?;
    #[cfg(feature = "foreign")]
    {
        builder = super::sources::add(builder, model, scope)?;
    }
    #[cfg(feature = "keyring")]
    if let Some(table) = &model.sealing {
        builder = sealing(builder, table, master, &scope.child("sealing"))?;
    }
    #[cfg(feature = "nfc")]
    {
        builder = builder.set(model.normalize_nfc, DelegatingBuilder::normalize_nfc);
    }
    for sample in &model.expect_hashes {
        builder = builder.expect_hash(sample);
    }
    if let Some(table) = &model.wrap_with {
        let scope = scope.child("wrap_with");
        scope.check_keys(table.keys(), encoders::ARGON2_KEYS)?;
        builder =
            builder.wrap_with(encoders::argon2(table, &scope, &Argon2PasswordEncoder::owasp())?);
    }
    builder
        .set(model.upgrades, DelegatingBuilder::upgrades)
        .set(model.drop_pepper, DelegatingBuilder::drop_pepper)
        .set(model.allow_empty_password, DelegatingBuilder::allow_empty_password)
        .set(model.limits.as_ref().map(encoders::limits), DelegatingBuilder::limits)
        .build()
        .map_err(|cause| Error::config(format!("the settings do not fit together: {cause}")))
}

pub(super) fn pool(model: &Model, encoder: DelegatingPasswordEncoder) -> PoolBuilder {
    let builder = PasswordPool::builder(encoder);
    let Some(table) = &model.pool else { return builder };
    builder
        .set(table.min_response_time_ms.map(Duration::from_millis), PoolBuilder::min_response_time)
        .set(table.workers, PoolBuilder::workers)
        .set(table.queue_capacity, PoolBuilder::queue_capacity)
        .set(table.memory_budget_bytes, PoolBuilder::memory_budget_bytes)
        .set(table.held_capacity, PoolBuilder::held_capacity)
}

/// Refuses a key that this build of the crate would ignore.
fn check_features(model: &Model, scope: &Scope) -> Result<()> {
    for (key, is_given, feature, is_on) in [
        ("foreign", model.foreign.is_some(), "foreign", cfg!(feature = "foreign")),
        ("source", !model.source.is_empty(), "foreign", cfg!(feature = "foreign")),
        ("sealing", model.sealing.is_some(), "keyring", cfg!(feature = "keyring")),
        ("keys", model.keys.is_some(), "keyring", cfg!(feature = "keyring")),
        ("columns", !model.columns.is_empty(), "keyring", cfg!(feature = "keyring")),
        ("normalize_nfc", model.normalize_nfc.is_some(), "nfc", cfg!(feature = "nfc")),
    ] {
        if is_given && !is_on {
            return Err(scope.error(key, format_args!("needs the crate's feature `{feature}`")));
        }
    }
    Ok(())
}

/// Starts from the preset, and sets the ids that are read and the one that is written.
fn ids(model: &Model, scope: &Scope) -> Result<DelegatingBuilder> {
    let (start, argon2) = scope.choice("preset", &model.preset, PRESETS)?.unwrap_or(PRESETS[0].1);
    let (mut builder, argon2) = (start(), argon2());
    match &model.weak_ids {
        None => {}
        Some(Names::All) => builder = builder.allow_weak_ids(),
        Some(Names::Only(ids)) => {
            for id in ids {
                builder = scope.checked("weak_ids", builder.allow_weak_id(id))?;
            }
        }
    }
    for (id, table) in &model.encoders {
        let scope = scope.child("encoders").child(id);
        builder = builder.encoder(id, encoders::build(table, &scope, id, &argon2)?);
    }
    for id in &model.remove_ids {
        builder = scope.checked("remove_ids", builder.remove(id))?;
    }
    if let Some(table) = &model.fallback {
        builder = builder.fallback(encoders::build(table, &scope.child("fallback"), "", &argon2)?);
    }
    let (prefix, suffix) = (model.id_prefix.as_deref(), model.id_suffix.as_deref());
    builder = builder.id_delimiters(prefix.unwrap_or("{"), suffix.unwrap_or("}"));

    match (&model.encode_with, model.encode_with_fallback) {
        (Some(_), Some(true)) => {
            Err(scope.error("encode_with", "contradicts `encode_with_fallback`"))
        }
        (Some(id), _) if !builder.has_id(id) => {
            Err(scope.error("encode_with", "names no id that is read"))
        }
        (Some(id), _) => Ok(builder.encode_with(id)),
        (None, Some(true)) => Ok(builder.encode_with_fallback()),
        (None, _) => Ok(builder),
    }
}

#[cfg(feature = "keyring")]
fn sealing(
    builder: DelegatingBuilder,
    table: &super::model::Sealing,
    master: Option<&Master>,
    scope: &Scope,
) -> Result<DelegatingBuilder> {
    use crate::encrypt::Keyset;
    use crate::password::Sealing;

    let mode = scope.choice("mode", &table.mode, &Sealing::NAMES)?;
    let keyset = scope.require("keyring", scope.secret("keyring", &table.keyring)?)?;
    let keyring = Master::keyring(master.filter(|_| Keyset::is_encrypted(&*keyset)), &keyset)
        .map_err(|cause| scope.error("keyring", format_args!("is not a keyring: {cause}")))?;
    Ok(builder.sealing(keyring, scope.require("mode", mode)?))
}
