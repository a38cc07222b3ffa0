//! Whether the service that wrote a table could read what the settings write.

use crate::password::{DelegatingPasswordEncoder, ForeignFormat, PHC, Route};

use super::summary::Summary;

/// Whether the table is one that the `argon2`, `bcrypt` and `password-auth` crates could have written,
/// perhaps beside this one.
pub(super) fn suits_phc(summary: &Summary) -> bool {
    let is_bare = |route: &Route| matches!(route, Route::Foreign(format) if PHC.contains(format));
    let fits = |route: &Route| match route {
        Route::Foreign(format) => is_bare(route) || format.name().starts_with("phc-"),
        Route::Id(id) => id == "argon2",
        _ => false,
    };
    summary.routes.iter().any(is_bare) && summary.routes.iter().all(fits)
}

/// A comment for the settings, if new hashes would be unlike those of some rows.
pub(super) fn warning(summary: &Summary) -> Option<String> {
    let writes = match !summary.has_settings && suits_phc(summary) {
        true => DelegatingPasswordEncoder::phc().describe_new().ok()?,
        false => summary.writes.clone()?,
    };
    let has = |route: &Route| summary.routes.contains(route);
    let is_ours = |route: &Route| matches!(route, Route::Wrapped | Route::Sealed);
    let others =
        || summary.routes.iter().filter(|route| **route != writes.route && !is_ours(route));
    let is_springs = others().all(|route| matches!(route, Route::Id(_)));
    let remedy = if writes.sealed && summary.sealed == 0 && summary.rows > 0 {
        "set the `mode` of `sealing` to \"read\""
    } else if summary.has_unread_phc {
        "use `preset = \"phc\"`"
    } else if others().next().is_none()
        || is_springs && writes.route == Route::Id("bcrypt".to_owned())
    {
        return None;
    } else if writes.route == Route::Foreign(ForeignFormat::Argon2)
        && has(&Route::Foreign(ForeignFormat::Bcrypt))
    {
        "add `encode_with = \"bcrypt\"` if it knows only bcrypt"
    } else if suits_phc(summary) {
        "use `preset = \"phc\"`"
    } else if has(&Route::Fallback) {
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
