//! The work of wrapping: Argon2 of an old hash's digest, for one value or several side by side.

use super::config::Config;
use super::gate;
use super::record::Record;
use super::resolver::Resolver;
use crate::Result;
use crate::memory::Workspace;
use crate::password::algorithms::Cost;
use crate::password::encoders::ids::{self, Draft};
use crate::password::encoders::verify::Check;
use crate::password::formats::fields::unpad;
use crate::password::formats::wrapped::{Basis, OldRow, refusal};
use crate::password::formats::{blank, source};
use crate::password::hash::{Derivation, Hash};
use crate::password::systems::ForeignFormat;
use crate::secret::{Secret, SecretText};

/// A hash that has passed every check that comes before the work.
pub(super) struct Wrapping {
    pub(super) old: Hash,
    /// All of the new value before its Argon2 hash.
    pub(super) start: SecretText,
    /// With its new salt.
    outer: Derivation,
    pub(super) is_sealed: bool,
}

impl Wrapping {
    /// `None` if the record needs no wrapping.
    pub(super) fn of(record: &Record, config: &Config) -> Result<Option<Self>> {
        let Some(old) = record.hashes().next().filter(|_| record.is_wrappable()) else {
            return Ok(None);
        };
        // Once wrapped, it no longer has the allowance for what its own encoder writes.
        record
            .hashes()
            .try_for_each(|old| config.policy.limits.check_hash(old, &Cost::default()))?;
        if record.hashes().any(|other| other.digest != old.digest) {
            return Err(refusal(
                "the sources that claim it do not agree on which part is its digest",
            ));
        }
        let header = without_digest(record, old, &config.resolver)?.header()?;
        gate::check_memory(config.wrapping_memory(), config)?;
        Ok(Some(Self {
            old: old.clone(),
            start: config.delimiters().label(ids::WRAPPED, &header),
            outer: config.wrapper.0.freshly_salted()?,
            is_sealed: record.seal.is_some(),
        }))
    }

    /// The wrapped hash, not yet sealed.
    pub(super) fn draft(&self, config: &Config, workspace: &mut Workspace) -> Result<Draft> {
        self.draft_with(self.outer.derive(&self.old.digest, workspace)?, config)
    }

    /// A made-up value of the same length, which takes no work.
    pub(super) fn model(&self, config: &Config) -> Result<Draft> {
        self.draft_with(Secret::zeroed(self.outer.length), config)
    }

    fn draft_with(&self, digest: Secret, config: &Config) -> Result<Draft> {
        let outer = Hash::of(self.outer.clone(), digest);
        let text = [&*self.start, &config.wrapper.0.text_of(&outer)?].concat().into();
        Ok(Draft { text, meant: Check::Hash(outer.around(&self.old)) })
    }
}

/// Each one's [draft](Wrapping::draft), in order.
pub(super) fn draft_all(all: &[&Wrapping], config: &Config) -> Vec<Result<Draft>> {
    let (mut workspace, lanes) = match all {
        [] | [_] => (Workspace::default(), 1),
        [first, ..] => {
            let workspace = config.batch_workspace();
            let lanes = first.outer.width().within(workspace.room);
            (workspace, lanes)
        }
    };
    let mut drafts = Vec::new();
    for group in all.chunks(lanes) {
        let jobs = Vec::from_iter(group.iter().map(|one| (&one.outer, &*one.old.digest)));
        match Derivation::derive_together(&jobs, &mut workspace) {
            Ok(digests) => drafts.extend(
                group.iter().zip(digests).map(|(one, digest)| one.draft_with(digest, config)),
            ),
            // There may still be memory for one at a time.
            Err(_) => drafts.extend(group.iter().map(|one| one.draft(config, &mut workspace))),
        }
    }
    drafts
}

/// The shortest text that no longer holds the digest of `old`, and is otherwise read as the record is.
fn without_digest(record: &Record, old: &Hash, resolver: &Resolver) -> Result<OldRow> {
    let salt = record.salt.clone();
    if old.derivation.is_plain_text() {
        return Ok(OldRow { text: SecretText::default(), salt, basis: Basis::Text });
    }
    let whole = unpad(source::split_salt(&record.text).0);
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
        if record.hashes().all(is_read_back) {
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
