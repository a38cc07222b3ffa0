use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// A format that another system writes, and this crate only verifies. Needs the feature `foreign`.
///
/// Each is recognised by its own prefix, and is always due for an upgrade. Opt in with
/// [`allow_foreign_format`](crate::password::DelegatingBuilder::allow_foreign_format). More formats
/// than these are read: the manual lists them all, and
/// [`allow_foreign_format_named`](crate::password::DelegatingBuilder::allow_foreign_format_named)
/// takes any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ForeignFormat {
    /// `$2a$`, `$2b$` and `$2y$` without an id: PHP, htpasswd and most libraries.
    Bcrypt,
    /// `$argon2id$`, `$argon2i$` and `$argon2d$` without an id.
    Argon2,
    /// `$scrypt$ln=…`.
    PhcScrypt,
    /// `$pbkdf2-sha256$i=…`, also with SHA-1 and SHA-512.
    PhcPbkdf2,
    /// `$7$`.
    ScryptCrypt,
    /// `$y$`, the default of most Linux distributions.
    Yescrypt,
    /// `$1$`.
    Md5Crypt,
    /// `$5$`.
    Sha256Crypt,
    /// `$6$`.
    Sha512Crypt,
    /// `$apr1$`, htpasswd's default.
    Apr1,
    /// `$P$` and `$H$`: older WordPress, and phpBB.
    Phpass,
    /// `$wp$`, from WordPress 6.8 on.
    WordPress,
    /// `pbkdf2_sha256$` and `pbkdf2_sha1$`.
    DjangoPbkdf2,
    /// `argon2$`.
    DjangoArgon2,
    /// `bcrypt$`.
    DjangoBcrypt,
    /// `bcrypt_sha256$`.
    DjangoBcryptSha256,
    /// `scrypt$`.
    DjangoScrypt,
    /// `md5$`.
    DjangoMd5,
    /// `pbkdf2:`, as in Flask.
    WerkzeugPbkdf2,
    /// `scrypt:`, as in Flask.
    WerkzeugScrypt,
    /// `$pbkdf2-sha256$29000$…`, also with SHA-1 and SHA-512.
    PasslibPbkdf2,
    /// `$bcrypt-sha256$`, versions 1 and 2.
    PasslibBcryptSha256,
    /// `{SHA}`.
    LdapSha,
    /// `{SSHA}`.
    LdapSsha,
    /// `{SSHA256}`.
    LdapSsha256,
    /// `{SSHA512}`.
    LdapSsha512,
    /// `{CRYPT}` before bcrypt, `$1$`, `$5$`, `$6$`, `$7$` or `$y$`.
    LdapCrypt,
    /// ASP.NET Identity version 2: base64 of 49 bytes, the first of them zero.
    AspNetV2,
    /// ASP.NET Identity version 3: base64 that starts with `AQAAAA`.
    AspNetV3,
}

/// In the order of the enum.
const NAMES: [(ForeignFormat, &str); 29] = [
    (ForeignFormat::Bcrypt, "bcrypt"),
    (ForeignFormat::Argon2, "argon2"),
    (ForeignFormat::PhcScrypt, "phc-scrypt"),
    (ForeignFormat::PhcPbkdf2, "phc-pbkdf2"),
    (ForeignFormat::ScryptCrypt, "scrypt-crypt"),
    (ForeignFormat::Yescrypt, "yescrypt"),
    (ForeignFormat::Md5Crypt, "md5-crypt"),
    (ForeignFormat::Sha256Crypt, "sha256-crypt"),
    (ForeignFormat::Sha512Crypt, "sha512-crypt"),
    (ForeignFormat::Apr1, "apr1"),
    (ForeignFormat::Phpass, "phpass"),
    (ForeignFormat::WordPress, "wordpress"),
    (ForeignFormat::DjangoPbkdf2, "django-pbkdf2"),
    (ForeignFormat::DjangoArgon2, "django-argon2"),
    (ForeignFormat::DjangoBcrypt, "django-bcrypt"),
    (ForeignFormat::DjangoBcryptSha256, "django-bcrypt-sha256"),
    (ForeignFormat::DjangoScrypt, "django-scrypt"),
    (ForeignFormat::DjangoMd5, "django-md5"),
    (ForeignFormat::WerkzeugPbkdf2, "werkzeug-pbkdf2"),
    (ForeignFormat::WerkzeugScrypt, "werkzeug-scrypt"),
    (ForeignFormat::PasslibPbkdf2, "passlib-pbkdf2"),
    (ForeignFormat::PasslibBcryptSha256, "passlib-bcrypt-sha256"),
    (ForeignFormat::LdapSha, "ldap-sha"),
    (ForeignFormat::LdapSsha, "ldap-ssha"),
    (ForeignFormat::LdapSsha256, "ldap-ssha256"),
    (ForeignFormat::LdapSsha512, "ldap-ssha512"),
    (ForeignFormat::LdapCrypt, "ldap-crypt"),
    (ForeignFormat::AspNetV2, "aspnet-v2"),
    (ForeignFormat::AspNetV3, "aspnet-v3"),
];

impl ForeignFormat {
    /// Every variant.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(format, _)| format)
    }

    /// The name that [`inspect`](crate::password::DelegatingPasswordEncoder::inspect) gives, such as
    /// `sha512-crypt`.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

#[cfg(test)]
#[test]
fn the_names_are_in_the_order_of_the_enum() {
    assert!(ForeignFormat::all().enumerate().all(|(index, format)| format as usize == index));
    assert_eq!(NAMES.len(), ForeignFormat::AspNetV3 as usize + 1);
}

/// Its [name](Self::name).
impl fmt::Display for ForeignFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Reads a [name](Self::name).
impl FromStr for ForeignFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::all().find(|format| format.name() == name).ok_or_else(|| {
            let names = Vec::from_iter(Self::all().map(Self::name)).join(", ");
            Error::config(format!(
                "the name is none of {names}: `allow_foreign_format_named` takes more"
            ))
        })
    }
}
