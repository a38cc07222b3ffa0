use std::fmt;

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
