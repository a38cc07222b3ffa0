//! The work of wrapping: Argon2 of an old hash's digest, for one value or several side by side.

use super::config::Config;
use super::resolver::Resolver;
use super::stored::Stored;
use super::writer;
use crate::memory::Workspace;
use crate::password::algorithms::Cost;
use crate::password::batch;
use crate::password::encoders::ids::{self, Draft};
use crate::password::encoders::verify::{Check, Pair, verify_one};
use crate::password::formats::fields::unpad;
use crate::password::formats::wrapped::{Basis, OldRow, refusal};
use crate::password::formats::{blank, source};
use crate::password::hash::{Derivation, Hash};
use crate::password::systems::ForeignFormat;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

/// A hash that has passed every check that comes before the work.
pub(super) struct Wrapping<'a> {
    old: &'a Hash,
    /// All of the new value before its Argon2 hash.
    start: SecretText,
    /// The Argon2 hash with its new salt, whose digest is still to be computed.
    outer: Hash,
}

impl<'a> Wrapping<'a> {
    /// `None` if the value needs no wrapping.
    pub(super) fn of(stored: &'a Stored, config: &Config) -> Result<Option<Self>> {
        let Some(old) = stored.hashes().next().filter(|_| stored.is_wrappable()) else {
            return Ok(None);
        };
        // Once wrapped, it no longer has the allowance for what its own encoder writes.
        stored
            .hashes()
            .try_for_each(|old| config.policy.limits.check_hash(old, &Cost::default()))?;
        if stored.hashes().any(|other| other.digest != old.digest) {
            return Err(refusal(
                "the sources that claim it do not agree on which part is its digest",
            ));
        }
        let header = without_digest(stored, old, &config.resolver)?.header()?;
        writer::check_memory(config.wrapping_memory(), config)?;
        Ok(Some(Self {
            old,
            start: config.delimiters().label(ids::WRAPPED, &header),
            outer: Hash::without_digest(config.wrapper.0.freshly_salted()?),
        }))
    }

    /// The wrapped hash, not yet sealed.
    pub(super) fn draft(&self, config: &Config, workspace: &mut Workspace) -> Result<Draft> {
        self.draft_with(self.outer.derivation.derive(&self.old.digest, workspace)?, config)
    }

    /// A made-up value of the same length, which takes no work.
    pub(super) fn model(&self, config: &Config) -> Result<Draft> {
        self.draft_with(self.outer.digest.clone(), config)
    }

    fn draft_with(&self, digest: Secret, config: &Config) -> Result<Draft> {
        let outer = Hash { digest, ..self.outer.clone() };
        let text = [&*self.start, &config.wrapper.0.text_of(&outer)?].concat().into();
        Ok(Draft { text, meant: Check::Hash(outer.around(self.old)) })
    }
}

/// Each one's [draft](Wrapping::draft), in order.
pub(super) fn draft_all(all: &[&Wrapping], config: &Config) -> Vec<Result<Draft>> {
    let mut workspace = if all.len() > 1 { config.batch_workspace() } else { Workspace::default() };
    // All have the wrapper's settings, so the batches keep their order.
    let batches = batch::split(all.iter().copied(), |one| Some(&one.outer), workspace.batch_bytes);
    let mut derive = |batch: &[&Wrapping]| {
        let jobs =
            Vec::from_iter(batch.iter().map(|one| (&one.outer.derivation, &*one.old.digest)));
        Derivation::derive_together(&jobs, &mut workspace)
    };
    let digests = batches.iter().flat_map(|batch| batch::run(batch, &mut derive));
    all.iter().zip(digests).map(|(one, digest)| one.draft_with(digest?, config)).collect()
}

/// Checks that `new` has the lock, the old text, the salt and the settings that wrapping would give `old` now.
/// Its digest is checked only `with_digest`, which takes one Argon2 hash and no password.
pub(super) fn check(old: &Stored, new: &Stored, with_digest: bool, config: &Config) -> Result<()> {
    old.check_limits()?;
    new.check_limits()?;
    writer::check_memory(new.memory(), config)?;
    let wanted = Wrapping::of(old, config)?.ok_or_else(Error::mismatch)?;
    let found = new.hashes().find(|hash| hash.inner.is_some()).ok_or_else(Error::mismatch)?;
    let found = Hash::of(found.derivation.clone(), found.digest.clone());
    let settings =
        |hash: &Hash| (hash.derivation.kdf.clone(), hash.derivation.salt.len(), hash.digest.len());
    let is_same = old.lock == new.lock
        && settings(&found) == settings(&wanted.outer)
        && unpad(&new.text) == [&*wanted.start, &*config.wrapper.0.text_of(&found)?].concat();
    if !is_same {
        return Err(Error::mismatch());
    }
    if !with_digest {
        return Ok(());
    }
    let pair = Pair { spellings: vec![wanted.old.digest.clone()], check: Check::Hash(found) };
    verify_one(Ok(pair), &config.policy)
}

/// The shortest text that no longer holds the digest of `old`, and is otherwise read as `stored` is.
fn without_digest(stored: &Stored, old: &Hash, resolver: &Resolver) -> Result<OldRow> {
    let salt = stored.salt.clone();
    if old.derivation.is_plain_text() {
        return Ok(OldRow { text: SecretText::default(), salt, basis: Basis::Text });
    }
    let whole = unpad(source::split_salt(&stored.text).0);
    let shortened = ForeignFormat::recognise(whole).and_then(|format| format.shortened(whole));
    let texts = Vec::from_iter(
        shortened.into_iter().chain([without_spare_fields(whole, resolver), whole.into()]),
    );
    let in_every_place = texts.iter().map(|text| blank::overwrite(text, &old.digest));
    let in_one_place = texts.iter().flat_map(|text| blank::overwrite_each(text, &old.digest));
    for text in in_every_place.chain(in_one_place) {
        let Ok(read) = resolver.resolve_old(&text, salt.as_deref()) else { continue };
        let is_read_back = |old: &Hash| {
            read.iter().any(|read| *read == Hash { digest: read.digest.clone(), ..old.clone() })
        };
        if stored.hashes().all(is_read_back) {
            return Ok(OldRow { basis: resolver.basis(&text, &read), text, salt });
        }
    }
    Err(refusal("its digest cannot be taken out of its text"))
}

/// A second weak hash of the password would undo the wrapping, so such a field is not kept either.
fn without_spare_fields(text: &str, resolver: &Resolver) -> SecretText {
    let sources = resolver.sources.iter().filter(|source| source.claims(text));
    let fields = sources.flat_map(|source| source.format.spare_fields(text));
    fields.fold(text.into(), |text: SecretText, field| match str::from_utf8(&field) {
        Ok(literal) if text.contains(literal) => {
            text.replace(literal, &"5".repeat(literal.len())).into()
        }
        _ => blank::overwrite(&text, &field),
    })
}

#[cfg(test)]
#[test]
fn a_wrap_is_approved_only_with_the_old_lock_salt_settings_and_digest() {
    use crate::password::{Argon2PasswordEncoder, DelegatingPasswordEncoder};

    let encoder = |kib| {
        let builder = DelegatingPasswordEncoder::builder().allow_weak_ids();
        builder.wrap_with(Argon2PasswordEncoder::preset(kib, 1)).build().unwrap()
    };
    let row = |lock: &str, salt: &str, digit: &str| {
        format!("{lock}{{MD5}}{{{salt}}}{}", digit.repeat(32))
    };
    let new = encoder(8).wrap(&row("!", "a", "1")).unwrap().unwrap();
    for (kib, old, approvals) in [
        (8, row("!", "a", "1"), [true, true]),
        (8, row("!", "a", "2"), [true, false]),
        (8, row("!", "b", "1"), [false, false]),
        (8, row("", "a", "1"), [false, false]),
        (16, row("!", "a", "1"), [false, false]),
    ] {
        let encoder = encoder(kib);
        let (old, new) = (encoder.parse(&old), encoder.parse(&new));
        assert_eq!(
            [false, true].map(|with_digest| encoder.check_wrap(&old, &new, with_digest).is_ok()),
            approvals
        );
    }
}
