//! What to do about a value that nothing reads.

use super::presets;
use super::resolver::Resolver;
use crate::password::formats::foreign::Foreign;
use crate::{Error, ErrorKind};

/// The value may be a password, so only names that this crate or its settings know are repeated.
pub(super) fn unknown(text: &str, resolver: &Resolver) -> Error {
    let label = |id: &str| resolver.delimiters.show(id);
    let id = resolver.delimiters.split(text).map(|(id, _)| id);
    let mut ids = resolver.encoders.keys();
    let bare = [("$2", "bcrypt"), ("$argon2", "argon2")]
        .into_iter()
        .find(|(start, _)| text.trim_ascii_start().starts_with(start));
    let advice = if let Some((weak, _)) = presets::WEAK.iter().find(|(weak, _)| Some(*weak) == id) {
        format!("{} is weak, and is read only after `allow_weak_id({weak:?})`", label(weak))
    } else if let Some(near) = ids.find(|known| id.is_some_and(|id| id.eq_ignore_ascii_case(known)))
    {
        format!("ids are case-sensitive, so it should start with {}", label(near))
    } else if let Some((_, id)) = bare {
        format!(
            "it has no id but looks like {id}, so put {} before it, or set a fallback encoder",
            label(id)
        )
    } else if let Some(Foreign { name, .. }) = Foreign::recognise(text) {
        format!("it looks like the foreign format {name}, which `allow_foreign_format` turns on")
    } else {
        let problem = if id.is_some() { "its id has no encoder" } else { "it has no id" };
        format!("{problem}, so give it one such as {}, or set a fallback encoder", label("bcrypt"))
    };
    Error::new(ErrorKind::UnknownFormat, format!("the stored value cannot be read: {advice}"))
}
