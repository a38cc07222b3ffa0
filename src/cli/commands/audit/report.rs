//! An audit's report, as JSON and as text, with the steps to take next.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::password::Rating;
use serde_json::{Map, Value, json};

use super::starter;
use super::summary::{Finding, Group, Summary};
use crate::cli::tables::rows::REPEATED_ID;
use crate::cli::tables::rows::record::Width;
use crate::cli::terminal::output::{bar, plain};

pub(super) fn json(summary: &Summary) -> Value {
    let formats: Map<_, _> = summary
        .formats
        .iter()
        .map(|(format, costs)| {
            (format.clone(), costs.values().map(|g| g.count).sum::<u64>().into())
        })
        .collect();
    let counts = |costs: &BTreeMap<String, Group>| {
        Value::from_iter(costs.iter().map(|(cost, group)| (cost.clone(), group.count)))
    };
    let costs: Map<_, _> =
        summary.formats.iter().map(|(format, costs)| (format.clone(), counts(costs))).collect();
    let expected = summary.kinds.iter().filter(|kind| !summary.is_costly(&kind.kind));
    let mut report = json!({
        "column": summary.column,
        "rows": summary.rows,
        "formats": formats,
        "costs": costs,
        "locked": summary.locked,
        "sealed": summary.sealed,
        "wrappable": summary.wrappable,
        "staying": summary.staying,
        "lacking_source": summary.lacking_source,
        "longest": summary.longest,
        "too_narrow": summary.too_narrow().is_some(),
        "expect_hashes": expected.map(|kind| &kind.sample).collect::<Vec<_>>(),
        "fitting_systems": summary.fitting_systems,
        "settings": starter::settings(summary),
        "next_steps": next_steps(summary),
    });
    for (key, _, finding) in summary.findings() {
        report[key] = finding.count.into();
        if key != "costly" || finding.count > 0 {
            report["lines"][key] = finding.lines.as_slice().into();
        }
        if let Some(ids) = finding.ids() {
            // An id is kept as a report shows it, which is a quoted string or a list of them.
            let parsed = |id: &String| serde_json::from_str(id).unwrap_or_else(|_| json!(id));
            report["ids"][key] = ids.iter().map(parsed).collect::<Value>();
        }
    }
    if let Some(repeated) = &summary.repeated_ids {
        report["repeated_ids"] = repeated.count.into();
        report["lines"]["repeated_ids"] = repeated.first.iter().map(|place| place.line).collect();
    }
    report
}

pub(super) fn text(summary: &Summary) -> Vec<(String, Rating)> {
    let Summary { rows, column, longest, .. } = summary;
    let mut lines = vec![
        plain(format!("{rows} rows, hashes in {column}; the longest value has {longest} bytes")),
        plain(""),
    ];
    let mut groups: Vec<_> = summary
        .formats
        .iter()
        .flat_map(|(format, costs)| costs.iter().map(move |(cost, group)| (format, cost, group)))
        .collect();
    groups.sort_by_key(|(.., group)| Reverse(group.count));
    let wide = groups.iter().map(|(format, ..)| format.len()).max().unwrap_or(0);
    let cost_wide = groups.iter().map(|(_, cost, _)| cost.len()).max().unwrap_or(0);
    let digits = rows.to_string().len();
    for (format, cost, &Group { count, rating }) in groups {
        let bar = bar(count, *rows, 24);
        let line = format!("{format:wide$}  {cost:cost_wide$}  {count:digits$}  {bar}");
        lines.push((line, rating));
    }
    lines.push(plain(""));
    for (key, label, finding) in summary.findings() {
        let rating = match key {
            _ if finding.count == 0 => Rating::Unknown,
            "weak" => Rating::Weak,
            _ => Rating::BelowMinimum,
        };
        let line = format!("{label:22} {:digits$}{}", finding.count, line_list(finding));
        lines.push((line, rating));
    }
    let repeated = summary.repeated_ids.as_ref().and_then(|lines| lines.describe(REPEATED_ID));
    let causes: Vec<_> = summary.causes.describe().chain(repeated).collect();
    if !causes.is_empty() {
        lines.push(plain(""));
        lines.extend(causes.into_iter().map(plain));
    }
    for (reason, count) in &summary.staying {
        lines.push(plain(format!(
            "\n{count} rows will stay in their old scheme at login, as {reason}."
        )));
    }
    if !summary.fitting_systems.is_empty() {
        let systems = Vec::from_iter(summary.fitting_systems.iter().copied()).join(", ");
        lines.push(plain(format!(
            "\nSome rows have the shape that these systems write: {systems}.\n\
             A shape proves nothing, so put one known login to `saltspring detect`."
        )));
    }
    let settings = starter::settings(summary);
    if !settings.is_empty() {
        let title = if summary.has_settings {
            "For the settings file"
        } else {
            "A settings file to start from"
        };
        lines.push(plain(format!("\n{title}:\n\n{settings}")));
    }
    lines.push(plain("\nNext:"));
    lines.extend(next_steps(summary).iter().map(|step| plain(format!("- {step}"))));
    lines
}

fn line_list(finding: &Finding) -> String {
    let (word, shown) = match finding.ids() {
        Some(ids) => ("id", Vec::from_iter(ids.iter().take(10).cloned())),
        None => ("line", finding.lines.iter().take(10).map(u64::to_string).collect()),
    };
    match finding.count {
        0 => String::new(),
        1 => format!("  {word} {}", shown[0]),
        2..=10 => format!("  {word}s {}", shown.join(", ")),
        _ => format!("  {word}s {}, …", shown.join(", ")),
    }
}

fn next_steps(summary: &Summary) -> Vec<String> {
    let wrap = summary.migrate.clone().word("--wrap").option("--output", Some("changes.jsonl"));
    let harden = match summary.needs_keyring {
        true => format!(
            "Harden the weak hashes now, with a key for the plain text in the changes file:\n  \
             saltspring keyring new changes.key; {wrap} --keyring changes.key"
        ),
        false => format!("Harden the weak hashes now:\n  {wrap}"),
    };
    let widen = summary.too_narrow().map_or(String::new(), |Width { most, widening }| {
        format!(
            "The column is too narrow: it holds {most} characters, and a login or a new password will store {}. \
             Widen it before the service runs with these settings:\n  {widening}",
            summary.longest_to_store
        )
    });
    let steps = [
        (u64::from(!widen.is_empty()), &*widen),
        (summary.repeats(), "Find a column whose ids are unique before you migrate."),
        (
            summary.unreadable.count,
            "Look at the unreadable rows: their users cannot log in. Given the password of one, \
             `saltspring detect HASH` finds out how it was made.",
        ),
        (
            summary.lacking_source,
            "Some rows were wrapped under a source or a secret that these settings lack. Unless that was \
             wrong, declare it again, or their users cannot log in.",
        ),
        (
            summary.over_limits.count,
            "Raise the limits if you trust the rows over them, or reset those passwords.",
        ),
        (
            summary.costly.count,
            "Look at the costly rows: each attempt at one takes over a second, or over 256 MiB. Reset \
             those passwords, or see that the service has the time and the memory.",
        ),
        (summary.wrappable, &harden),
        (
            (summary.weak.count + summary.below_minimum.count).saturating_sub(summary.wrappable),
            "Store what `authenticate` upgrades at login: cheap Argon2, scrypt and yescrypt are not wrapped.",
        ),
        (
            summary.empty.count,
            "Check that the empty or locked accounts are meant to have no password.",
        ),
    ];
    let due: Vec<_> = steps
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(_, step)| step.to_owned())
        .collect();
    if due.is_empty() { vec!["Nothing to do.".to_owned()] } else { due }
}
