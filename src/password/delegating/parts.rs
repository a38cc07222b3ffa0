//! A delegating encoder's settings, and the parts that are made of them.

use std::sync::Arc;

use super::decoys::Decoys;
use super::ids::Delimiters;
use super::login::Logins;
use super::presets;
use super::reader::Reader;
use super::record::Route;
use super::resolver::Resolver;
use super::rewriter::Rewriter;
use super::seals::{SealPolicy, Seals};
use super::spelling::Spelling;
use super::upgrade::Upgrader;
use super::writer::Writer;
use crate::password::encoders::scheme::Policy;
use crate::password::formats::foreign::Foreign;
use crate::password::{Argon2PasswordEncoder, Limits};
use crate::secret::SecretText;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(super) struct Config {
    pub(super) resolver: Resolver,
    /// An id, or the fallback.
    pub(super) writing_route: Route,
    pub(super) limits: Option<Limits>,
    pub(super) allow_empty: bool,
    pub(super) spelling: Spelling,
    pub(super) upgrades: bool,
    pub(super) wrapper: Argon2PasswordEncoder,
    pub(super) sealing: SealPolicy,
    pub(super) expected: Vec<SecretText>,
}

pub(super) struct Parts {
    /// Kept only to start a builder from: no part reads it.
    pub(super) config: Config,
    pub(super) reader: Arc<Reader>,
    pub(super) writer: Arc<Writer>,
    pub(super) logins: Logins,
    pub(super) rewriter: Rewriter,
}

impl Config {
    pub(super) fn recommended() -> Self {
        let resolver = Resolver {
            delimiters: Delimiters { prefix: "{".to_owned(), suffix: "}".to_owned() },
            encoders: presets::strong().into(),
            sources: Vec::new(),
            foreign: Vec::new(),
            fallback: None,
        };
        Self {
            resolver,
            writing_route: Route::Id("argon2".to_owned()),
            limits: None,
            allow_empty: false,
            spelling: Spelling::AsTyped,
            upgrades: true,
            wrapper: Argon2PasswordEncoder::owasp(),
            sealing: SealPolicy::default(),
            expected: Vec::new(),
        }
    }

    pub(super) fn assemble(self) -> Result<Parts> {
        let writer = Arc::new(self.writer()?);
        self.resolver.check_sources()?;
        let decoy = writer.delegate.decoy()?;
        let mut resolver = self.resolver.clone();
        // What is written without an id must not be taken for a foreign format that looks alike.
        if writer.route == Route::Fallback {
            let own = writer.delegate.text_of(&decoy);
            if let Some(source) = own.as_ref().and_then(|text| resolver.source_of(text)) {
                return Err(Error::config(format!(
                    "the source {:?} would claim the new hashes, which have no id: write them with one",
                    source.name
                )));
            }
            let alike = own.and_then(|text| Foreign::recognise(&text));
            resolver.foreign.retain(|format| Some(*format) != alike);
        }
        let reader = Arc::new(Reader {
            resolver,
            seals: writer.seals.clone(),
            limits: writer.policy.limits.clone(),
            limits_are_set: self.limits.is_some(),
            writing_route: writer.route.clone(),
            wrapping_cost: self.wrapper.0.settings().cost(),
        });
        let decoys = Decoys::new(decoy, &self.expected, &reader)?;
        let wrapper = self.wrapper.clone();
        let rewriter = Rewriter { reader: reader.clone(), writer: writer.clone(), wrapper };
        let upgrader = self.upgrades.then(|| Upgrader {
            reader: reader.clone(),
            writer: writer.clone(),
            rewriter: rewriter.clone(),
        });
        Ok(Parts {
            logins: Logins { reader: reader.clone(), writer: writer.clone(), decoys, upgrader },
            rewriter,
            reader,
            writer,
            config: self,
        })
    }

    fn writer(&self) -> Result<Writer> {
        let Resolver { delimiters, encoders, .. } = &self.resolver;
        let ids: Vec<_> = encoders.keys().map(String::as_str).collect();
        delimiters.check(&ids)?;
        let delegate = self.resolver.delegate(&self.writing_route).ok_or_else(|| {
            Error::config(match &self.writing_route {
                Route::Id(id) => format!("no encoder has the id {id:?}; the ids are {ids:?}"),
                _ => "`encode_with_fallback` needs a `fallback` encoder".to_owned(),
            })
        })?;
        let limits = self.limits.clone().unwrap_or_default();
        Ok(Writer {
            delegate: delegate.clone(),
            route: self.writing_route.clone(),
            delimiters: delimiters.clone(),
            seals: Seals { delimiters: delimiters.clone(), policy: self.sealing.clone() },
            policy: Policy { limits, allow_empty: self.allow_empty },
            spelling: self.spelling,
        })
    }
}
