//! A settings file to start from, for what an audit found.

use saltspring::password::{DelegatingPasswordEncoder, HashKind, HashOrigin};

use super::beside;
use super::tally::Tally;

const ASSUMED_NAMES: &str = "\
# The names that are commented out are of texts that do not say how they were made, and their
# users cannot log in yet. Naming one confirms its defaults, so check a known login with
# `saltspring verify`, and then take the # off the name and off its samples below.";

/// Empty if there is nothing to set. Beside a settings file, it is only the lines to add.
pub(super) fn settings(tally: &Tally) -> String {
    let mut lines = Vec::from_iter(beside::warning(tally));
    let is_phc = beside::suits_phc(tally);
    let (mut weak, mut foreign, mut assumed_ids) = (Vec::new(), Vec::new(), Vec::new());
    for (origin, &is_assumed) in &tally.origins {
        match origin {
            HashOrigin::Id(id) => {
                weak.extend(is_weak_id(id).then_some((is_assumed, id.as_str())));
                assumed_ids.extend(is_assumed.then_some(id.as_str()));
            }
            HashOrigin::Foreign(name) if is_phc && beside::PHC_FORMATS.contains(name) => {}
            HashOrigin::Foreign(name) => foreign.push((is_assumed, *name)),
            _ => {}
        }
    }
    if !tally.has_settings {
        lines.extend(is_phc.then(|| r#"preset = "phc""#.to_owned()));
        if weak.iter().chain(&foreign).any(|(is_assumed, _)| *is_assumed) {
            lines.push(ASSUMED_NAMES.to_owned());
        }
        for (key, mut names) in [("weak_ids", weak), ("foreign", foreign)] {
            names.sort_unstable();
            lines.extend((!names.is_empty()).then(|| format!("{key} = {}", name_list(&names))));
        }
        if tally.sealed > 0 {
            lines.push(
                r#"# sealing = { keyring = { file = "keys.json" }, mode = "write" }"#.to_owned(),
            );
        }
    }
    if !tally.kinds.is_empty() {
        lines.push(
            "# A made-up hash of each kind, so that every refusal takes the same time. On the"
                .to_owned(),
        );
        lines.push("# builder, give each to `expect_hash`.".to_owned());
        lines.push("expect_hashes = [".to_owned());
        for kind in &tally.kinds {
            // A sample must be readable, so it waits for its format's name.
            let waits = !tally.has_settings && kind.assumed.as_ref().is_some_and(needs_naming);
            let is_costly = tally.is_costly(&kind.kind);
            lines.extend(is_costly.then(|| price(&kind.kind)));
            lines.push(item(waits || is_costly, &kind.sample));
        }
        lines.extend(
            tally.has_more_kinds.then(|| "    # The table holds more kinds than these.".to_owned()),
        );
        lines.push("]".to_owned());
    }
    assumed_ids.sort_unstable();
    for id in assumed_ids {
        lines.push(format!(
            "# [encoders.{}]  # with any secret or iterations that the old service set",
            toml_value(id)
        ));
    }
    lines.join("\n")
}

fn price(kind: &HashKind) -> String {
    let (seconds, mib) = (kind.estimated_time().as_secs_f64(), kind.memory_bytes() >> 20);
    let memory = if mib > 0 { format!(" and {mib} MiB") } else { String::new() };
    format!(
        "    # With the next line, every wrong password for anyone takes about {seconds:.1} s{memory} more."
    )
}

/// Each name comes with whether it rests on an assumption.
fn name_list(names: &[(bool, &str)]) -> String {
    if names.iter().all(|(is_assumed, _)| !is_assumed) {
        return toml_value(names.iter().map(|(_, name)| *name).collect::<Vec<_>>());
    }
    let items: Vec<_> = names.iter().map(|&(is_assumed, name)| item(is_assumed, name)).collect();
    format!("[\n{}\n]", items.join("\n"))
}

fn item(is_commented_out: bool, text: &str) -> String {
    format!("    {}{},", if is_commented_out { "# " } else { "" }, toml_value(text))
}

fn needs_naming(origin: &HashOrigin) -> bool {
    !matches!(origin, HashOrigin::Id(id) if !is_weak_id(id))
}

fn is_weak_id(id: &str) -> bool {
    DelegatingPasswordEncoder::builder().allow_weak_id(id).build().is_ok()
}

/// JSON's strings, and lists of them, are TOML's too.
fn toml_value(value: impl Into<serde_json::Value>) -> String {
    value.into().to_string()
}
