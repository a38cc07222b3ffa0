//! A settings file to start from, for what an audit found.

use crate::password::{DelegatingPasswordEncoder, HashKind, HashOrigin};

use super::beside;
use super::tally::Tally;

/// The ids of Spring's that may have been written with a site's secret.
const MAY_HAVE_SECRETS: [&str; 3] = ["pbkdf2", "pbkdf2@SpringSecurity_v5_8", "sha256"];

/// Empty if there is nothing to set. Beside a settings file, it is only the lines to add.
pub(super) fn settings(tally: &Tally) -> String {
    let mut lines = Vec::from_iter(beside::warning(tally));
    let is_phc = beside::suits_phc(tally);
    let (mut weak, mut foreign) = (Vec::new(), Vec::new());
    for origin in &tally.origins {
        match origin {
            HashOrigin::Id(id) if is_weak_id(id) => weak.push(id.as_str()),
            HashOrigin::Foreign(name) if is_phc && beside::PHC_FORMATS.contains(name) => {}
            HashOrigin::Foreign(name) => foreign.push(*name),
            _ => {}
        }
    }
    if !tally.has_settings {
        lines.extend(is_phc.then(|| r#"preset = "phc""#.to_owned()));
        for (key, mut names) in [("weak_ids", weak), ("foreign", foreign)] {
            names.sort_unstable();
            lines.extend((!names.is_empty()).then(|| format!("{key} = {}", toml_value(names))));
        }
        if tally.sealed > 0 {
            lines.push(
                r#"# sealing = { keyring = { file = "keys.json" }, mode = "write" }"#.to_owned(),
            );
        }
    }
    if !tally.kinds.is_empty() {
        lines.push(
            "# A made-up hash of each kind, so that even its first refusal takes no longer. On the"
                .to_owned(),
        );
        lines.push("# builder, give each to `expect_hash`.".to_owned());
        lines.push("expect_hashes = [".to_owned());
        for kind in &tally.kinds {
            let is_costly = tally.is_costly(&kind.kind);
            lines.extend(is_costly.then(|| price(&kind.kind)));
            lines.push(item(is_costly, &kind.sample));
        }
        lines.extend(
            tally.has_more_kinds.then(|| "    # The table holds more kinds than these.".to_owned()),
        );
        lines.push("]".to_owned());
    }
    let is_read = |id: &&str| tally.origins.contains(&HashOrigin::Id((*id).to_owned()));
    for id in MAY_HAVE_SECRETS.into_iter().filter(is_read).filter(|_| !tally.has_settings) {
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

fn item(is_commented_out: bool, text: &str) -> String {
    format!("    {}{},", if is_commented_out { "# " } else { "" }, toml_value(text))
}

fn is_weak_id(id: &str) -> bool {
    DelegatingPasswordEncoder::builder().allow_weak_id(id).build().is_ok()
}

/// JSON's strings, and lists of them, are TOML's too.
fn toml_value(value: impl Into<serde_json::Value>) -> String {
    value.into().to_string()
}
