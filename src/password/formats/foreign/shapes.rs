//! How the foreign formats are told apart.

pub(super) fn starts(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}

/// The names of LDAP's schemes ignore case.
pub(super) fn has_scheme(text: &str, scheme: &str) -> bool {
    text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

/// The two dialects of `$pbkdf2…$` differ in their settings: PHC names them, passlib does not.
pub(super) fn is_pbkdf2(text: &str, phc: bool) -> bool {
    starts(text, &["$pbkdf2$", "$pbkdf2-"])
        && text.split('$').nth(2).is_some_and(|settings| settings.contains('=')) == phc
}

/// Its only prefix is a zero byte, so the whole shape has to fit.
pub(super) fn is_aspnet_v2(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A', b'A'..=b'P', .., b'=', b'=']) && text.len() == 68
}

/// `sha1$` is a likely start for a password, so the whole shape has to fit.
pub(super) fn is_django_sha1(text: &str) -> bool {
    let digest = text.strip_prefix("sha1$").and_then(|rest| rest.split_once('$'));
    digest.is_some_and(|(_, digest)| digest.len() == 40)
}
