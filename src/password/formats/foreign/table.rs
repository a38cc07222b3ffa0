//! Each foreign format's name, how it is recognised, and its parser.

use std::fmt;

use super::shapes;
#[cfg(feature = "foreign")]
use super::{aspnet, common, crypt, django, firebase, keycloak, ldap, modular, shiro, werkzeug};
use crate::Result;
use crate::password::formats::fields::unpad;
use crate::password::hash::Hash;
#[cfg(feature = "foreign")]
use crate::password::{formats::argon2, formats::bcrypt, preparations::Preparation};

/// One row of the table.
#[derive(Clone, Copy)]
pub(in crate::password) struct Foreign {
    pub(in crate::password) name: &'static str,
    /// Other systems or settings give the same text, and nobody has said that they did not.
    pub(in crate::password) is_assumed: bool,
    recognises: fn(&str) -> bool,
    parse: Option<Parser>,
}

type Parser = fn(&str) -> Result<Hash>;

const ASSUMED: bool = true;

macro_rules! rows {
    ($($name:literal $(is $assumed:ident)?, $recognises:expr, $parse:expr;)*) => {
        &[$(Foreign {
            name: $name,
            is_assumed: false $(|| $assumed)?,
            recognises: $recognises,
            #[cfg(feature = "foreign")]
            parse: Some($parse),
            #[cfg(not(feature = "foreign"))]
            parse: None,
        }),*]
    };
}

/// No value is recognised by two rows.
const TABLE: &[Foreign] = rows! {
    "bcrypt", |t| shapes::starts(t, &["$2a$", "$2b$", "$2y$", "$2x$", "$2$"]), bcrypt::parse;
    "argon2", |t| t.starts_with("$argon2"), argon2::parse_with_data;
    "phc-scrypt", |t| t.starts_with("$scrypt$"), modular::phc_scrypt;
    "phc-pbkdf2", |t| shapes::is_pbkdf2(t, true), modular::phc_pbkdf2;
    "scrypt-crypt", |t| t.starts_with("$7$"), crypt::scrypt;
    "yescrypt", |t| t.starts_with("$y$"), crypt::yescrypt;
    "md5-crypt", |t| t.starts_with("$1$"), crypt::md5;
    "sha256-crypt", |t| t.starts_with("$5$"), crypt::sha256;
    "sha512-crypt", |t| t.starts_with("$6$"), crypt::sha512;
    "apr1", |t| t.starts_with("$apr1$"), crypt::apr1;
    "phpass", |t| shapes::starts(t, &["$P$", "$H$"]), crypt::phpass;
    "wordpress", |t| t.starts_with("$wp$"), |t| common::bcrypt_after("$wp", Preparation::WordPressHmac, t);
    "django-pbkdf2", |t| shapes::starts(t, &["pbkdf2_sha256$", "pbkdf2_sha1$"]), django::pbkdf2;
    "django-argon2", |t| t.starts_with("argon2$"), django::argon2;
    "django-bcrypt", |t| t.starts_with("bcrypt$"), |t| common::bcrypt_after("bcrypt$", Preparation::AsTyped, t);
    "django-bcrypt-sha256", |t| t.starts_with("bcrypt_sha256$"), |t| common::bcrypt_after("bcrypt_sha256$", Preparation::Sha256Hex, t);
    "django-scrypt", |t| t.starts_with("scrypt$"), django::scrypt;
    "django-md5" is ASSUMED, |t| t.starts_with("md5$"), django::salted_digest;
    "werkzeug-pbkdf2", |t| t.starts_with("pbkdf2:"), werkzeug::pbkdf2;
    "werkzeug-scrypt", |t| t.starts_with("scrypt:"), werkzeug::scrypt;
    "passlib-pbkdf2", |t| shapes::is_pbkdf2(t, false), modular::passlib_pbkdf2;
    "passlib-bcrypt-sha256", |t| t.starts_with("$bcrypt-sha256$"), modular::passlib_bcrypt;
    "ldap-sha", |t| shapes::has_scheme(t, "{SHA}"), ldap::digest;
    "ldap-ssha", |t| shapes::has_scheme(t, "{SSHA}"), ldap::digest;
    "ldap-ssha256", |t| shapes::has_scheme(t, "{SSHA256}"), ldap::digest;
    "ldap-ssha512", |t| shapes::has_scheme(t, "{SSHA512}"), ldap::digest;
    "ldap-crypt", |t| shapes::has_scheme(t, "{CRYPT}"), ldap::crypt;
    "aspnet-v2", shapes::is_aspnet_v2, aspnet::v2;
    "aspnet-v3", |t| t.starts_with("AQAAAA"), aspnet::v3;
    "django-sha1" is ASSUMED, shapes::is_django_sha1, django::salted_digest;
    "ldap-digest", shapes::is_other_digest_scheme, ldap::digest;
    "ldap-argon2", |t| shapes::is_scheme(t, &["ARGON2", "ARGON2I", "ARGON2ID"]), ldap::argon2;
    "ldap-pbkdf2", |t| shapes::is_scheme(t, shapes::PBKDF2_SCHEMES), ldap::pbkdf2;
    "dovecot-crypt", shapes::is_dovecot_crypt, ldap::crypt;
    "atlassian", |t| shapes::has_scheme(t, "{PKCS5S2}"), ldap::atlassian;
    "drupal7", |t| shapes::starts(t, &["$S$", "U$S$", "U$P$", "U$H$"]), crypt::drupal;
    "shiro1" is ASSUMED, |t| t.starts_with("$shiro1$"), shiro::v1;
    "shiro2", |t| t.starts_with("$shiro2$"), shiro::v2;
    "keycloak", shapes::is_keycloak, keycloak::parse;
    "kratos-firescrypt", |t| t.starts_with("$firescrypt$"), firebase::kratos;
    "supabase-fbscrypt", |t| t.starts_with("$fbscrypt$"), firebase::supabase;
};

impl Foreign {
    pub(in crate::password) fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().copied()
    }

    pub(in crate::password) fn recognise(stored: &str) -> Option<Self> {
        let text = unpad(stored);
        Self::all().find(|format| (format.recognises)(text))
    }

    /// `None` without the feature `foreign`.
    pub(in crate::password) fn parse(self, stored: &str) -> Option<Result<Hash>> {
        self.parse.map(|parse| parse(unpad(stored)))
    }
}

impl PartialEq for Foreign {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
