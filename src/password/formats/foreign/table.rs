//! Each foreign format's name, how it is recognised, and its parser: a row each.

use super::shapes;
#[cfg(feature = "foreign")]
use super::{aspnet, common, crypt, firebase, keycloak, ldap, modular, shiro, werkzeug};
use crate::Result;
use crate::password::formats::fields::unpad;
#[cfg(feature = "foreign")]
use crate::password::formats::recipe::built_in;
use crate::password::formats::spring;
use crate::password::hash::Hash;
#[cfg(feature = "foreign")]
use crate::password::preparations::Preparation;
use crate::secret::SecretText;

struct Row {
    format: Foreign,
    name: &'static str,
    recognises: fn(&str) -> bool,
    parse: Option<Parser>,
}

type Parser = fn(&str) -> Result<Hash>;

/// The first list's formats also have a public name, and no more get one.
macro_rules! formats {
    (
        { $($(#[$doc:meta])* $public:ident $name:literal, $recognises:expr, $parse:expr;)* }
        { $($rest:tt)* }
    ) => {
        rows! { $($public $name, $recognises, $parse;)* $($rest)* }

        /// A format that another system writes, and this crate only verifies. Needs the feature `foreign`.
        ///
        /// Each is recognised by its own prefix, and is always due for an upgrade. Opt in with
        /// [`allow_foreign_format`](crate::password::DelegatingBuilder::allow_foreign_format). More formats
        /// than these are read: the manual lists them all, and
        /// [`allow_foreign_format_named`](crate::password::DelegatingBuilder::allow_foreign_format_named)
        /// takes any of them.
        #[cfg(feature = "foreign")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ForeignFormat {
            $($(#[$doc])* $public,)*
        }

        /// In the order of the enum, with which the table begins.
        #[cfg(feature = "foreign")]
        pub(super) const PUBLIC: &[ForeignFormat] = &[$(ForeignFormat::$public,)*];
    };
}

macro_rules! rows {
    ($($format:ident $name:literal, $recognises:expr, $parse:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Foreign {
            $($format,)*
        }

        /// In the order of the enum. No value is recognised by two rows.
        const TABLE: &[Row] = &[$(Row {
            format: Foreign::$format,
            name: $name,
            recognises: $recognises,
            #[cfg(feature = "foreign")]
            parse: Some($parse),
            #[cfg(not(feature = "foreign"))]
            parse: None,
        }),*];
    };
}

formats! {
    {
        /// `$2a$`, `$2b$` and `$2y$` without an id: PHP, htpasswd and most libraries.
        Bcrypt "bcrypt", |t| shapes::starts(t, &["$2a$", "$2b$", "$2y$", "$2x$", "$2$"]), spring::parse_bcrypt;
        /// `$argon2id$`, `$argon2i$` and `$argon2d$` without an id.
        Argon2 "argon2", |t| t.starts_with("$argon2"), spring::parse_argon2_with_data;
        /// `$scrypt$ln=…`.
        PhcScrypt "phc-scrypt", |t| t.starts_with("$scrypt$"), modular::phc_scrypt;
        /// `$pbkdf2-sha256$i=…`, also with SHA-1 and SHA-512.
        PhcPbkdf2 "phc-pbkdf2", |t| shapes::is_pbkdf2(t, true), modular::phc_pbkdf2;
        /// `$7$`.
        ScryptCrypt "scrypt-crypt", |t| t.starts_with("$7$"), crypt::scrypt;
        /// `$y$`, the default of most Linux distributions.
        Yescrypt "yescrypt", |t| t.starts_with("$y$"), crypt::yescrypt;
        /// `$1$`.
        Md5Crypt "md5-crypt", |t| t.starts_with("$1$"), crypt::md5;
        /// `$5$`.
        Sha256Crypt "sha256-crypt", |t| t.starts_with("$5$"), crypt::sha256;
        /// `$6$`.
        Sha512Crypt "sha512-crypt", |t| t.starts_with("$6$"), crypt::sha512;
        /// `$apr1$`, htpasswd's default.
        Apr1 "apr1", |t| t.starts_with("$apr1$"), crypt::apr1;
        /// `$P$` and `$H$`: older WordPress, and phpBB.
        Phpass "phpass", |t| shapes::starts(t, &["$P$", "$H$"]), crypt::phpass;
        /// `$wp$`, from WordPress 6.8 on.
        WordPress "wordpress", |t| t.starts_with("$wp$"), |t| common::bcrypt_after("$wp", Preparation::WordPressHmac, t);
        /// `pbkdf2_sha256$` and `pbkdf2_sha1$`.
        DjangoPbkdf2 "django-pbkdf2", |t| shapes::starts(t, &["pbkdf2_sha256$", "pbkdf2_sha1$"]),
            built_in!("Django", "pbkdf2_{digest:digest}${rounds:int}${salt}${hash:b64}", "pbkdf2(digest, password, salt, rounds)");
        /// `argon2$`.
        DjangoArgon2 "django-argon2", |t| t.starts_with("argon2$"), |t| spring::parse_argon2(&t["argon2".len()..]);
        /// `bcrypt$`.
        DjangoBcrypt "django-bcrypt", |t| t.starts_with("bcrypt$"), |t| common::bcrypt_after("bcrypt$", Preparation::AsTyped, t);
        /// `bcrypt_sha256$`.
        DjangoBcryptSha256 "django-bcrypt-sha256", |t| t.starts_with("bcrypt_sha256$"), |t| common::bcrypt_after("bcrypt_sha256$", Preparation::Sha256Hex, t);
        /// `scrypt$`.
        DjangoScrypt "django-scrypt", |t| t.starts_with("scrypt$"),
            built_in!("Django", "scrypt${n:int}${salt}${r:int}${p:int}${hash:b64}", "scrypt(password, salt, n, r, p, 64)");
        /// `md5$`.
        DjangoMd5 "django-md5", |t| t.starts_with("md5$"),
            built_in!("Django", "md5${salt}${hash:hex}", "md5(salt + password)");
        /// `pbkdf2:`, as in Flask.
        WerkzeugPbkdf2 "werkzeug-pbkdf2", |t| t.starts_with("pbkdf2:"), werkzeug::pbkdf2;
        /// `scrypt:`, as in Flask.
        WerkzeugScrypt "werkzeug-scrypt", |t| t.starts_with("scrypt:"), werkzeug::scrypt;
        /// `$pbkdf2-sha256$29000$…`, also with SHA-1 and SHA-512.
        PasslibPbkdf2 "passlib-pbkdf2", |t| shapes::is_pbkdf2(t, false), modular::passlib_pbkdf2;
        /// `$bcrypt-sha256$`, versions 1 and 2.
        PasslibBcryptSha256 "passlib-bcrypt-sha256", |t| t.starts_with("$bcrypt-sha256$"), modular::passlib_bcrypt;
        /// `{SHA}`.
        LdapSha "ldap-sha", |t| shapes::has_scheme(t, "{SHA}"), ldap::digest;
        /// `{SSHA}`.
        LdapSsha "ldap-ssha", |t| shapes::has_scheme(t, "{SSHA}"), ldap::digest;
        /// `{SSHA256}`.
        LdapSsha256 "ldap-ssha256", |t| shapes::has_scheme(t, "{SSHA256}"), ldap::digest;
        /// `{SSHA512}`.
        LdapSsha512 "ldap-ssha512", |t| shapes::has_scheme(t, "{SSHA512}"), ldap::digest;
        /// `{CRYPT}` before bcrypt, `$1$`, `$5$`, `$6$`, `$7$` or `$y$`.
        LdapCrypt "ldap-crypt", |t| shapes::is_scheme(t, &["CRYPT"]), ldap::crypt;
        /// ASP.NET Identity version 2: base64 of 49 bytes, the first of them zero.
        AspNetV2 "aspnet-v2", shapes::is_aspnet_v2,
            built_in!(aspnet::NAME, "b64({version:1}{salt:16}{hash:32})", "pbkdf2('sha1', password, salt, 1000, 32)");
        /// ASP.NET Identity version 3: base64 that starts with `AQAAAA`.
        AspNetV3 "aspnet-v3", |t| t.starts_with("AQAAAA"), aspnet::v3;
    }
    {
        DjangoSha1 "django-sha1", shapes::is_django_sha1,
            built_in!("Django", "sha1${salt}${hash:hex}", "sha1(salt + password)");
        LdapDigest "ldap-digest", shapes::is_other_digest_scheme, ldap::digest;
        LdapArgon2 "ldap-argon2", |t| shapes::is_scheme(t, &["ARGON2", "ARGON2I", "ARGON2ID"]), ldap::argon2;
        LdapPbkdf2 "ldap-pbkdf2", |t| shapes::is_scheme(t, shapes::PBKDF2_SCHEMES), ldap::pbkdf2;
        DovecotCrypt "dovecot-crypt", shapes::is_dovecot_crypt, ldap::crypt;
        Atlassian "atlassian", |t| shapes::has_scheme(t, "{PKCS5S2}"), ldap::atlassian;
        Drupal7 "drupal7", |t| shapes::starts(t, &["$S$", "U$S$", "U$P$", "U$H$", "U$2", "U$argon2"]), crypt::drupal;
        Shiro1 "shiro1", |t| t.starts_with("$shiro1$"), shiro::v1;
        Shiro2 "shiro2", |t| t.starts_with("$shiro2$"), shiro::v2;
        Keycloak "keycloak", shapes::is_keycloak, keycloak::parse;
        KratosFirescrypt "kratos-firescrypt", |t| t.starts_with("$firescrypt$"), firebase::kratos;
        SupabaseFbscrypt "supabase-fbscrypt", |t| t.starts_with("$fbscrypt$"), firebase::supabase;
    }
}

impl Foreign {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.format)
    }

    pub(crate) fn recognise(stored: &str) -> Option<Self> {
        let text = unpad(stored);
        Self::all().find(|format| (TABLE[*format as usize].recognises)(text))
    }

    pub(crate) fn name(self) -> &'static str {
        TABLE[self as usize].name
    }

    /// A shorter text of the same format and hash, for the formats that may have one.
    #[cfg_attr(not(feature = "foreign"), allow(unused_variables))]
    pub(crate) fn shortened(self, text: &str) -> Option<SecretText> {
        match self {
            #[cfg(feature = "foreign")]
            Self::Keycloak => keycloak::shortened(text),
            #[cfg(feature = "foreign")]
            Self::LdapCrypt | Self::DovecotCrypt | Self::LdapPbkdf2 => ldap::shortened(text),
            #[cfg(feature = "foreign")]
            Self::KratosFirescrypt | Self::SupabaseFbscrypt => firebase::shortened(text),
            _ => None,
        }
    }

    /// `None` without the feature `foreign`, but for the two parsers that every build has.
    pub(crate) fn parse(self, stored: &str) -> Option<Result<Hash>> {
        let parse: Parser = match self {
            Self::Bcrypt => spring::parse_bcrypt,
            Self::Argon2 => spring::parse_argon2_with_data,
            _ => TABLE[self as usize].parse?,
        };
        Some(parse(unpad(stored)))
    }
}

#[cfg(feature = "foreign")]
impl ForeignFormat {
    /// The name that [`inspect`](crate::password::DelegatingPasswordEncoder::inspect) gives, such as
    /// `sha512-crypt`.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].name
    }
}
