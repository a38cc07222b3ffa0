//! What one login leaves open, and what to say when nothing fits.

use std::mem::discriminant;

use super::login::{Login, Proved};
use super::scheme::LOCK_MARKS;
use super::search::{Category, Search};
use crate::password::{ForeignFormat, HashInfo, Route, transformed};
use crate::{Error, ErrorKind};

/// What this login cannot show of the scheme that was found. `info` is what that makes of the value.
pub(super) fn of(
    login: &Login,
    Proved { scheme, settings }: &Proved,
    info: &HashInfo,
) -> Vec<&'static str> {
    let uses = |function: &str| scheme.expressions().any(|text| text.contains(function));
    let Login { password, .. } = *login;
    let is_changed_by = |form| transformed(form, password).is_some_and(|other| *other != *password);
    // Under an id, Spring's own encoder wrote the value, and that takes a password as it is.
    let lacks_id = !matches!(info.route, Route::Id(_) | Route::Wrapped);
    let may_be_phps = matches!(
        info.route,
        Route::Foreign(ForeignFormat::Bcrypt | ForeignFormat::Argon2)
            | Route::Source("drupal" | "wordpress" | "phpbb")
    ) || scheme.expressions().any(|text| text == "md5(password)");
    let is_cut = info.algorithm == "bcrypt"
        && password.len() + login.secret.map_or(0, <[u8]>::len) + login.salt.map_or(0, <[u8]>::len)
            >= 72;
    let ignores_salt = login.is_read_unsalted(settings);
    let warnings = [
        (
            scheme.model.source.len() > 1,
            "Several schemes fit this login, so the settings hold each as a source, and a wrong password \
             costs a try of each. Another login would tell which is right.",
        ),
        (
            uses("lower(") && uses("lower_ascii("),
            "The old system lower-cases, and this login does not show whether it does so beyond ASCII. A \
             capital such as É in the lower-cased part would tell.",
        ),
        (
            lacks_id && !is_changed_by("lower"),
            "This password has no capital, so the old system may lower-case passwords. Try another login \
             that has one.",
        ),
        (
            !ignores_salt && login.salt.is_some_and(may_be_a_lower_case_name),
            "This salt has no capital. If it is a user's name, the old system may lower-case names. Try \
             another login whose name has one.",
        ),
        (
            (scheme.layouts().next().is_some() || info.route == Route::Source("phpbb"))
                && !(is_changed_by("trim") && is_changed_by("html")),
            "This password does not show both whether the old system trims and whether it escapes HTML. One \
             with & in it and a space after it would tell.",
        ),
        (
            uses("html(") && !password.contains(&b'\''),
            "Some applications that escape HTML escape an apostrophe too, and `html` does not. A password \
             with one would tell.",
        ),
        (
            lacks_id && password.is_ascii(),
            "An ASCII password says nothing of Unicode: the old system may normalise passwords, or encode \
             them otherwise. One with an accent and a ligature, such as é and ﬁ, would tell.",
        ),
        (
            lacks_id && !password.is_ascii() && !is_changed_by("nfkc"),
            "This password is the same in NFC and NFKC, so the old system may normalise passwords. One with \
             a ligature such as ﬁ, and an accent typed as two characters, would tell.",
        ),
        (
            lacks_id && is_changed_by("nfkc") && !is_changed_by("nfc") && !uses("nfk"),
            "This password is in NFC already, so the old system may normalise passwords to that. One with \
             an accent typed as two characters would tell.",
        ),
        (
            may_be_phps && !password.contains(&b'"'),
            "WordPress, Drupal and phpBB store the same after they trim or escape a password. One with a \
             double quote in it and a space after it would tell.",
        ),
        (
            lacks_id && is_cut,
            "bcrypt reads only 72 bytes, so a part of the password, the salt or the secret may not show. A \
             short password would tell.",
        ),
        (
            uses("nfc(") && transformed("nfc", password) == transformed("nfkc", password),
            "This password is the same in NFC and NFKC. One with a ligature such as ﬁ would tell them apart.",
        ),
        (
            info.algorithm == "bcrypt"
                && scheme
                    .model
                    .source
                    .iter()
                    .filter_map(|it| it.password.as_deref())
                    .any(has_raw_digest),
            "bcrypt is given a digest's raw bytes. Some libraries stop at the first zero byte, and this crate \
             does not. Several more logins would tell, as about one digest in eight has one.",
        ),
        (
            scheme.layouts().any(|layout| layout.starts_with(LOCK_MARKS)),
            "The value begins with a mark that also locks accounts, and these settings take it for a part of \
             the label. If other rows lack it, this account is locked: use one of those instead.",
        ),
        (
            scheme.layouts().any(|layout| layout.contains("{unused")),
            "This login did not need the field that is called unused, so the recipe is not marked as proved. \
             A row with another value there would tell whether it is a setting.",
        ),
        (
            lacks_id && login.salt.is_some_and(<[u8]>::is_empty),
            "An empty salt does not show where a salt goes, so these settings may not read the rows that \
             have one. Another login, from such a row, would tell.",
        ),
        (
            login.hides_salt() && login.salt.is_some_and(|salt| !salt.is_empty()) && !ignores_salt,
            "The password is the same as the salt, which hides where each goes. Another login would tell.",
        ),
        (
            login.salt.is_some_and(|salt| !salt.is_empty()) && ignores_salt,
            "The salt that you gave plays no part in this row.",
        ),
        (
            login.secret.is_some() && !scheme.takes_secret(),
            "The secret that you gave plays no part in this row.",
        ),
    ];
    warnings.into_iter().filter(|(holds, _)| *holds).map(|(_, warning)| warning).collect()
}

pub(super) fn nothing_fits(login: &Login, search: &Search) -> String {
    // Of each category, only the one with the most rounds is named.
    let mut categories: Vec<_> = search.categories.iter().rev().collect();
    categories.dedup_by_key(|category| discriminant(*category));
    let categories: Vec<_> = categories.into_iter().rev().map(Category::to_string).collect();
    let mut text =
        format!("nothing fits. It made {} tries, of {}.", search.tried, categories.join("; "));
    if search.is_out_of_time {
        text += " Its time ran out before the least likely ones, and a longer limit tries more.";
    }
    text += " Check that the password is right.";
    if login.salt.is_none() {
        text += " A salt may be missing: it could be another column, or the user's name, address or id.";
    }
    if login.secret.is_none() {
        text += " A site-wide secret may be missing: look in the old system's settings and code.";
    }
    text + &parse_error(login)
}

pub(super) fn too_short(login: &Login) -> String {
    let text = "no known format fits, and the value is too short to search: no part of it is hex or base64 \
                of 16 bytes or more. Check that it is whole, as a narrow column may have cut it. If it is \
                plain text, check that the password is right.";
    text.to_owned() + &parse_error(login)
}

/// Why no known format reads the value, unless that error only advises running `detect`.
fn parse_error(login: &Login) -> String {
    let says_more = |error: &Error| {
        error.kind() == ErrorKind::MalformedHash || !error.to_string().contains("saltspring detect")
    };
    let error = login.reader.inspect(login.stored).err().filter(says_more);
    error.map(|error| format!(" As it stands, {error}.")).unwrap_or_default()
}

fn may_be_a_lower_case_name(salt: &[u8]) -> bool {
    let is_random = salt.len() >= 8 && salt.iter().all(u8::is_ascii_hexdigit);
    let is_lower_case = transformed("lower", salt).is_some_and(|lowered| *lowered == *salt);
    is_lower_case && !is_random && salt.iter().any(u8::is_ascii_lowercase)
}

/// Whether a term of `expression` is a digest that is not written as text.
fn has_raw_digest(expression: &str) -> bool {
    expression.split("+ ").any(|term| term.starts_with("md") || term.starts_with("sha"))
}
