//! The known login, and the one test that a scheme must pass: its own settings let that login in.

use std::sync::{Condvar, Mutex, PoisonError};

use super::SECRET_VARIABLE;
use super::scheme::Scheme;
use crate::container::MemoryLimit;
use crate::password::legacy::NoOpPasswordEncoder;
use crate::password::{
    DelegatingPasswordEncoder, HashInfo, PasswordEncoder, Route, unpad, with_salt,
};
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, Settings, codec};

/// The memory that the hashes which run at once may take, however many cores there are.
const MEMORY: u64 = 2 << 30;

pub(super) struct Login<'a> {
    pub(super) stored: &'a str,
    pub(super) salt: Option<&'a [u8]>,
    pub(super) secret: Option<&'a [u8]>,
    pub(super) password: &'a [u8],
    /// The stored value with its salt.
    pub(super) joined: SecretText,
    /// An encoder that reads every format whose text names it.
    pub(super) reader: DelegatingPasswordEncoder,
    /// The id that the value has, if that is one of those that are read by default.
    pub(super) id: Option<String>,
    limit: MemoryLimit,
    /// The bytes that running checks take.
    in_use: Mutex<u64>,
    freed: Condvar,
}

/// A scheme that has passed the test, with its settings loaded.
pub(super) struct Proved {
    pub(super) scheme: Scheme,
    pub(super) settings: Settings,
}

impl<'a> Login<'a> {
    /// Refuses what no scheme could be found for.
    pub(super) fn new(
        stored: &'a str,
        salt: Option<&'a [u8]>,
        secret: Option<&'a [u8]>,
        password: &'a [u8],
    ) -> Result<Self> {
        let reader = DelegatingPasswordEncoder::builder()
            .allow_weak_ids()
            .allow_foreign_formats()
            .build()?;
        reader.admit_new(password)?;
        match reader.inspect(stored) {
            Err(error)
                if error.kind() == ErrorKind::Locked && may_be_labelled(stored, &reader)? => {}
            Err(error)
                if !matches!(error.kind(), ErrorKind::UnknownFormat | ErrorKind::MalformedHash) =>
            {
                return Err(error);
            }
            Ok(HashInfo { over_limit: Some(refusal), .. }) => return Err(refusal),
            Ok(info) if info.sealed => {
                return Err(Error::new(
                    ErrorKind::KeyUnavailable,
                    "the value is sealed: unseal it first",
                ));
            }
            _ => {}
        }
        let id =
            unpad(stored).strip_prefix('{').and_then(|rest| rest.split_once('}')).map(|(id, _)| id);
        let id = id.filter(|id| DelegatingPasswordEncoder::builder().has_id(id)).map(str::to_owned);
        let joined = salt.map_or_else(|| stored.to_owned(), |salt| with_salt(stored, salt)).into();
        let (limit, in_use, freed) = (MemoryLimit::current(), Mutex::new(0), Condvar::new());
        Ok(Self {
            stored: unpad(stored),
            salt,
            secret,
            password,
            joined,
            reader,
            id,
            limit,
            in_use,
            freed,
        })
    }

    /// Passes a scheme under which the password matches and another does not.
    ///
    /// # Errors
    /// If its cost is refused.
    pub(super) fn prove(&self, scheme: Scheme) -> Result<Option<Proved>> {
        let variable = self.secret.map(|secret| (SECRET_VARIABLE, secret));
        let Ok(settings) = Settings::from_model(&scheme.model, variable) else { return Ok(None) };
        let encoder = settings.encoder();
        let Ok(HashInfo { route, over_limit, kind, .. }) = encoder.inspect(&self.joined) else {
            return Ok(None);
        };
        // A value that is read by its id says nothing of a source or a fallback.
        if matches!(route, Route::Id(_) | Route::Wrapped)
            && (!scheme.model.source.is_empty() || scheme.model.fallback.is_some())
        {
            return Ok(None);
        }
        over_limit.map_or(Ok(()), Err)?;
        let _reservation = self.reserve_memory(kind.map_or(0, |kind| kind.memory_bytes()))?;
        // The wrong password differs at its start, which no system cuts off, and by more than its case.
        let other = Secret::concat(&[
            if self.password[0].eq_ignore_ascii_case(&b'x') { b"y" } else { b"x" },
            &self.password[1..],
        ]);
        let is_proved = encoder.matches_bytes(self.password, &self.joined)
            && !encoder.matches_bytes(&other, &self.joined);
        Ok(is_proved.then_some(Proved { scheme, settings }))
    }

    /// Adds to `found`, as further sources, those `alternatives` that pass too.
    pub(super) fn prove_together(
        &self,
        found: Proved,
        alternatives: Vec<Scheme>,
    ) -> Result<Proved> {
        let mut scheme = found.scheme.clone();
        let mut seen = vec![scheme.description.clone()];
        for other in alternatives {
            if !seen.contains(&other.description)
                && let Some(other) = self.prove(other)?
            {
                seen.push(other.scheme.description.clone());
                scheme.add_alternative(other.scheme);
            }
        }
        if seen.len() == 1 {
            return Ok(found);
        }
        self.prove(scheme)?.ok_or_else(|| {
            let message =
                "several schemes fit this login, and no settings hold them all: use another login";
            Error::new(ErrorKind::Mismatch, message)
        })
    }

    /// Whether the salt is empty or is the password, so that this login cannot show where it goes.
    pub(super) fn hides_salt(&self) -> bool {
        self.salt.is_some_and(|salt| salt.is_empty() || salt.eq_ignore_ascii_case(self.password))
    }

    /// Whether the value is a bare digest with an empty salt, which fits the schemes that have no salt too.
    pub(super) fn may_seem_unsalted(&self) -> bool {
        self.salt.is_some_and(<[u8]>::is_empty) && codec::is_hex(self.stored)
    }

    /// Whether `settings` read the value without its salt.
    pub(super) fn is_read_unsalted(&self, settings: &Settings) -> bool {
        settings.encoder().inspect(self.stored).is_ok()
    }

    /// Waits until `bytes` are free. A hash that is over the budget runs alone.
    fn reserve_memory(&self, bytes: u64) -> Result<Reservation<'_>> {
        if bytes > self.limit.alone {
            return Err(Error::out_of_memory(bytes));
        }
        let is_short =
            |used: &mut u64| *used > 0 && *used + bytes > MEMORY.min(self.limit.together);
        let used = self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        *self.freed.wait_while(used, is_short).unwrap_or_else(PoisonError::into_inner) += bytes;
        Ok(Reservation { login: self, bytes })
    }
}

/// Whether the mark that `stored` begins with may be a label's. An encoder leaves just those values to a
/// fallback that takes any text: not a mark alone, nor one before a known hash or a bare hex digest.
fn may_be_labelled(stored: &str, reader: &DelegatingPasswordEncoder) -> Result<bool> {
    let lenient = reader.to_builder().fallback(NoOpPasswordEncoder::insecure()).build()?;
    Ok(!lenient.inspect(stored).is_err_and(|error| error.kind() == ErrorKind::Locked))
}

/// Memory that a running check holds, until this is dropped.
struct Reservation<'a> {
    login: &'a Login<'a>,
    bytes: u64,
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        *self.login.in_use.lock().unwrap_or_else(PoisonError::into_inner) -= self.bytes;
        self.login.freed.notify_all();
    }
}
