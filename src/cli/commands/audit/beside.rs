//! Whether the service that wrote a table could read what the settings write.

use crate::password::{DelegatingPasswordEncoder, HashOrigin};

use super::tally::Tally;

/// What the PHC preset reads without being told.
pub(super) const PHC_FORMATS: [&str; 2] = ["argon2", "bcrypt"];

/// Whether the table is one that the `argon2`, `bcrypt` and `password-auth` crates could have written,
/// perhaps beside this one.
pub(super) fn suits_phc(tally: &Tally) -> bool {
    let is_bare = |origin: &HashOrigin| matches!(origin, HashOrigin::Foreign(name) if PHC_FORMATS.contains(name));
    let fits = |origin: &HashOrigin| match origin {
        HashOrigin::Foreign(name) => is_bare(origin) || name.starts_with("phc-"),
        HashOrigin::Id(id) => id == "argon2",
        _ => false,
    };
    tally.origins.iter().any(is_bare) && tally.origins.iter().all(fits)
}

/// A comment for the settings, if new hashes would be unlike those of some rows.
pub(super) fn warning(tally: &Tally) -> Option<String> {
    let writes = match !tally.has_settings && suits_phc(tally) {
        true => DelegatingPasswordEncoder::phc().inspect_new().ok()?,
        false => tally.writes.clone()?,
    };
    let has = |origin: &HashOrigin| tally.origins.contains(origin);
    let is_ours = |origin: &HashOrigin| matches!(origin, HashOrigin::Wrapped | HashOrigin::Sealed);
    let others =
        || tally.origins.iter().filter(|origin| **origin != writes.origin && !is_ours(origin));
    let is_springs = others().all(|origin| matches!(origin, HashOrigin::Id(_)));
    let remedy = if writes.sealed && tally.sealed == 0 && tally.rows > 0 {
        "set the `mode` of `sealing` to \"read\""
    } else if tally.has_unread_phc {
        "use `preset = \"phc\"`"
    } else if others().next().is_none()
        || is_springs && writes.origin == HashOrigin::Id("bcrypt".to_owned())
    {
        return None;
    } else if writes.origin == HashOrigin::Foreign("argon2") && has(&HashOrigin::Foreign("bcrypt"))
    {
        "add `encode_with = \"bcrypt\"` if it knows only bcrypt"
    } else if suits_phc(tally) {
        "use `preset = \"phc\"`"
    } else if has(&HashOrigin::Fallback) {
        "set `encode_with_fallback = true`"
    } else if is_springs {
        "use `preset = \"spring\"`, or give Spring Bouncy Castle"
    } else {
        "leave sign-ups and password changes to it, and set `upgrades = false`"
    };
    let format = if writes.sealed { "sealed" } else { &writes.format };
    Some(format!(
        "# These settings write {format} hashes, which the table's old service may not read. While\n\
         # that still uses the table, wrap nothing, and {remedy}."
    ))
}
