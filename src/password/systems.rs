//! The one table of other systems: what their texts look like, and how they are read.
//!
//! Every build has every row, so that it knows such a hash behind a lock mark, refuses it as a plain-text
//! password, and can name it in an error. Most parsers need the feature `foreign`.

use super::formats::fields::unpad;
#[cfg(feature = "foreign")]
use super::formats::foreign::{
    self, crypt, declared, firebase, frameworks, keycloak, ldap, modular,
};
use super::formats::source::split_salt;
use super::formats::{shapes, spring};
use super::hash::Hash;
#[cfg(feature = "foreign")]
use super::preparations::Preparation;
use crate::Result;
use crate::secret::SecretText;

/// One row of [`SYSTEMS`].
pub(crate) struct System {
    /// Its name in a settings file. Wrapped values may hold it, so it must never change.
    pub(crate) name: &'static str,
    /// Whether a text is typical of this system. The first row that says so identifies the text.
    pub(crate) recognises: fn(&str) -> bool,
    pub(crate) support: Support,
}

/// How a system's hashes are read.
pub(crate) enum Support {
    /// Its text names it, so it only has to be allowed.
    Format(ForeignFormat, Option<Parser>),
    /// It must be declared as a source, and code reads it.
    Code(Code),
    /// It must be declared as a source, and recipes read it.
    Recipes(Recipes),
    /// It must be declared through a builder of its own. The text says what its values look like.
    Builder(&'static str),
    /// It is not read, and the text tells the user what to do.
    Unread(&'static str),
}

pub(crate) type Parser = fn(&str) -> Result<Hash>;

/// A source that is written in code.
pub(crate) struct Code {
    /// What its values look like, for an error.
    pub(crate) title: &'static str,
    /// Whether a text is its own, once it is declared. That may cover texts which look like anyone's.
    pub(crate) claims: fn(&str) -> bool,
    pub(crate) parse: Option<Parser>,
    /// The parser that is used instead if the site has a secret, for a system that can have one.
    pub(crate) with_secret: Option<Parser>,
}

/// A system of the catalogue. `{wrapped}v2` rows hold each rule's fingerprint, so a rule may be added, and
/// never changed in meaning or taken away.
pub(crate) struct Recipes {
    /// What `<key>` stands for in the rules, unless the user sets it. Where there are several values,
    /// each gives a rule, and the length of a digest tells them apart.
    pub(crate) settings: &'static [(&'static str, &'static [&'static str])],
    /// Layouts and expressions. Each that fits a text is tried, in this order.
    pub(crate) rules: &'static [(&'static str, &'static str)],
    /// Whether `secret` must be given, where a rule uses it.
    pub(crate) needs_secret: bool,
    /// A function that only some of the system's ways in apply to the password.
    pub(crate) also: &'static str,
}

/// The parser, in a build that has it.
macro_rules! parser {
    ($parse:expr) => {{
        #[cfg(feature = "foreign")]
        let parse: Option<Parser> = Some($parse);
        #[cfg(not(feature = "foreign"))]
        let parse = None;
        parse
    }};
}

/// Makes the table, and a variant of [`ForeignFormat`] for each of its formats.
macro_rules! systems {
    (
        formats { $($(#[$doc:meta])* $format:ident $name:literal, $recognises:expr, $parse:expr;)* }
        others { $($other:expr,)* }
    ) => {
        /// A format that another system writes, and this crate only verifies. Needs the feature `foreign`.
        ///
        /// Each is recognised by its own prefix, and is always due for an upgrade. Opt in with
        /// [`allow_foreign_format`](crate::password::DelegatingBuilder::allow_foreign_format), or in a settings
        /// file with the name that is given below.
        ///
        /// LDAP's and Dovecot's schemes may have the suffix `.HEX`, `.B64` or `.BASE64`.
        ///
        /// Some applications change a password before they hash it, and not always in the same way, so a login tries
        /// each form that they could have made. "Slashed" below means with a backslash before each quote and
        /// backslash. White space never stands in for the empty password.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ForeignFormat {
            $(
                #[doc = concat!("`\"", $name, "\"`:")]
                $(#[$doc])*
                $format,
            )*
        }

        /// The formats come first, in the order of their enum. No text is recognised by two of them.
        pub(crate) static SYSTEMS: &[System] = &[
            $(System {
                name: $name,
                recognises: $recognises,
                support: Support::Format(ForeignFormat::$format, parser!($parse)),
            },)*
            $($other,)*
        ];
    };
}

systems! {
    formats {
        /// `$2a$`, `$2b$` and `$2y$` without an id: PHP, htpasswd and most libraries.
        Bcrypt "bcrypt", |t| shapes::starts(t, &["$2a$", "$2b$", "$2y$", "$2x$", "$2$"]), spring::parse_bcrypt;
        /// `$argon2id$`, `$argon2i$` and `$argon2d$` without an id, with any `keyid=` and up to 32 bytes of `data=`.
        Argon2 "argon2", |t| t.starts_with("$argon2"), spring::parse_argon2_with_data;
        /// `$scrypt$ln=…`, with a key of 32 or 64 bytes, or a padded one.
        ///
        /// `ln` is log₂N, but Kratos puts N itself there, as AdonisJS does in `n=`. So `ln` is read as N if it is
        /// over 63, or if it is 32 and the base64 is padded. With padding and an `ln` of 2, 4, 8 or 16, both
        /// readings are tried.
        PhcScrypt "phc-scrypt", |t| t.starts_with("$scrypt$"), modular::phc_scrypt;
        /// `$pbkdf2-sha256$i=…`, also with SHA-1 and SHA-512.
        ///
        /// `l=` counts bytes, but is read as bits if that fits a key of at least 16 bytes. Kratos's `sha224` and
        /// `sha384` mean SHA-3, so those hashes do not match.
        PhcPbkdf2 "phc-pbkdf2", |t| shapes::is_pbkdf2(t, true), modular::phc_pbkdf2;
        /// `$7$`.
        ScryptCrypt "scrypt-crypt", |t| t.starts_with("$7$"), crypt::scrypt;
        /// `$y$j`, the default of most Linux distributions.
        Yescrypt "yescrypt", |t| t.starts_with("$y$"), crypt::yescrypt;
        /// `$1$`.
        Md5Crypt "md5-crypt", |t| t.starts_with("$1$"), crypt::md5;
        /// `$5$`.
        Sha256Crypt "sha256-crypt", |t| t.starts_with("$5$"), crypt::sha256;
        /// `$6$`.
        Sha512Crypt "sha512-crypt", |t| t.starts_with("$6$"), crypt::sha512;
        /// `$apr1$`, htpasswd's default.
        Apr1 "apr1", |t| t.starts_with("$apr1$"), crypt::apr1;
        /// `$P$` from older WordPress, and `$H$` from phpBB.
        ///
        /// For `$P$`, the password is tried trimmed and untrimmed, both slashed and not. For `$H$`, it is tried
        /// untrimmed, both slashed and not, and as phpBB prepares it with and without NFC. phpBB makes line ends
        /// line feeds, drops NULs, trims, and escapes `&<>"` as HTML. Its rows that came from phpBB 2
        /// (`user_pass_convert`, or `$CP$`) and its combined hashes such as `$H\2y$` are not read.
        Phpass "phpass", |t| shapes::starts(t, &["$P$", "$H$"]), crypt::phpass;
        /// `$wp$`, from WordPress 6.8 on. The password is trimmed, and tried both slashed and not.
        WordPress "wordpress", |t| t.starts_with("$wp$"), |t| foreign::bcrypt_after("$wp", Preparation::WordPressHmac, t);
        /// `pbkdf2_sha256$` and `pbkdf2_sha1$`.
        DjangoPbkdf2 "django-pbkdf2", |t| shapes::starts(t, &["pbkdf2_sha256$", "pbkdf2_sha1$"]), frameworks::django_pbkdf2;
        /// `argon2$`.
        DjangoArgon2 "django-argon2", |t| t.starts_with("argon2$"), |t| spring::parse_argon2(&t["argon2".len()..]);
        /// `bcrypt$`.
        DjangoBcrypt "django-bcrypt", |t| t.starts_with("bcrypt$"), |t| foreign::bcrypt_after("bcrypt$", Preparation::AsTyped, t);
        /// `bcrypt_sha256$`.
        DjangoBcryptSha256 "django-bcrypt-sha256", |t| t.starts_with("bcrypt_sha256$"), |t| foreign::bcrypt_after("bcrypt_sha256$", Preparation::Sha256Hex, t);
        /// `scrypt$`.
        DjangoScrypt "django-scrypt", |t| t.starts_with("scrypt$"), frameworks::django_scrypt;
        /// `md5$`.
        DjangoMd5 "django-md5", |t| t.starts_with("md5$"), frameworks::django_digest;
        /// `pbkdf2:`, as in Flask.
        WerkzeugPbkdf2 "werkzeug-pbkdf2", |t| t.starts_with("pbkdf2:"), frameworks::werkzeug_pbkdf2;
        /// `scrypt:`, as in Flask.
        WerkzeugScrypt "werkzeug-scrypt", |t| t.starts_with("scrypt:"), frameworks::werkzeug_scrypt;
        /// `$pbkdf2-sha256$29000$…`, also with SHA-1 and SHA-512. The key has the digest's size, but Zitadel's
        /// longer keys of 32 or 64 bytes are read too.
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
        AspNetV2 "aspnet-v2", shapes::is_aspnet_v2, frameworks::aspnet_v2;
        /// ASP.NET Identity version 3: base64 that starts with `AQAAAA`.
        AspNetV3 "aspnet-v3", |t| t.starts_with("AQAAAA"), frameworks::aspnet_v3;
        /// `sha1$`.
        DjangoSha1 "django-sha1", shapes::is_django_sha1, frameworks::django_digest;
        /// The other digests of LDAP and Dovecot: `{MD5}` before base64, `{SMD5}`, `{PLAIN-MD5}`, `{LDAP-MD5}`,
        /// `{SHA1}`, `{SHA256}`, `{SHA384}`, `{SHA512}` and `{SSHA384}`.
        LdapDigest "ldap-digest", shapes::is_other_digest_scheme, ldap::digest;
        /// `{ARGON2}`, `{ARGON2I}` and `{ARGON2ID}`.
        LdapArgon2 "ldap-argon2", |t| shapes::is_scheme(t, &["ARGON2", "ARGON2I", "ARGON2ID"]), ldap::argon2;
        /// `{PBKDF2}` in Dovecot's or OpenLDAP's layout, `{PBKDF2-SHA1}`, `{PBKDF2-SHA256}`, `{PBKDF2-SHA512}`, and
        /// 389 Directory Server's `{PBKDF2_SHA256}`.
        LdapPbkdf2 "ldap-pbkdf2", |t| shapes::is_scheme(t, shapes::PBKDF2_SCHEMES), ldap::pbkdf2;
        /// `{BLF-CRYPT}`, `{SHA512-CRYPT}`, `{SHA256-CRYPT}`, `{MD5-CRYPT}`, and `{MD5}` before `$1$`.
        DovecotCrypt "dovecot-crypt", shapes::is_dovecot_crypt, ldap::crypt;
        /// `{PKCS5S2}`.
        Atlassian "atlassian", |t| shapes::has_scheme(t, "{PKCS5S2}"), ldap::atlassian;
        /// `$S$`, and what Drupal 7 took over from Drupal 6, which is `U` before `$S$`, phpass, bcrypt or Argon2.
        ///
        /// The password is tried trimmed and untrimmed. A `U` hash is of the hex of its MD5. Without `U`, a password
        /// of over 512 bytes never matches.
        Drupal7 "drupal7", |t| shapes::starts(t, &["$S$", "U$S$", "U$P$", "U$H$", "U$2", "U$argon2"]), crypt::drupal;
        /// `$shiro1$`.
        Shiro1 "shiro1", |t| t.starts_with("$shiro1$"), frameworks::shiro1;
        /// `$shiro2$` before Argon2 or bcrypt.
        Shiro2 "shiro2", |t| t.starts_with("$shiro2$"), frameworks::shiro2;
        /// One of Keycloak's PBKDF2, Argon2 or bcrypt credentials, as JSON. It has `secretData` and
        /// `credentialData`, the table's `secret_data` and `credential_data`, or the old `hashedSaltedValue`.
        Keycloak "keycloak", shapes::is_keycloak, keycloak::parse;
        /// `$firescrypt$`: Firebase's scrypt, as Kratos stores it.
        KratosFirescrypt "kratos-firescrypt", |t| t.starts_with("$firescrypt$"), firebase::kratos;
        /// `$fbscrypt$`: Firebase's scrypt, as Supabase stores it.
        SupabaseFbscrypt "supabase-fbscrypt", |t| t.starts_with("$fbscrypt$"), firebase::supabase;
    }
    others {
        System { name: "digest", recognises: has_salt, support: Support::Builder("a digest with its salt, or one of Firebase's") },
        coded("mysql", shapes::is_mysql, Code { title: "MySQL's", claims: shapes::is_mysql, parse: parser!(declared::mysql), ..CODE }),
        coded("werkzeug", shapes::is_whole_werkzeug, Code {
            title: "one of Werkzeug's old HMACs",
            claims: shapes::is_werkzeug,
            parse: parser!(declared::werkzeug),
            ..CODE
        }),
        coded("magento", shapes::is_magento, Code { title: "Magento's", claims: shapes::is_magento, parse: parser!(declared::magento), ..CODE }),
        System {
            name: "password4j-balloon",
            recognises: |t| shapes::is_password4j(t, shapes::is_hex_of),
            support: Support::Builder("Password4j's Balloon"),
        },
        System {
            name: "password4j-pbkdf2",
            recognises: |t| shapes::is_password4j(t, shapes::is_base64_of),
            support: Support::Builder("Password4j's PBKDF2"),
        },
        System {
            name: "postgresql",
            recognises: shapes::is_postgresql,
            support: Support::Unread("it is the password of a PostgreSQL role, which is not read: reset it"),
        },
        System { name: "des-crypt", recognises: shapes::is_des_crypt, support: Support::Unread(shapes::DES_CRYPT) },

        // The texts of all that follow look like those of other systems.
        coded("jasypt", NEVER, Code {
            claims: |t| shapes::is_base64_of(t, 24) || shapes::is_base64_of(t, 48),
            parse: parser!(declared::jasypt),
            ..CODE
        }),
        coded("bcrypt", NEVER, Code {
            claims: |t| is_any(t, &[Bcrypt]),
            parse: parser!(spring::parse_bcrypt),
            with_secret: parser!(declared::peppered_bcrypt),
            ..CODE
        }),
        coded("argon2", NEVER, Code {
            claims: |t| is_any(t, &[Argon2]),
            parse: parser!(spring::parse_argon2_with_data),
            with_secret: parser!(spring::parse_argon2_with_data),
            ..CODE
        }),
        coded("shiro", NEVER, Code {
            claims: |t| is_any(t, &[Shiro1]),
            parse: parser!(frameworks::shiro1_with_private_salt),
            with_secret: parser!(frameworks::shiro1_with_private_salt),
            ..CODE
        }),
        coded("drupal", NEVER, Code { claims: |t| is_any(t, &[Bcrypt, Argon2, Phpass, Drupal7]), parse: parser!(crypt::drupal), ..CODE }),
        coded("wordpress", NEVER, Code {
            claims: |t| is_any(t, &[Bcrypt, Argon2, Phpass, WordPress]) || shapes::is_hex_of(t, 16),
            parse: parser!(declared::wordpress),
            ..CODE
        }),
        coded("phpbb", NEVER, Code { claims: |t| is_any(t, &[Bcrypt, Argon2]), parse: parser!(declared::phpbb), ..CODE }),

        catalogued("alfresco-md4", Recipes {
            rules: &[
                ("{hash:hex}", "md4(utf16le(password))"),
                // Alfresco's upgrade puts bcrypt around each MD4, and a login then replaces both by plain bcrypt.
                ("{known:bcrypt}", "not_md4_hex(password)"),
                ("{known:bcrypt}", "hex(md4(utf16le(password)))"),
            ],
            ..USUAL
        }),
        catalogued("aspnet-membership", Recipes {
            settings: &[("digest", &["sha1", "md5"])],
            rules: &[
                ("{hash:b64}", "digest('<digest>', unb64(salt) + utf16le(password))"),
                ("{hash:b64}", "hmac('sha256', unb64(salt) + unb64(salt) + unb64(salt) + unb64(salt), utf16le(password))"),
            ],
            ..USUAL
        }),
        catalogued("authlogic-scrypt", Recipes {
            settings: &[("length", &["32"])],
            rules: &[(
                "{n:hexint}${r:hexint}${p:hexint}${own:hex}${hash:hex}",
                "scrypt(password + salt, strip_zeros(own), n, r, p, <length>)",
            )],
            ..USUAL
        }),
        catalogued("authlogic-sha512", Recipes {
            settings: &[("digest", &["sha512"]), ("rounds", &["20"])],
            rules: &[("{hash:hex}", "repeat(<rounds>, digest('<digest>', password + salt), digest('<digest>', hex(last)))")],
            ..USUAL
        }),
        catalogued("better-auth", Recipes { settings: &[("r", &["16"])], rules: &[("{salt:32}:{hash:hex}", NODE)], ..USUAL }),
        catalogued("cas-encode", Recipes {
            settings: &[DIGESTS, ("rounds", &["1024"])],
            rules: &[("{hash:hex}", "repeat(<rounds>, digest('<digest>', secret + salt + password), digest('<digest>', last))")],
            needs_secret: false,
            ..USUAL
        }),
        catalogued("discourse", Recipes {
            settings: &[("rounds", &["64000"])],
            rules: &[
                ("{hash:hex}", "pbkdf2('sha256', password, salt, <rounds>, 32)"),
                ("$pbkdf2-sha256$i={rounds:int},l={length:int}${hash:hex}", "pbkdf2('sha256', password, salt, rounds, length)"),
            ],
            ..USUAL
        }),
        catalogued("flask-security-argon2", Recipes { rules: &[("{known:argon2}", FLASK)], also: "nfkd", ..USUAL }),
        catalogued("flask-security-bcrypt", Recipes { rules: &[("{known:bcrypt}", FLASK)], also: "nfkd", ..USUAL }),
        catalogued("flask-security-pbkdf2", Recipes { rules: &[("{known:passlib-pbkdf2}", FLASK)], also: "nfkd", ..USUAL }),
        catalogued("fusionauth-pbkdf2", Recipes {
            settings: &[("digest", &["sha256"]), ("rounds", &["24000"]), ("length", &["32"])],
            rules: &[("{hash:b64}", "pbkdf2('<digest>', password, unb64(salt), <rounds>, <length>)")],
            ..USUAL
        }),
        catalogued("gitea", Recipes {
            settings: &[("rounds", &["50000"])],
            rules: &[
                ("{hash:hex}", "pbkdf2('sha256', password, unhex(salt), <rounds>, 50)"),
                ("pbkdf2${rounds:int}${length:int}${hash:hex}", "pbkdf2('sha256', password, unhex(salt), rounds, length)"),
                ("scrypt${n:int}${r:int}${p:int}${length:int}${hash:hex}", "scrypt(password, unhex(salt), n, r, p, length)"),
                ("argon2${t:int}${m:int}${p:int}${length:int}${hash:hex}", "argon2(password, unhex(salt), m, t, p, length)"),
                // The bare label keeps the rounds that it had before Gitea stored them. Rows of that age may
                // have a salt of ten characters, which is not decoded.
                ("pbkdf2${hash:hex}", "pbkdf2('sha256', password, unhex(salt), 10000, 50)"),
                ("pbkdf2${hash:hex}", "pbkdf2('sha256', password, salt, 10000, 50)"),
            ],
            ..USUAL
        }),
        catalogued("grafana", Recipes { rules: &[("{hash:hex}", "pbkdf2('sha256', password, salt, 10000, 50)")], ..USUAL }),
        catalogued("grails-username-salt", Recipes { settings: &[DIGESTS, ("rounds", &["10000"]), HEX], rules: SPRING, ..USUAL }),
        catalogued("jakarta-pbkdf2", Recipes {
            settings: &[("length", &["32"])],
            rules: &[("PBKDF2WithHmac{digest:digest}:{rounds:int}:{salt:b64}:{hash:b64}", "pbkdf2(digest, password, salt, rounds, <length>)")],
            ..USUAL
        }),
        catalogued("jenkins", Recipes {
            rules: &[
                ("#jbcrypt:{known:bcrypt}", "password"),
                ("$PBKDF2$HMACSHA512:{rounds:int}:{salt:hex}${hash:hex}", "pbkdf2('sha512', password, salt, rounds, 64)"),
                ("{salt:6}:{hash:hex}", "sha256(password + braces(salt))"),
            ],
            ..USUAL
        }),
        catalogued("joomla-md5", Recipes {
            settings: &[("salt_length", &["32", "16"])],
            rules: &[
                ("{hash:hex}:{salt:<salt_length>}", "md5(password + salt)"),
                ("{{SHA256}}{hash:hex}:{salt:<salt_length>}", "sha256(password + salt)"),
            ],
            ..USUAL
        }),
        // The hashes of Keycloak's bcrypt plug-in are a dialect of the foreign format `keycloak`.
        catalogued("keycloak-bcrypt", Recipes { rules: &[("{known:keycloak}", "password")], ..USUAL }),
        catalogued("lambdaworks-scrypt", Recipes { rules: &[("$s0{known:scrypt}", "password")], ..USUAL }),
        catalogued("liferay-6", Recipes {
            settings: LIFERAY_SETTINGS,
            rules: &[("b64({length:bits}{rounds:u32}{salt:<salt_length>}{hash})", LIFERAY)],
            ..USUAL
        }),
        catalogued("liferay-7", Recipes {
            settings: LIFERAY_SETTINGS,
            rules: &[
                (
                    "{{PBKDF2WITHHMAC{digest:digest}}}b64({length:bits}{rounds:u32}{salt:<salt_length>}{hash})",
                    "pbkdf2(digest, password, salt, rounds, length)",
                ),
                ("{{PBKDF2}}b64({length:bits}{rounds:u32}{salt:<salt_length>}{hash})", LIFERAY),
            ],
            ..USUAL
        }),
        catalogued("lucia-s2", Recipes { settings: &[("r", &["16"])], rules: &[("s2:{salt}:{hash:hex}", NODE)], ..USUAL }),
        catalogued("mediawiki-b", Recipes {
            rules: &[(":B:{salt}:{hash:hex}", "md5(salt + '-' + hex(md5(password)))"), (":A:{hash:hex}", "md5(password)")],
            also: "nfc",
            ..USUAL
        }),
        catalogued("mediawiki-pbkdf2", Recipes {
            rules: &[
                (":pbkdf2:{digest:digest}:{rounds:int}:{length:int}:{salt:b64}:{hash:b64}", "pbkdf2(digest, password, salt, rounds, length)"),
                (
                    ":pbkdf2-legacyA:!{digest:digest}:{rounds:int}:{length:int}!!{salt:b64}!{hash:b64}",
                    "pbkdf2(digest, hex(md5(password)), salt, rounds, length)",
                ),
                (
                    ":pbkdf2-legacyB:!{digest:digest}:{rounds:int}:{length:int}!{old}!{salt:b64}!{hash:b64}",
                    "pbkdf2(digest, hex(md5(old + '-' + hex(md5(password)))), salt, rounds, length)",
                ),
            ],
            also: "nfc",
            ..USUAL
        }),
        catalogued("meteor", Recipes {
            rules: &[("{known:bcrypt}", "hex(sha256(password))"), ("{known:argon2}", "hex(sha256(password))")],
            also: "cesu8",
            ..USUAL
        }),
        catalogued("mosquitto-6", Recipes { rules: &[("$6${salt:b64}${hash:b64}", "sha512(password + salt)")], ..USUAL }),
        catalogued("mosquitto-7", Recipes {
            rules: &[("$7${rounds:int}${salt:b64}${hash:b64}", "pbkdf2('sha512', password, salt, rounds, 64)")],
            ..USUAL
        }),
        catalogued("nextcloud", Recipes {
            rules: &[("1|{known:bcrypt}", "password"), ("2|{known:argon2}", "password"), ("3|{known:argon2}", "password")],
            ..USUAL
        }),
        catalogued("opendj-bcrypt", Recipes { rules: &[("{{BCRYPT}}{known:bcrypt}", "password")], ..USUAL }),
        catalogued("passport-local-mongoose", Recipes {
            settings: &[("digest", &["sha256"]), ("rounds", &["25000"]), ("length", &["512"]), HEX],
            rules: &[("{hash:<encoding>}", "pbkdf2('<digest>', password, salt, <rounds>, <length>)")],
            ..USUAL
        }),
        catalogued("rabbitmq", Recipes {
            settings: &[("digest", &["sha256", "sha512", "md5"])],
            rules: &[("b64({salt:4}{hash})", "digest('<digest>', salt + password)")],
            ..USUAL
        }),
        catalogued("site-secret-md5", Recipes { rules: &[("{hash:hex}", "md5(secret + password)")], ..USUAL }),
        catalogued("sorcery-bcrypt", Recipes { rules: &[("{known:bcrypt}", "password + salt + secret")], needs_secret: false, ..USUAL }),
        catalogued("spring4-salt-source", Recipes { settings: &[DIGESTS, ("rounds", &["1"]), HEX], rules: SPRING, ..USUAL }),
        catalogued("symfony-sha512", Recipes {
            settings: &[("digest", &["sha512"]), ("rounds", &["5000"]), ("encoding", &["b64"])],
            rules: &[(
                "{hash:<encoding>}",
                "repeat(<rounds>, digest('<digest>', password + braces(salt)), digest('<digest>', last + password + braces(salt)))",
            )],
            ..USUAL
        }),
        catalogued("tomcat-digest", Recipes {
            settings: &[DIGESTS],
            rules: &[("{salt:hex}${rounds:int}${hash:hex}", "repeat(rounds, digest('<digest>', salt + password), digest('<digest>', last))")],
            ..USUAL
        }),
        catalogued("tomcat-pbkdf2", Recipes {
            settings: &[("digest", &["sha1"]), ("length", &["20"])],
            rules: &[("{salt:hex}${rounds:int}${hash:hex}", "pbkdf2('<digest>', password, salt, rounds, <length>)")],
            ..USUAL
        }),
        catalogued("vbulletin4", Recipes { rules: &[("{hash:hex}", FORUM)], ..USUAL }),
        catalogued("vbulletin5", Recipes {
            rules: &[("{known:argon2}", "hex(md5(password))"), ("{known:bcrypt}", "hex(md5(password))"), ("{hash:hex} {salt}", FORUM)],
            ..USUAL
        }),
        catalogued("wildfly-properties", Recipes {
            settings: &[("realm", &["ApplicationRealm"])],
            rules: &[("{hash:hex}", "md5(salt + ':<realm>:' + password)")],
            also: "latin1",
            ..USUAL
        }),
    }
}

use ForeignFormat::{Argon2, Bcrypt, Drupal7, Phpass, Shiro1, WordPress};

const NEVER: fn(&str) -> bool = |_| false;
const CODE: Code = Code { title: "", claims: NEVER, parse: None, with_secret: None };
const USUAL: Recipes = Recipes { settings: &[], rules: &[], needs_secret: true, also: "" };

const DIGESTS: (&str, &[&str]) = ("digest", &["md5", "sha1", "sha256", "sha384", "sha512"]);
const HEX: (&str, &[&str]) = ("encoding", &["hex"]);

const SPRING: &[(&str, &str)] = &[(
    "{hash:<encoding>}",
    "repeat(<rounds>, digest('<digest>', password + braces(salt)), digest('<digest>', last))",
)];
const FLASK: &str = "b64(hmac('sha512', secret, password))";
const FORUM: &str = "md5(hex(md5(password)) + salt)";
const LIFERAY: &str = "pbkdf2('<digest>', password, salt, rounds, length)";
const LIFERAY_SETTINGS: &[(&str, &[&str])] =
    &[("digest", &["sha1"]), ("salt_length", &["8", "16"])];
const NODE: &str = "scrypt(nfkc(password), salt, 16384, <r>, 1, 64)";

const fn coded(name: &'static str, recognises: fn(&str) -> bool, code: Code) -> System {
    System { name, recognises, support: Support::Code(code) }
}

const fn catalogued(name: &'static str, recipes: Recipes) -> System {
    System { name, recognises: NEVER, support: Support::Recipes(recipes) }
}

fn has_salt(text: &str) -> bool {
    split_salt(text).1.is_some()
}

fn is_any(text: &str, formats: &[ForeignFormat]) -> bool {
    ForeignFormat::recognise(text).is_some_and(|format| formats.contains(&format))
}

impl System {
    /// The foreign format, if this row is one.
    pub(crate) fn format(&self) -> Option<ForeignFormat> {
        match self.support {
            Support::Format(format, _) => Some(format),
            _ => None,
        }
    }
}

impl ForeignFormat {
    /// Its name in a settings file and in the command's output, such as `sha512-crypt`.
    pub fn name(self) -> &'static str {
        SYSTEMS[self as usize].name
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        SYSTEMS.iter().map_while(System::format)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::all().find(|format| format.name() == name)
    }

    /// The format that `stored` begins like. It may still be damaged.
    pub(crate) fn recognise(stored: &str) -> Option<Self> {
        let text = unpad(stored);
        Self::all().find(|format| (SYSTEMS[*format as usize].recognises)(text))
    }

    /// `None` if this build lacks the parser. Every build has those of bcrypt and Argon2.
    pub(crate) fn parse(self, stored: &str) -> Option<Result<Hash>> {
        let parse: Parser = match (self, &SYSTEMS[self as usize].support) {
            (Self::Bcrypt, _) => spring::parse_bcrypt,
            (Self::Argon2, _) => spring::parse_argon2_with_data,
            (_, Support::Format(_, Some(parse))) => *parse,
            _ => return None,
        };
        Some(parse(unpad(stored)))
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
}
