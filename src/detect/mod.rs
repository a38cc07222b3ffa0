//! Finding out how a table's hashes were made, from one login.
//!
//! A `scheme` is a guess, held as settings, and `login` believes it only once those let the login in.
//! The schemes that have a name are tried first. For home-grown ones, `layouts` cuts the stored text into
//! fields, `inputs` combines what may have been hashed, an `attempt` hashes one input, and `plan` puts
//! the attempts in order. `search` shares the work out, and `warnings` says what is left open.

mod attempt;
mod inputs;
mod layouts;
mod login;
mod plan;
mod scheme;
mod search;
mod warnings;

use std::time::{Duration, Instant};

use attempt::Attempt;
use login::{Login, Proved};
use plan::Plan;
use scheme::Scheme;
use search::{Category, Search};

use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result, Settings};

/// The variable from which the settings that are found take the secret.
pub(crate) const SECRET_VARIABLE: &str = "SALTSPRING_PEPPER";

/// This is enough time for the schemes that have a name at a usual cost, and for plain digests.
const LEAST_TIME: Duration = Duration::from_secs(3);

/// Finds the settings that read a table, given one stored value and its password. Needs the features
/// `foreign` and `serde`.
///
/// It tries the known formats, the catalogue, and then home-grown schemes, the cheapest and plainest first.
/// Those include texts of several labelled fields, rounds that the text states, a salt in braces, any part
/// as its hex digest, and a salt, secret, digest or HMAC before a known format.
///
/// Where several schemes fit and none is plainer, as when the password equals the salt, the settings hold
/// each as a source, and a [warning](Detection::warnings) asks for another login.
///
/// It works on all cores and can take a minute, so it is for a migration, not for a login handler.
///
/// ```
/// use saltspring::{Detector, password::with_salt, prelude::*};
///
/// let stored = "94138875b88671bb84e1d60630fbb591";
/// let found = Detector::new(stored).salt("k3Jx").run("password")?;
/// println!("found {}\n{}", found.description(), found.warnings().join("\n"));
/// assert!(found.settings_toml().contains("md5(salt + password)"));
/// assert!(found.settings().encoder().matches("password", &with_salt(stored, "k3Jx")));
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Detector {
    stored: SecretText,
    salt: Option<Secret>,
    secret: Option<Secret>,
    time_limit: Duration,
}

/// What a [`Detector`] found. The login has matched under it, and another password has not.
#[derive(Clone, Debug)]
pub struct Detection {
    toml: String,
    settings: Settings,
    description: String,
    warnings: Vec<&'static str>,
}

impl Detector {
    /// Makes a detector for this stored value.
    pub fn new(stored: &str) -> Self {
        Self {
            stored: stored.into(),
            salt: None,
            secret: None,
            time_limit: Duration::from_secs(50),
        }
    }

    /// The salt that the row keeps in another column. Some systems use the user's name or id.
    pub fn salt(self, salt: impl AsRef<[u8]>) -> Self {
        Self { salt: Some(salt.as_ref().into()), ..self }
    }

    /// The old system's site-wide secret, or pepper.
    pub fn secret(self, secret: impl AsRef<[u8]>) -> Self {
        Self {
            secret: Some(secret.as_ref()).filter(|secret| !secret.is_empty()).map(Secret::from),
            ..self
        }
    }

    /// After this long, no further scheme is tried. Default: 50 seconds.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Searches for the settings under which `password` matches.
    ///
    /// # Errors
    /// [`Mismatch`](ErrorKind::Mismatch) if nothing fits, with what was tried and what may be missing;
    /// [`LimitExceeded`](ErrorKind::LimitExceeded) if the value states a cost over the default
    /// [limits](crate::password::Limits); or why no password could match it.
    pub fn run(&self, password: impl AsRef<[u8]>) -> Result<Detection> {
        self.run_with_progress(password, |_| ())
    }

    /// As [`run`](Self::run), and often tells `progress`, in words, what is being tried.
    pub(crate) fn run_with_progress(
        &self,
        password: impl AsRef<[u8]>,
        mut progress: impl FnMut(&str),
    ) -> Result<Detection> {
        let start = crate::clock::now()?;
        let (salt, secret) = (self.salt.as_deref(), self.secret.as_deref());
        let login = Login::new(&self.stored, salt, secret, password.as_ref())?;
        let found = self.search(&login, start, &mut progress)?;
        if found.scheme.reads_a_lock() {
            let message = "the value is a hash behind a lock mark: use an account that is not locked. If \
                           every row has the mark, give the value without it, and add it to the layout";
            return Err(Error::new(ErrorKind::Locked, message));
        }
        let info = found.settings.encoder().inspect(&login.joined)?;
        let description = format!(
            "{}. Its algorithm is {} ({}): {}.",
            found.scheme.description, info.algorithm, info.cost, info.rating
        );
        let warnings = warnings::of(&login, &found, &info);
        Ok(Detection {
            toml: found.scheme.to_toml()?,
            settings: found.settings,
            description,
            warnings,
        })
    }

    /// Whether any part of the value could be a digest. If none could, no salt, secret or time helps.
    #[cfg(feature = "cli")]
    pub(crate) fn can_search(&self, password: &[u8]) -> bool {
        let (salt, secret) = (self.salt.as_deref(), self.secret.as_deref());
        Login::new(&self.stored, salt, secret, password)
            .is_ok_and(|login| !Plan::new(&login).is_empty())
    }

    /// Tries the schemes that have a name, and then home-grown ones.
    fn search(
        &self,
        login: &Login,
        start: Instant,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Proved> {
        let mut search = Search::default();
        let deadline = start.checked_add(self.time_limit.max(LEAST_TIME));
        let named =
            search.run(login, named_schemes(login), |it| Some(it.clone()), deadline, progress);
        // A system that has a name says where the salt goes, and this login may not bear that out.
        let is_settled = |found: &Proved| {
            !login.hides_salt()
                || login.is_read_unsalted(&found.settings) && !login.may_seem_unsalted()
        };
        let named = match named {
            Some((_, found)) if is_settled(&found) => return Ok(found),
            other => other.map(|(_, found)| found),
        };

        // A named scheme that fitted, or whose cost was refused, is most likely the right one. Its shape
        // may have fitted by chance, so a short search is still made.
        let is_likely = named.is_some() || search.refusal.is_some();
        let limit = if is_likely { self.time_limit.min(LEAST_TIME) } else { self.time_limit };
        let (plan, propose) = (Plan::new(login), |attempt: &Attempt| attempt.run(login));
        if let Some((attempt, found)) =
            search.run(login, plan.attempts(), propose, start.checked_add(limit), progress)
        {
            let mut alternatives = wiping_stack(|| attempt.alternatives(login));
            alternatives.extend(named.map(|named| named.scheme));
            return login.prove_together(found, alternatives);
        }
        named.ok_or_else(|| {
            let advice = match plan.is_empty() {
                true => warnings::too_short(login),
                false => warnings::nothing_fits(login, &search),
            };
            match search.refusal.or(plan.refusal()) {
                Some(cause) => Error::new(
                    cause.kind(),
                    format!("a cost was refused, and not run: {cause}. Otherwise {advice}"),
                ),
                None => Error::new(ErrorKind::Mismatch, advice),
            }
        })
    }
}

impl Detection {
    /// A settings file that reads the table. It holds neither the password nor the secret, which it takes
    /// from the environment variable `SALTSPRING_PEPPER`.
    pub fn settings_toml(&self) -> &str {
        &self.toml
    }

    /// The same settings, loaded with the secret that was given.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What was found, for people.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// What this login could not show, each with the kind of login that would.
    pub fn warnings(&self) -> &[&str] {
        &self.warnings
    }
}

fn named_schemes(login: &Login) -> impl Iterator<Item = (Category, Scheme)> + Send {
    let (info, has_secret) = (login.reader.inspect(login.stored).ok(), login.secret.is_some());
    let known =
        Scheme::known(info.as_ref(), login.id.as_deref(), has_secret, login.may_seem_unsalted());
    let catalogue = Scheme::from_catalogue(login.stored, has_secret);
    let known = known.into_iter().map(|scheme| (Category::Known, scheme));
    known.chain(catalogue.into_iter().map(|scheme| (Category::Catalogue, scheme)))
}
