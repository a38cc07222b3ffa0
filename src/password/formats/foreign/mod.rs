//! Other systems' formats. A new one is a parser and a row in [`TABLE`].

mod aspnet;
mod crypt;
mod django;
mod ldap;
mod modular;
mod werkzeug;

use super::{argon2, bcrypt, fields};
use crate::Result;
use crate::password::algorithms::{Bcrypt, Digest, Kdf, Scrypt};
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;

/// A format that another system writes, and this crate only verifies. Needs the feature `foreign`.
///
/// Each is recognised by its own prefix, and is always due for an upgrade. Opt in with
/// [`allow_foreign_format`](crate::password::DelegatingBuilder::allow_foreign_format).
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

struct Row {
    format: ForeignFormat,
    name: &'static str,
    recognises: fn(&str) -> bool,
    parse: fn(&str) -> Result<Hash>,
}

macro_rules! rows {
    ($($format:ident $name:literal, $recognises:expr, $parse:expr;)*) => {
        &[$(Row { format: ForeignFormat::$format, name: $name, recognises: $recognises, parse: $parse }),*]
    };
}

/// In the order of the enum. No value is recognised by two rows.
const TABLE: &[Row] = rows! {
    Bcrypt "bcrypt", |t| starts(t, &["$2a$", "$2b$", "$2y$", "$2x$", "$2$"]), bcrypt::parse;
    Argon2 "argon2", |t| t.starts_with("$argon2"), argon2::parse;
    PhcScrypt "phc-scrypt", |t| t.starts_with("$scrypt$"), modular::phc_scrypt;
    PhcPbkdf2 "phc-pbkdf2", |t| modular::is_pbkdf2(t, true), modular::phc_pbkdf2;
    ScryptCrypt "scrypt-crypt", |t| t.starts_with("$7$"), crypt::scrypt;
    Yescrypt "yescrypt", |t| t.starts_with("$y$"), crypt::yescrypt;
    Md5Crypt "md5-crypt", |t| t.starts_with("$1$"), crypt::md5;
    Sha256Crypt "sha256-crypt", |t| t.starts_with("$5$"), crypt::sha256;
    Sha512Crypt "sha512-crypt", |t| t.starts_with("$6$"), crypt::sha512;
    Apr1 "apr1", |t| t.starts_with("$apr1$"), crypt::apr1;
    Phpass "phpass", |t| starts(t, &["$P$", "$H$"]), crypt::phpass;
    WordPress "wordpress", |t| t.starts_with("$wp$"), |t| bcrypt_after("$wp", Preparation::WordPressHmac, t);
    DjangoPbkdf2 "django-pbkdf2", |t| starts(t, &["pbkdf2_sha256$", "pbkdf2_sha1$"]), django::pbkdf2;
    DjangoArgon2 "django-argon2", |t| t.starts_with("argon2$"), django::argon2;
    DjangoBcrypt "django-bcrypt", |t| t.starts_with("bcrypt$"), |t| bcrypt_after("bcrypt$", Preparation::AsTyped, t);
    DjangoBcryptSha256 "django-bcrypt-sha256", |t| t.starts_with("bcrypt_sha256$"), |t| bcrypt_after("bcrypt_sha256$", Preparation::Sha256Hex, t);
    DjangoScrypt "django-scrypt", |t| t.starts_with("scrypt$"), django::scrypt;
    DjangoMd5 "django-md5", |t| t.starts_with("md5$"), django::md5;
    WerkzeugPbkdf2 "werkzeug-pbkdf2", |t| t.starts_with("pbkdf2:"), werkzeug::pbkdf2;
    WerkzeugScrypt "werkzeug-scrypt", |t| t.starts_with("scrypt:"), werkzeug::scrypt;
    PasslibPbkdf2 "passlib-pbkdf2", |t| modular::is_pbkdf2(t, false), modular::passlib_pbkdf2;
    PasslibBcryptSha256 "passlib-bcrypt-sha256", |t| t.starts_with("$bcrypt-sha256$"), modular::passlib_bcrypt;
    LdapSha "ldap-sha", |t| ldap::has_scheme(t, "{SHA}"), |t| ldap::digest(Digest::Sha1, false, t);
    LdapSsha "ldap-ssha", |t| ldap::has_scheme(t, "{SSHA}"), |t| ldap::digest(Digest::Sha1, true, t);
    LdapSsha256 "ldap-ssha256", |t| ldap::has_scheme(t, "{SSHA256}"), |t| ldap::digest(Digest::Sha256, true, t);
    LdapSsha512 "ldap-ssha512", |t| ldap::has_scheme(t, "{SSHA512}"), |t| ldap::digest(Digest::Sha512, true, t);
    LdapCrypt "ldap-crypt", |t| ldap::has_scheme(t, "{CRYPT}"), ldap::crypt;
    AspNetV2 "aspnet-v2", aspnet::is_v2, aspnet::v2;
    AspNetV3 "aspnet-v3", |t| t.starts_with("AQAAAA"), aspnet::v3;
};

impl ForeignFormat {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.format)
    }

    /// The name that [`inspect`](crate::password::DelegatingPasswordEncoder::inspect) gives, such as
    /// `sha512-crypt`.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].name
    }

    pub(in crate::password) fn recognise(stored: &str) -> Option<Self> {
        TABLE.iter().find(|row| (row.recognises)(stored.trim_ascii())).map(|row| row.format)
    }

    pub(in crate::password) fn parse(self, stored: &str) -> Result<Hash> {
        (TABLE[self as usize].parse)(stored.trim_ascii())
    }
}

fn starts(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}

/// An ordinary bcrypt hash behind `prefix`, of a password that went through `preparation`.
fn bcrypt_after(prefix: &str, preparation: Preparation, text: &str) -> Result<Hash> {
    let hash = bcrypt::parse(fields::after("bcrypt", text, prefix)?)?;
    match hash.recipe.kdf {
        Kdf::Bcrypt(Bcrypt { terminated: true, .. }) => Ok(hash.after(preparation)),
        _ => Err(fields::malformed("bcrypt", "its version is not 2a, 2b or 2y")),
    }
}

fn digest_named(format: &str, name: &str) -> Result<Digest> {
    Digest::named(name)
        .ok_or_else(|| fields::malformed(format, "its digest algorithm is not one that is read"))
}

/// scrypt's settings as Django and Werkzeug write them, with N in full.
fn scrypt_kdf(format: &str, [n, r, p]: [&str; 3]) -> Result<Scrypt> {
    let n = fields::number(format, n)?;
    if !n.is_power_of_two() {
        return Err(fields::malformed(format, "N is not a power of two"));
    }
    Ok(Scrypt { log_n: n.ilog2(), r: fields::number(format, r)?, p: fields::number(format, p)? })
}

#[cfg(test)]
#[test]
fn the_table_is_in_the_order_of_the_enum() {
    assert!(TABLE.iter().enumerate().all(|(index, row)| row.format as usize == index));
    assert_eq!(TABLE.len(), ForeignFormat::AspNetV3 as usize + 1);
}
