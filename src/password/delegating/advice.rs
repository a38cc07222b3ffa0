//! What to do about a value that cannot be read. Every step is tried before it is advised.
//!
//! The value may be a password, so only names that this crate or its settings know are repeated.

use super::resolver::{PHC, Resolver};
use crate::password::encoders::ids::{self, Delegate};
use crate::password::formats::damage;
use crate::password::formats::fields::unpad;
use crate::password::identify::{Identity, identify};
use crate::password::systems::{Code, ForeignFormat, Support, System};
use crate::{Error, ErrorKind};

/// The error for a value that nothing reads.
pub(super) fn unknown(text: &str, resolver: &Resolver) -> Error {
    if let Some(error) = damaged_for_a_source(text, resolver) {
        return explain(error, text, resolver);
    }
    let identity = identify(text);
    let advice = needs_another_id(text, resolver)
        .or_else(|| damaged(text, resolver).map(str::to_owned))
        .or_else(|| Some(advice_for(identity.system?, text)))
        .or_else(|| unreadable_under_its_id(text, resolver))
        .unwrap_or_else(|| unrecognised(text, &identity, resolver));
    let by_fallback = resolver.fallback.as_ref().and_then(|fallback| fallback.parse(text).ok());
    let way_out = match by_fallback.is_some_and(|check| check.is_plain_text()) {
        true => format!(
            ". It has the shape of a hash, so if it is a password, put {} before it",
            resolver.delimiters.show("noop")
        ),
        false => String::new(),
    };
    cannot_read(ErrorKind::UnknownFormat, &(advice + &way_out))
}

/// A parser's `error`, or one that names the damage behind it.
pub(super) fn explain(error: Error, text: &str, resolver: &Resolver) -> Error {
    match damaged(text, resolver) {
        Some(cause) if error.kind() == ErrorKind::MalformedHash => cannot_read(error.kind(), cause),
        _ => error,
    }
}

fn cannot_read(kind: ErrorKind, advice: &str) -> Error {
    Error::new(kind, format!("the stored value cannot be read: {advice}"))
}

fn damaged(text: &str, resolver: &Resolver) -> Option<&'static str> {
    let diagnose = |text| damage::diagnose(text, |text| resolver.looks_like_hash(text));
    diagnose(text).or_else(|| diagnose(resolver.delimiters.split(text)?.1))
}

/// A recipe claims only what fits it whole, so that a value of another format can pass.
pub(super) fn damaged_for_a_source(text: &str, resolver: &Resolver) -> Option<Error> {
    let damage = resolver.sources.iter().find_map(|source| source.format.damage(unpad(text)))?;
    let is_sound = ForeignFormat::recognise(text)
        .and_then(|format| format.parse(text))
        .is_some_and(|hash| hash.is_ok());
    (!is_sound).then_some(damage)
}

/// An id that would read the value: a weak one that is off, its own in another case, or one that is
/// missing.
fn needs_another_id(text: &str, resolver: &Resolver) -> Option<String> {
    let show = |id: &str| resolver.delimiters.show(id);
    let Some((id, rest)) = resolver.delimiters.split(text) else {
        let mut ids = resolver.encoders.iter().filter(|_| unpad(text).starts_with('$'));
        let (id, _) = ids.find(|(_, delegate)| reads_as_hash(delegate, text))?;
        let is_phc = ForeignFormat::recognise(text).is_some_and(|format| PHC.contains(&format));
        let preset = if is_phc { "choose the preset `phc`, or " } else { "" };
        return Some(format!(
            "it has no id but looks like {id}, so {preset}put {} before it, or set a fallback encoder",
            show(id)
        ));
    };
    if let Some(weak) = ids::weak_encoder(id) {
        let advice = format!(
            "{} is weak, and is read only after `allow_weak_id({id:?})`, or `weak_ids` in a settings file",
            show(id)
        );
        return weak.parse(rest).is_ok().then_some(advice);
    }
    let (near, delegate) =
        resolver.encoders.iter().find(|(own, _)| own.eq_ignore_ascii_case(id))?;
    let advice = format!("ids are case-sensitive, so it should start with {}", show(near));
    // LDAP's `{ARGON2}` is no misspelling.
    (delegate.parse(rest).is_ok() && ForeignFormat::recognise(text).is_none()).then_some(advice)
}

/// What to do about a `text` that is typical of `system`.
fn advice_for(system: &System, text: &str) -> String {
    let name = system.name;
    match system.support {
        Support::Format(format, _) => {
            let start = format!("it looks like the foreign format {name}");
            match format.parse(text) {
                Some(Ok(_)) => format!(
                    "{start}, which is read only after `allow_foreign_format_named`, or `foreign` in a settings file, names it"
                ),
                Some(Err(damage)) => format!("{start}, but {damage}"),
                None => format!("{start}, which needs the feature `foreign`"),
            }
        }
        Support::Code(Code { title, .. }) | Support::Builder(title) => format!(
            "it has no id but looks like {title}, which is read only as a declared source: \"{name}\". \
             One known login and `saltspring detect` would tell for sure"
        ),
        Support::Recipes(_) => format!("it is read only as a declared source: \"{name}\""),
        Support::Unread(advice) => advice.to_owned(),
    }
}

/// Turning its id on, or mending its case, would only bring the next error.
fn unreadable_under_its_id(text: &str, resolver: &Resolver) -> Option<String> {
    let (id, rest) = resolver.delimiters.split(text)?;
    let near = || resolver.encoders.iter().find(|(own, _)| own.eq_ignore_ascii_case(id));
    let delegate =
        ids::weak_encoder(id).or_else(|| near().map(|(_, delegate)| delegate.clone()))?;
    Some(format!("its id has no encoder, and {}", delegate.parse(rest).err()?))
}

fn unrecognised(text: &str, identity: &Identity, resolver: &Resolver) -> String {
    if resolver.delimiters.split(text).is_some() {
        "its id has no encoder: register the one that wrote it, under that id, or let \
         `saltspring detect` find it from one known login"
            .to_owned()
    } else if identity.is_bare_digest {
        "it has no id and looks like a bare digest, which does not say how it was made: let \
         `saltspring detect` find that from one known login, and declare it as a source"
            .to_owned()
    } else {
        "it has no id and is in no known format: let `saltspring detect` find out from one known login \
         what wrote it, and declare that as a source or as the fallback encoder"
            .to_owned()
    }
}

fn reads_as_hash(delegate: &Delegate, text: &str) -> bool {
    let check = delegate.parse(text);
    check.is_ok_and(|check| check.hash().is_some_and(|hash| !hash.derivation.is_plain_text()))
}
