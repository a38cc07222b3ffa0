//! A settings file to start from, for what an audit found.

use saltspring::password::{DelegatingPasswordEncoder, HashOrigin};

use super::Tally;

/// Empty if there is nothing to set. Beside a settings file, it is only the lines to add.
pub(super) fn settings(tally: &Tally) -> String {
    let mut lines = Vec::new();
    let (mut weak, mut foreign, mut assumed_ids) = (Vec::new(), Vec::new(), Vec::new());
    for (origin, &is_assumed) in &tally.origins {
        match origin {
            HashOrigin::Id(id) => {
                weak.extend(is_weak_id(id).then_some(id.as_str()));
                assumed_ids.extend(is_assumed.then_some(id.as_str()));
            }
            HashOrigin::Foreign(name) => foreign.push(*name),
            _ => {}
        }
    }
    if !tally.has_settings {
        if tally.origins.values().any(|&is_assumed| is_assumed) {
            lines.push(
                "# Some of these texts do not say how they were made. Naming one here confirms"
                    .to_owned(),
            );
            lines.push(
                "# its defaults, so check a known login first, with `saltspring verify`."
                    .to_owned(),
            );
        }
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
            "# A made-up hash of each kind, so that every refusal takes the same time. On the"
                .to_owned(),
        );
        lines.push("# builder, give each to `expect_hash`.".to_owned());
        lines.push("expect_hashes = [".to_owned());
        lines.extend(
            tally.kinds.iter().map(|(_, sample)| format!("    {},", toml_value(sample.as_str()))),
        );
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

fn is_weak_id(id: &str) -> bool {
    DelegatingPasswordEncoder::builder().allow_weak_id(id).build().is_ok()
}

/// JSON's strings, and lists of them, are TOML's too.
fn toml_value(value: impl Into<serde_json::Value>) -> String {
    value.into().to_string()
}
