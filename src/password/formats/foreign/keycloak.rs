//! Keycloak: one credential of a realm export, as JSON.

use argon2::{Algorithm, Version};
use serde_json::Value;

use crate::password::TextEncoding::Base64;
use crate::password::algorithms::{Argon2, Digest, Kdf, Pbkdf2};
use crate::password::formats::fields::{exact, malformed, number, too_short};
use crate::password::formats::spring;
use crate::password::hash::{CUT_SHORT, Hash};
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

const NAME: &str = "Keycloak";

pub(crate) fn parse(text: &str) -> Result<Hash> {
    let credential = json(text)?;
    if credential.get("type").is_some_and(|kind| kind != "password") {
        return Err(malformed(NAME, "its type is not `password`"));
    }
    if credential.get("hashedSaltedValue").is_some() {
        if credential["algorithm"] == "bcrypt" {
            return whole_bcrypt(&credential, "hashedSaltedValue");
        }
        // Old exports have every field in the credential itself.
        return hash(
            &credential,
            bytes(&credential, "hashedSaltedValue")?,
            bytes(&credential, "salt")?,
        );
    }
    let secret = part(&credential, ["secretData", "secret_data"])?;
    let settings = part(&credential, ["credentialData", "credential_data"])?;
    if settings["algorithm"] == "bcrypt" {
        return whole_bcrypt(&secret, "value");
    }
    hash(&settings, bytes(&secret, "value")?, bytes(&secret, "salt")?)
}

/// The credential in the form of old exports, with nothing but its hash. `None` for Argon2.
pub(crate) fn shortened(text: &str) -> Option<SecretText> {
    let hash = parse(text).ok()?;
    let fields = match &hash.derivation.kdf {
        Kdf::Bcrypt(_) => format!(
            r#""algorithm":"bcrypt","hashedSaltedValue":"{}""#,
            spring::print_bcrypt(&hash, "2a").ok()?
        ),
        kdf @ Kdf::Pbkdf2(Pbkdf2 { rounds, .. }) => format!(
            r#""algorithm":"{}","hashIterations":{rounds},"salt":"{}","hashedSaltedValue":"{}""#,
            kdf.name().trim_end_matches("-sha1"),
            Base64.encode(&hash.derivation.salt),
            Base64.encode(&hash.digest),
        ),
        _ => return None,
    };
    Some(["{", &SecretText::from(fields), "}"].concat().into())
}

fn hash(settings: &Value, value: Secret, salt: Secret) -> Result<Hash> {
    let rounds = settings["hashIterations"].as_u64().and_then(|rounds| rounds.try_into().ok());
    let rounds = rounds.ok_or_else(|| missing("hashIterations"))?;
    let digest = match settings["algorithm"].as_str() {
        Some("pbkdf2") => Digest::Sha1,
        Some("pbkdf2-sha256") => Digest::Sha256,
        Some("pbkdf2-sha512") => Digest::Sha512,
        Some("argon2") => return argon2(&settings["additionalParameters"], rounds, value, salt),
        _ => return Err(malformed(NAME, "its algorithm is not PBKDF2, Argon2 or bcrypt")),
    };
    // The key is as long as its value. A column cannot cut that and leave the JSON whole, so only
    // lengths that nobody chooses are refused.
    if !matches!(value.len(), 20 | 24 | 28) && (value.is_empty() || !value.len().is_multiple_of(16))
    {
        return Err(too_short(NAME));
    }
    Hash::new(Pbkdf2 { digest, rounds }, salt, value)
}

/// A plug-in's credential holds bcrypt's own text.
fn whole_bcrypt(object: &Value, name: &'static str) -> Result<Hash> {
    spring::parse_bcrypt(object[name].as_str().ok_or_else(|| missing(name))?)
}

/// Each of Argon2's parameters is an array of one string.
fn argon2(parameters: &Value, t: u32, value: Secret, salt: Secret) -> Result<Hash> {
    let text = |name: &'static str| parameters[name][0].as_str().ok_or_else(|| missing(name));
    let whole = |name| number(NAME, text(name)?);
    let variant = match text("type")? {
        "id" => Algorithm::Argon2id,
        "i" => Algorithm::Argon2i,
        "d" => Algorithm::Argon2d,
        _ => return Err(missing("type")),
    };
    let version = match text("version")? {
        "1.3" => Version::V0x13,
        "1.0" => Version::V0x10,
        _ => return Err(missing("version")),
    };
    let kdf = Argon2 { variant, version, ..Argon2::id(whole("memory")?, t, whole("parallelism")?) };
    Hash::new(kdf, salt, exact(NAME, value, whole("hashLength")? as usize)?)
}

/// A string that holds JSON, under its name in an export or in the table.
fn part(credential: &Value, [name, column]: [&'static str; 2]) -> Result<Value> {
    match credential.get(name).or_else(|| credential.get(column)) {
        Some(Value::String(text)) => json(text),
        Some(object @ Value::Object(_)) => Ok(object.clone()),
        _ if name == "secretData" => Err(malformed(
            NAME,
            "it has no `secretData`, which the admin API leaves out: use `kc.sh export`",
        )),
        _ => Err(missing(name)),
    }
}

fn bytes(object: &Value, name: &'static str) -> Result<Secret> {
    Base64.decode(NAME, object[name].as_str().ok_or_else(|| missing(name))?)
}

fn json(text: &str) -> Result<Value> {
    serde_json::from_str(text)
        .map_err(|_| malformed(NAME, format_args!("it is not JSON; {CUT_SHORT}")))
}

fn missing(name: &'static str) -> Error {
    malformed(NAME, format_args!("its `{name}` is missing or not valid"))
}
