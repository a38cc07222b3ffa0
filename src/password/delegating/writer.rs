//! From a password to the value to store.

use super::config::Config;
use super::gate;
use super::record::Route;
use crate::Result;
use crate::memory::Workspace;
use crate::password::algorithms::Kdf;
use crate::password::encoders::ids::Draft;
use crate::password::encoders::verify::admit_hash;
use crate::password::systems::ForeignFormat;
use crate::secret::Secret;

pub(super) fn encode(
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<String> {
    gate::check_memory(config.writing_memory(), config)?;
    gate::release(hash(password, config, workspace)?, config.sealing.seals_new_values, config)
}

/// A new `{id}hash`, not yet sealed.
pub(super) fn hash(password: &[u8], config: &Config, workspace: &mut Workspace) -> Result<Draft> {
    hash_at(None, password, config, workspace)
}

/// As [`hash`], at the cost `kdf` if there is one and the writer is built in.
pub(super) fn hash_at(
    kdf: Option<Kdf>,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Draft> {
    let password = admit(password, config)?;
    let draft = config.writer()?.write(kdf, &password, workspace)?;
    admit_hash(&password, &draft.meant, &config.policy, workspace)?;
    if config.writing_route == Route::Fallback
        && config.resolver.is_own_password(&draft.text, &[password])
    {
        return Err(gate::not_plain_text());
    }
    Ok(with_id(draft, config))
}

/// What a new hash of `typed` is made of. A login may bring either, so both must be allowed.
fn admit(typed: &[u8], config: &Config) -> Result<Secret> {
    config.policy.admit_new(typed)?;
    let password = config.spelling.other(typed).unwrap_or_else(|| typed.into());
    config.policy.admit_new(&password)?;
    Ok(password)
}

pub(super) fn with_id(draft: Draft, config: &Config) -> Draft {
    match written_id(&draft.text, config) {
        Some(id) => Draft { text: config.delimiters().label(id, &draft.text), ..draft },
        None => draft,
    }
}

/// The id that goes before the writer's `text`, if any does.
pub(super) fn written_id<'a>(text: &str, config: &'a Config) -> Option<&'a str> {
    let Route::Id(id) = &config.writing_route else { return None };
    let unwritten =
        ForeignFormat::recognise(text).and_then(|format| config.resolver.unwritten_id(format));
    (unwritten != Some(id)).then_some(id)
}

/// Spring's `upgradeEncoding`, for an unsealed `text` that went by `route` if it could be read.
pub(super) fn is_outdated(text: &str, route: Option<&Route>, config: &Config) -> bool {
    let is_below = |text| config.writer().is_ok_and(|own| own.encoder().upgrade_encoding(text));
    match (&config.writing_route, config.delimiters().split(text)) {
        (own, None) if route.is_some_and(|route| config.resolver.by_id(route) == *own) => {
            is_below(text)
        }
        // LDAP's `{ARGON2}` differs from Spring's id only in case.
        _ if matches!(route, Some(Route::Foreign(_) | Route::Source(_))) => true,
        (Route::Id(own), Some((id, rest))) if id.eq_ignore_ascii_case(own) => is_below(rest),
        (Route::Fallback, _) if route == Some(&Route::Fallback) => is_below(text),
        _ => !text.is_empty(),
    }
}
