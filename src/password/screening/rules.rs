//! A service's own rules for new passwords, and the reasons that they give.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use super::names::{Words, folded, is_decoration, lower_case};
use crate::codec;
use crate::password::DelegatingPasswordEncoder;
use crate::secret::SecretText;

/// Names come from the same form as the password, and each of their words costs a search.
const MAX_NAME_LENGTH: usize = 256;

/// The rules for a password that a user chooses, after NIST SP 800-63B-4, section 3.1.1.2.
///
/// They ask for length and for no mix of letters, digits and symbols. They refuse the user's own
/// name, the service's, and a list of yours. Apply them when a password is set, and never at a login.
///
/// ```
/// use saltspring::password::{DelegatingPasswordEncoder, PasswordRules, Rejection};
///
/// let rules = PasswordRules::new(&DelegatingPasswordEncoder::recommended())
///     .service_name("Otter Bank")
///     .blocklist(["correct horse battery staple"]);
/// let user = ["ada.king@example.com", "Ada Lovelace"];
///
/// assert_eq!(rules.check("a", &user), Err(Rejection::TooShort { min_length: 15 }));
/// assert_eq!(rules.check("AdaLovelace1815!", &user), Err(Rejection::UserName));
/// assert_eq!(rules.check("ada keeps seven otters", &user), Ok(()));
/// ```
///
/// No list of common passwords is built in, and NIST requires one. Give a
/// [`blocklist`](Self::blocklist), or go on to a [`PwnedQuery`](super::PwnedQuery) or a
/// [`PwnedFile`](super::PwnedFile).
#[derive(Clone)]
#[must_use]
pub struct PasswordRules {
    encoder: DelegatingPasswordEncoder,
    min_length: usize,
    service: Words,
    /// The passwords to refuse, in lower case.
    blocklist: Arc<HashSet<Box<str>>>,
}

impl PasswordRules {
    /// At least 15 characters, and no more than `encoder` can hold. What an encoder of your own can
    /// hold is not known here, so its `encode` may still refuse.
    pub fn new(encoder: &DelegatingPasswordEncoder) -> Self {
        let (service, blocklist) = Default::default();
        Self { encoder: encoder.clone(), min_length: 15, service, blocklist }
    }

    /// The fewest characters, each Unicode code point being one. Default: 15. NIST allows 8 where
    /// every login also needs a second factor.
    pub fn min_length(mut self, characters: usize) -> Self {
        self.min_length = characters.max(1);
        self
    }

    /// Adds a name or domain of the service, which is refused as the user's own names are.
    pub fn service_name(mut self, name: &str) -> Self {
        self.service.add(&self.spelled(name));
        self
    }

    /// Adds passwords to refuse, such as the `lines()` of a file. Each is compared with the whole
    /// password, in any case.
    pub fn blocklist(mut self, passwords: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut list = Arc::unwrap_or_clone(std::mem::take(&mut self.blocklist));
        for password in passwords {
            let password = codec::without_bom(password.as_ref());
            list.insert(lower_case(self.spelled(password).trim())[..].into());
        }
        self.blocklist = Arc::new(list);
        self
    }

    /// Checks a new password. `user_names` are the login name, the address, the full name and the like.
    ///
    /// Only the first 256 characters of each are used.
    ///
    /// A password counts as a name if it has no letter outside the names' words, and fewer than the
    /// minimum length of other characters. Case, accents, spacing and a name's digits make no
    /// difference. A phrase that merely contains a name is fine.
    ///
    /// # Errors
    /// The first reason that applies, of length, the names and the blocklist.
    pub fn check(&self, password: &str, user_names: &[&str]) -> Result<(), Rejection> {
        let max_bytes = self.encoder.max_password_bytes();
        if password.len() > max_bytes {
            return Err(Rejection::TooLong { max_bytes });
        }
        let password = self.spelled(password);
        if password.len() > max_bytes {
            return Err(Rejection::TooLong { max_bytes });
        }
        if password.chars().count() < self.min_length {
            return Err(Rejection::TooShort { min_length: self.min_length });
        }

        let password = lower_case(&password);
        let mut user = Words::default();
        for name in user_names {
            user.add(&self.spelled(&String::from_iter(name.chars().take(MAX_NAME_LENGTH))));
        }
        let plain = folded(&password);
        let mut marks = vec![false; plain.len()];
        for (words, reason) in
            [(&user, Rejection::UserName), (&self.service, Rejection::ServiceName)]
        {
            // The marks add up, so the user's name joined to the service's is refused too.
            if words.mark(&plain, &mut marks) && is_decoration(&plain, &marks, self.min_length) {
                return Err(reason);
            }
        }
        if self.blocklist.contains(password.trim()) {
            return Err(Rejection::Blocklisted);
        }
        Ok(())
    }

    /// `password` as the encoder would hash it: in NFC if the encoder normalises, and otherwise as it
    /// is. That spelling logs in, so it is the one to look up among breached passwords.
    pub fn normalized(&self, password: &str) -> String {
        self.spelled(password).into_string()
    }

    fn spelled(&self, text: &str) -> SecretText {
        let other = self.encoder.respelled(text.as_bytes());
        other
            .and_then(|other| SecretText::from_utf8(other.into_vec()))
            .unwrap_or_else(|| text.into())
    }
}

impl fmt::Debug for PasswordRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordRules")
            .field("min_length", &self.min_length)
            .field("blocklist", &self.blocklist.len())
            .finish_non_exhaustive()
    }
}

/// Why a new password may not be chosen. `Display` gives a sentence for the user, in English.
///
/// With the feature `serde` it is `Serialize`, as in `{"reason":"too_short","min_length":15}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "reason", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Rejection {
    /// It has too few characters.
    TooShort {
        /// The fewest that are allowed.
        min_length: usize,
    },
    /// It is more than the encoder can hold: 72 bytes for bcrypt, and otherwise the
    /// [limit](crate::password::Limits::max_password_bytes).
    TooLong {
        /// The most that are allowed, in UTF-8. A letter outside ASCII takes two to four.
        max_bytes: usize,
    },
    /// It is little more than the user's own name.
    UserName,
    /// It is little more than the service's name.
    ServiceName,
    /// It is on the [blocklist](super::PasswordRules::blocklist).
    Blocklisted,
    /// It is known from a breach. The rules themselves never give this: it lets a form show
    /// [`ErrorKind::Compromised`](crate::ErrorKind::Compromised) like any other reason.
    Compromised,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooShort { min_length } => {
                return write!(f, "Use at least {min_length} characters. Several words work well.");
            }
            Self::TooLong { .. } => "This password is too long. Use a shorter one.",
            Self::UserName => "This password is too close to your name or address. Use another.",
            Self::ServiceName => "This password is too close to this service's name. Use another.",
            Self::Blocklisted => "This password is too common. Use another.",
            Self::Compromised => "This password has appeared in a data breach. Use another.",
        })
    }
}

impl std::error::Error for Rejection {}
