//! A settings file to start from, for what an audit found. It warns if the table's old service could
//! not read what those settings write.

use std::time::Duration;

use bytesize::ByteSize;
use humantime::format_duration;

use super::summary::Summary;
use crate::password::{DelegatingPasswordEncoder, ForeignFormat, HashKind, PHC, Route, is_weak_id};
use crate::settings::model::{Encoder, Model, Names, Text};

/// The ids of Spring's that may have been written with a site's secret.
const MAY_HAVE_SECRETS: [&str; 3] = ["pbkdf2", "pbkdf2@SpringSecurity_v5_8", "sha256"];

/// The text is empty if there is nothing to set. Beside a settings file, it is only the lines to add.
pub(super) fn settings(summary: &Summary) -> String {
    let mut parts = Vec::from_iter(old_service_warning(summary));
    if !summary.has_settings {
        parts.push(toml(&formats(summary)));
        if summary.sealed > 0 {
            parts
                .push(comment(r#"sealing = { keyring = { file = "keys.json" }, mode = "write" }"#));
        }
    }
    parts.extend(expected_hashes(summary));
    let is_read = |id: &&str| summary.routes.contains(&Route::Id((*id).to_owned()));
    for id in MAY_HAVE_SECRETS.into_iter().filter(is_read).filter(|_| !summary.has_settings) {
        let encoders = [(id.to_owned(), Encoder::default())].into();
        let header = toml(&Model { encoders, ..Model::default() });
        parts.push(comment(&format!(
            "{header}  # with any secret or iterations that the old service set"
        )));
    }
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

/// A comment for the settings, if new hashes would be unlike those of some rows.
fn old_service_warning(summary: &Summary) -> Option<String> {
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

/// Whether the table is one that the `argon2`, `bcrypt` and `password-auth` crates could have written,
/// perhaps beside this one.
fn suits_phc(summary: &Summary) -> bool {
    let is_bare = |route: &Route| matches!(route, Route::Foreign(format) if PHC.contains(format));
    let fits = |route: &Route| match route {
        Route::Foreign(format) => is_bare(route) || format.name().starts_with("phc-"),
        Route::Id(id) => id == "argon2",
        _ => false,
    };
    summary.routes.iter().any(is_bare) && summary.routes.iter().all(fits)
}

/// The settings that read every format that was found.
fn formats(summary: &Summary) -> Model {
    let is_phc = suits_phc(summary);
    let (mut weak, mut foreign) = (Vec::new(), Vec::new());
    for route in &summary.routes {
        match route {
            Route::Id(id) if is_weak_id(id) => weak.push(id.as_str()),
            Route::Foreign(format) if is_phc && PHC.contains(format) => {}
            Route::Foreign(format) => foreign.push(format.name()),
            _ => {}
        }
    }
    let [weak_ids, foreign] = [weak, foreign].map(|mut names| {
        names.sort_unstable();
        (!names.is_empty()).then(|| Names::Only(names.into_iter().map(Text::from).collect()))
    });
    Model { preset: is_phc.then(|| "phc".into()), weak_ids, foreign, ..Model::default() }
}

/// `expect_hashes`, and then the costly kinds as comments, as those would slow down every refusal.
fn expected_hashes(summary: &Summary) -> Vec<String> {
    let (costly, usual): (Vec<_>, Vec<_>) =
        summary.kinds.iter().partition(|it| summary.is_costly(&it.kind));
    let mut parts = Vec::new();
    if !usual.is_empty() {
        parts.push(comment(
            "A made-up hash of each kind, so that even its first refusal takes no longer. On the\n\
             builder, give each to `expect_hash`.",
        ));
        let expect_hashes = usual.iter().map(|it| Text::from(&*it.sample)).collect();
        parts.push(toml(&Model { expect_hashes, ..Model::default() }));
    }
    for it in costly {
        parts.push(comment(&price(&it.kind)));
        let item = toml::Value::from(&*it.sample).to_string();
        parts.extend(item.lines().map(|line| format!("    # {line}")));
    }
    parts.extend(summary.has_more_kinds.then(|| comment("The table holds more kinds than these.")));
    parts
}

fn price(kind: &HashKind) -> String {
    // The time is only an estimate, so it is given in tenths of a second.
    let time = format_duration(Duration::from_millis(
        kind.estimated_time().as_millis() as u64 / 100 * 100,
    ));
    let memory = ByteSize(kind.memory_bytes());
    let memory = if memory >= ByteSize::mib(1) { format!(" and {memory}") } else { String::new() };
    format!(
        "With this in `expect_hashes`, every wrong password for anyone takes about {time}{memory} more:"
    )
}

fn toml(model: &Model) -> String {
    model.to_toml().expect("only a secret or a huge number cannot be written").trim_end().to_owned()
}

fn comment(text: &str) -> String {
    Vec::from_iter(text.lines().map(|line| format!("# {line}"))).join("\n")
}
