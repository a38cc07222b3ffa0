//! The ways to cut a stored text into a digest, a salt, numbers and labels.
//!
//! Each is the layout of a recipe, with a penalty that grows as the cut gets less likely.

use super::login::Login;
use crate::codec;
use crate::password::{HashInfo, Route, transformed};
use crate::secret::Secret;

const SEPARATORS: &str = "$:|#;,*!@{} ";
pub(super) const BRACKETS: [[char; 2]; 3] = [['(', ')'], ['[', ']'], ['<', '>']];
const MAX_PIECES: usize = 24;

/// The lengths of digests, and of usual keys.
const KEY_LENGTHS: [usize; 7] = [32, 20, 16, 64, 48, 28, 24];
const SALT_LENGTHS: [usize; 3] = [16, 8, 32];

#[derive(Clone)]
pub(super) struct Layout {
    /// The layout's text, a piece for each field and separator.
    pieces: Vec<String>,
    /// The digest that an attempt must give. It is empty for a known format.
    pub(super) target: Secret,
    /// A salt in the text, which the expression must use.
    pub(super) salt: Option<Secret>,
    /// The index and the value of each piece that is a number.
    pub(super) numbers: Vec<(usize, u32)>,
    pub(super) penalty: u32,
}

impl Layout {
    /// The layout as a recipe writes it, with the pieces in `numbers` as fields of those names. Any other
    /// number stays literal text, so that a row with another is reported and not misread.
    pub(super) fn text(&self, numbers: &[(usize, &str)]) -> String {
        let mut pieces = self.pieces.clone();
        for &(index, name) in numbers {
            pieces[index] = format!("{{{name}:int}}");
        }
        pieces.concat()
    }
}

/// What a salt in the text is called. The name `salt` is the column's, if there is one.
pub(super) fn salt_name(login: &Login) -> &'static str {
    if login.salt.is_some() { "own_salt" } else { "salt" }
}

/// The layouts that end in a known format, perhaps after a label or a salt, and what that hash is.
pub(super) fn with_known_format(login: &Login) -> Option<(Vec<Layout>, HashInfo)> {
    let text = login.stored;
    let is_start = |&at: &usize| {
        at == 0 || text[at..].starts_with('$') || text[..at].ends_with(|c| SEPARATORS.contains(c))
    };
    let mut starts = text.char_indices().map(|(at, _)| at).take(200).filter(is_start);
    let (label, name, info) = starts.find_map(|at| {
        let info = login.reader.inspect(&text[at..]).ok()?;
        let Route::Foreign(format) = info.route else { return None };
        Some((&text[..at], format.name(), info))
    })?;
    let field = label.trim_end_matches(|c| SEPARATORS.contains(c));
    let layout = |start: String, salt: Option<&str>, penalty| {
        let (pieces, salt) =
            (vec![start, format!("{{known:{name}}}")], salt.map(|salt| salt.as_bytes().into()));
        Layout { pieces, target: Secret::default(), salt, numbers: Vec::new(), penalty }
    };
    // Without a separator, only its length says where the field ends.
    let as_field = |name: &str| match &label[field.len()..] {
        "" => format!("{{{name}:{}}}", field.len()),
        separator => format!("{{{name}}}{}", literal(separator)),
    };
    let is_private = is_private(field, login);
    let mut layouts = vec![layout(
        if is_private { as_field("unused") } else { literal(label) },
        None,
        u32::from(is_private),
    )];
    layouts.extend(
        (!field.is_empty())
            .then(|| layout(as_field(salt_name(login)), Some(field), u32::from(!is_private))),
    );
    Some((layouts, info))
}

/// The layouts that hold a digest or a key, with whatever stands around it.
pub(super) fn with_digest(login: &Login) -> Vec<Layout> {
    let is_in_text = |[open, close]: &[char; 2]| {
        login.stored.split_once(*open).is_some_and(|(_, rest)| rest.contains(*close))
    };
    let brackets: String = BRACKETS.into_iter().filter(is_in_text).flatten().collect();
    let mut layouts = Vec::new();
    // A salt may hold brackets by chance, so the text is also read without regard to them.
    add_layouts(&mut layouts, SEPARATORS, login);
    if !brackets.is_empty() {
        add_layouts(&mut layouts, &(brackets + SEPARATORS), login);
    }
    layouts
}

fn add_layouts(layouts: &mut Vec<Layout>, separators: &str, login: &Login) {
    let mut has_digest = false;
    for (pieces, penalty) in cuts(login.stored, separators) {
        // Base64 has some of the later cuts' separators, so those count for little once a cut has given a
        // whole digest.
        let penalty = if has_digest { 4 } else { penalty };
        has_digest |= pieces.iter().any(|piece| {
            !piece.contains(['-', '_'])
                && decode(piece).is_some_and(|(_, bytes)| KEY_LENGTHS.contains(&bytes.len()))
        });
        for index in (0..pieces.len()).step_by(2) {
            for layout in with_digest_at(index, &pieces, login) {
                if layouts.iter().all(|other| other.pieces.concat() != layout.pieces.concat()) {
                    layouts.push(Layout { penalty: layout.penalty + penalty, ..layout });
                }
            }
        }
    }
}

/// The ways to split `text`, each with its penalty. Fields are at the even indexes, and separators
/// between them.
fn cuts<'a>(text: &'a str, separators: &str) -> Vec<(Vec<&'a str>, u32)> {
    let is_sure = |at: usize, c: char| {
        // A `=` separates in `i=1000`, but not as base64's padding.
        let follows_key = || {
            (1..=10)
                .contains(&text[..at].chars().rev().take_while(char::is_ascii_alphanumeric).count())
        };
        separators.contains(c)
            || c == '=' && text[at + 1..].starts_with(|c: char| c.is_ascii_digit()) && follows_key()
    };
    let mut cuts = vec![(cut(text, is_sure), 0)];
    for more in [".", ".-_", ".-_/+&%~^"] {
        cuts.push((cut(text, |at, c| is_sure(at, c) || more.contains(c)), 0));
    }
    // A salt may hold what is elsewhere a separator.
    for separator in
        separators.chars().chain(".-_".chars()).filter(|&separator| text.contains(separator))
    {
        for only in [text.find(separator), text.rfind(separator)] {
            cuts.push((cut(text, |at, _| Some(at) == only), 1));
        }
    }
    cuts.push((vec![text], 1));
    cuts.retain(|(pieces, _)| pieces.len() <= MAX_PIECES);
    cuts
}

/// Splits `text`, and keeps the separators. They are ASCII, so each is one byte.
fn cut(text: &str, is_separator: impl Fn(usize, char) -> bool) -> Vec<&str> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for (at, _) in text.char_indices().filter(|&(at, c)| is_separator(at, c)) {
        pieces.extend([&text[start..at], &text[at..=at]]);
        start = at + 1;
    }
    pieces.push(&text[start..]);
    pieces
}

/// The layouts in which the piece at `index` is the digest, or holds it.
fn with_digest_at(index: usize, pieces: &[&str], login: &Login) -> Vec<Layout> {
    let others = || {
        (0..pieces.len()).step_by(2).filter(|&other| other != index && !pieces[other].is_empty())
    };
    let around = |salt: Option<usize>| {
        let is_unused = |other: &usize| Some(*other) != salt && is_private(pieces[*other], login);
        let mut pattern: Vec<_> = pieces.iter().map(|piece| literal(piece)).collect();
        others().filter(is_unused).for_each(|other| pattern[other] = format!("{{unused{other}}}"));
        salt.inspect(|&salt| pattern[salt] = format!("{{{}}}", salt_name(login)));
        let is_number = |other: &usize| Some(*other) != salt && !is_unused(other);
        let numbers = others()
            .filter(is_number)
            .filter_map(|other| Some((other, number(pieces[other])?)))
            .collect();
        let is_label =
            salt.is_some_and(|salt| pieces[salt].len() < 8 || number(pieces[salt]).is_some());
        let penalty = 3 * others().filter(is_unused).count() as u32 + u32::from(is_label);
        Layout {
            pieces: pattern,
            target: Secret::default(),
            salt: salt.map(|salt| pieces[salt].as_bytes().into()),
            numbers,
            penalty,
        }
    };
    let mut layouts = Vec::new();
    let mut add = |mut layout: Layout, pattern: String, target: &[u8], penalty: u32| {
        layout.pieces[index] = pattern;
        layouts.push(Layout { target: target.into(), penalty: layout.penalty + penalty, ..layout });
    };
    let whole = decode(pieces[index]);
    if let Some((encoding, target)) = &whole {
        for salt in [None].into_iter().chain(others().map(Some)) {
            // A digest is seldom shorter than its salt.
            let is_shorter = salt
                .and_then(|salt| decode(pieces[salt]))
                .is_some_and(|(_, salt)| salt.len() > target.len());
            add(around(salt), format!("{{hash:{encoding}}}"), target, 2 * u32::from(is_shorter));
        }
    }
    let has_salt = login.salt.is_some() || others().any(|other| is_private(pieces[other], login));
    for Packing { pattern, salt, target, penalty } in packings(pieces[index], login) {
        let penalty = penalty + u32::from(!KEY_LENGTHS[..4].contains(&target.len()));
        add(
            Layout { salt, ..around(None) },
            pattern,
            &target,
            penalty + if has_salt || pieces[index].contains(['-', '_', '.']) { 3 } else { 0 },
        );
    }
    layouts
}

/// A salt and a key in one field, or a label and a key.
struct Packing {
    pattern: String,
    salt: Option<Secret>,
    target: Secret,
    penalty: u32,
}

fn packings(field: &str, login: &Login) -> Vec<Packing> {
    let name = salt_name(login);
    let mut all = Vec::new();
    let whole = decode(field);
    let penalty = |salt: usize, is_first: bool| {
        u32::from(!SALT_LENGTHS.contains(&salt)) + u32::from(!is_first)
    };
    let splits = |length: usize| {
        let by_key = KEY_LENGTHS.into_iter().filter_map(move |key| length.checked_sub(key));
        let salts = by_key.chain(SALT_LENGTHS).filter(move |&salt| salt > 0 && salt + 16 <= length);
        salts.flat_map(|salt| [(salt, true), (salt, false)])
    };
    let in_order = |salt: &str, hash: &str, is_first| {
        if is_first { format!("{salt}{hash}") } else { format!("{hash}{salt}") }
    };

    // The salt and the key may be inside one base64 text, perhaps after a version byte.
    if let Some(("b64", bytes)) = &whole {
        for skipped in 0..=bytes.len() % 2 {
            let (version, bytes) = bytes.split_at(skipped);
            let version =
                version.first().map(|byte| format!("{{version:0x{byte:02x}}}")).unwrap_or_default();
            for (length, is_first) in splits(bytes.len()) {
                let (salt, target) = split_salt(bytes, length, is_first);
                let pattern = format!(
                    "b64({version}{})",
                    in_order(&format!("{{{name}:{length}}}"), "{hash}", is_first)
                );
                all.push(Packing {
                    pattern,
                    salt: Some(salt.into()),
                    target: target.into(),
                    penalty: penalty(length, is_first),
                });
            }
        }
    }
    // The salt and the key may be two texts with no separator.
    let by_key = KEY_LENGTHS.into_iter().flat_map(|key| [2 * key, key.div_ceil(3) * 4]);
    let lengths = by_key
        .filter_map(|digits| field.len().checked_sub(digits))
        .chain(SALT_LENGTHS.map(|salt| 2 * salt));
    for (length, is_first) in lengths
        .filter(|&length| length > 0 && length < field.len())
        .flat_map(|length| [(length, true), (length, false)])
    {
        let (salt, key) = split_salt(field.as_bytes(), length, is_first);
        let Some((encoding, target)) = str::from_utf8(key).ok().and_then(decode) else { continue };
        // Any stretch of base64 is valid base64, so that such a key decodes says little.
        let by_chance = if encoding == "b64" && whole.is_some() { 3 } else { 0 };
        let (hash, penalty) =
            (format!("{{hash:{encoding}}}"), penalty(length / 2, is_first) + by_chance);
        if let Some(label) = str::from_utf8(salt).ok().filter(|label| {
            label.len() <= 8
                && is_first
                && codec::from_hex(label).is_none()
                && !is_private(label, login)
        }) {
            all.push(Packing {
                pattern: literal(label) + &hash,
                salt: None,
                target: target.clone(),
                penalty,
            });
        }
        let pattern = in_order(&format!("{{{name}:{length}}}"), &hash, is_first);
        all.push(Packing { pattern, salt: Some(salt.into()), target, penalty });
    }
    all
}

/// Gives the salt and the key.
fn split_salt(bytes: &[u8], salt_length: usize, is_salt_first: bool) -> (&[u8], &[u8]) {
    let (start, end) =
        bytes.split_at(if is_salt_first { salt_length } else { bytes.len() - salt_length });
    if is_salt_first { (start, end) } else { (end, start) }
}

/// The encoding and the bytes of what may be a digest.
fn decode(text: &str) -> Option<(&'static str, Secret)> {
    let decoded = match text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        true => ("hex", codec::from_hex(text)?),
        false => ("b64", transformed("unb64", text.as_bytes())?),
    };
    (decoded.1.len() >= 16).then_some(decoded)
}

fn number(text: &str) -> Option<u32> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// Whether a piece is this row's own, or must not be printed, and so cannot be a label.
fn is_private(piece: &str, login: &Login) -> bool {
    let holds =
        |secret: &[u8]| piece.as_bytes().windows(secret.len()).any(|window| window == secret);
    let is_digest_name = |word| piece.to_ascii_lowercase().contains(word);
    let is_word = ["sha", "md5", "pbkdf", "crypt", "argon"].into_iter().any(is_digest_name)
        || piece.bytes().all(|byte| byte.is_ascii_lowercase());
    // A number is a label too, even after a word, as in `iter1000`.
    let digits = piece.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == '_');
    let is_opaque = piece.len() >= 8 && !is_word && (piece.len() > 20 || number(digits).is_none());
    is_opaque || holds(login.password) || login.secret.is_some_and(holds)
}

fn literal(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}
