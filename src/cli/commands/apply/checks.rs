//! All that must hold before the first write.

use super::Args;
use super::keys::Keys;
use crate::cli::tables::changes::{Entry, Reader};
use crate::cli::tables::databases::Target;
use crate::cli::tables::rows::{Causes, Id, Lines, Repeats, names};
use crate::cli::terminal::Result;
use crate::cli::terminal::output::{about, note};

pub struct Checked {
    pub total: u64,
    /// Whether any of the changes takes plain text out of the table.
    pub hides_plain_text: bool,
}

/// An error gives every reason not to write the changes.
pub fn before_writing(
    args: &Args,
    keys: &mut Keys,
    file: &mut Reader,
    target: &mut Target,
) -> Result<Checked> {
    let (mut total, mut longest, mut hides_plain_text, mut unopened) =
        (0, 0, false, Causes::default());
    let (mut ids, mut too_long, mut assumptions) =
        (Repeats::default(), Lines::default(), Causes::default());
    for entry in file.entries()? {
        let Entry { place, edit, assumed } = entry?;
        total += 1;
        let Some(edit) = edit else { continue };
        longest = longest.max(edit.to.len());
        ids.add(&Id::of(target.layout.key_of(&edit.id)).text(), place)?;
        if !target.layout.admit(&edit)? {
            too_long.add(place);
        }
        hides_plain_text |= edit.hides_plain_text;
        if let Some(objection) = keys.objection(&edit)? {
            unopened.add(place, objection);
        }
        // Going back to the old value rests on nothing.
        if let Some(format) = assumed.filter(|_| !args.accept_assumed && !args.undo) {
            let cause = format!("the settings of {} were assumed", names::format(&format));
            assumptions.add(place, &cause);
        }
    }
    target.check_unique().map_err(about(&args.database))?;

    let mut problems: Vec<_> = assumptions.describe().collect();
    if !problems.is_empty() {
        problems.push(
            "If an assumption is wrong, those users cannot log in, or those values are damaged. Make the changes \
             again with --check-login ID for hashes, or --check-value ID for ciphertexts, or else give --accept-assumed."
                .to_owned(),
        );
    }
    problems.extend(unopened.describe());
    problems.extend(ids.finish()?.describe("an earlier change has the same id"));
    if let Some(problem) = too_long.describe("its value does not fit the column") {
        problems.push(format!(
            "{problem}\nThe longest value has {longest} bytes. Widen the column first:\n  {}",
            target.widening(longest)
        ));
    }
    if !problems.is_empty() {
        let problems = problems.join("\n");
        return Err(about(&args.changes)(format!("nothing was written\n{problems}")).into());
    }
    for name in target.layout.uncompared() {
        note(format_args!(
            "warning: could not compare {}, as the table has no such column. If the changes were made \
             from a wrong or cut value of it, those rows become unusable, and --undo mends that",
            names::cell(name)
        ));
    }
    if !target.layout.has_unique_index() {
        note("note: the id column has no unique index; without any index, this is slow");
    }
    for effect in &target.traces.side_effects {
        note(format_args!("note: {effect}"));
    }
    Ok(Checked { total, hides_plain_text })
}
