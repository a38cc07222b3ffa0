//! Whether a password is only a decorated name.

use std::collections::BTreeSet;

use zeroize::Zeroizing;

use crate::secret::SecretText;

/// A shorter part of a word, such as the `d` of `r2d2`, is in too many passwords by chance.
const MIN_PART: usize = 3;

/// The words of some names, each as [`folded`] gives it. `Ada.King@example.com` has four.
#[derive(Clone, Debug, Default)]
pub(super) struct Words(BTreeSet<Vec<char>>);

impl Words {
    pub(super) fn add(&mut self, name: &str) {
        let name = lower_case(name);
        let german = name.replace('ä', "ae").replace('ö', "oe").replace('ü', "ue");
        for name in [folded(&name), folded(&german)] {
            for word in name.split(|c| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
                let runs = word.chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic());
                let letters = word.iter().copied().filter(|c| c.is_alphabetic()).collect();
                let parts = runs.map(<[char]>::to_vec).chain([letters]);
                self.0.extend(parts.filter(|part| part.len() >= MIN_PART).chain([word.to_vec()]));
            }
        }
    }

    /// Marks each character of `password` that is part of one of the words, whatever symbols stand
    /// between them. `true` if there was one.
    pub(super) fn mark(&self, password: &[char], marks: &mut [bool]) -> bool {
        let places = |counts: fn(char) -> bool| {
            Vec::from_iter((0..password.len()).filter(|&at| counts(password[at])))
        };
        let (letters, with_digits) = (places(char::is_alphabetic), places(char::is_alphanumeric));
        let mut is_found = false;
        for word in &self.0 {
            let among =
                if word.iter().all(|c| c.is_alphabetic()) { &letters } else { &with_digits };
            for window in among.windows(word.len()) {
                if window.iter().map(|&at| &password[at]).eq(word) {
                    window.iter().for_each(|&at| marks[at] = true);
                    is_found = true;
                }
            }
        }
        is_found
    }
}

/// Whether all that is not marked is decoration: no letter, and too short to be a password itself.
pub(super) fn is_decoration(password: &[char], marks: &[bool], min_length: usize) -> bool {
    let rest = || password.iter().zip(marks).filter(|(_, is_marked)| !**is_marked);
    !rest().any(|(c, _)| c.is_alphabetic()) && rest().count() < min_length
}

/// A text in lower case, without its accents.
pub(super) fn folded(lower: &str) -> Zeroizing<Vec<char>> {
    // No letter becomes more characters than it has bytes, so growing leaves no copy behind.
    let mut plain = Zeroizing::new(Vec::with_capacity(lower.len()));
    for letter in lower.chars() {
        match typed_for(letter) {
            Some(typed) => plain.extend(typed.chars()),
            None => plain.push(letter),
        }
    }
    plain
}

pub(super) fn lower_case(text: &str) -> SecretText {
    // No character's lower case is twice as long, so growing leaves no copy behind.
    let mut lower = String::with_capacity(2 * text.len());
    // A final sigma is the same letter as any other.
    lower.extend(text.chars().flat_map(char::to_lowercase).map(|c| if c == 'ς' { 'σ' } else { c }));
    lower.into()
}

/// What is typed for a lower-case letter, if that is something else.
fn typed_for(letter: char) -> Option<&'static str> {
    match letter {
        '\0'..='\x7f' => None,
        // The accent of a decomposed letter.
        '\u{300}'..='\u{36f}' => Some(""),
        _ => PLAIN.iter().find(|(_, accented)| accented.contains(letter)).map(|(plain, _)| *plain),
    }
}

/// Letters as people type them on a keyboard without accents. A table this small spares a default build all
/// of Unicode's.
const PLAIN: &[(&str, &str)] = &[
    ("a", "àáâãäåāăąǎǟǡǻȁȃȧḁạảấầẩẫậắằẳẵặ"),
    ("ae", "æǣǽ"),
    ("b", "ḃḅḇ"),
    ("c", "çćĉċčḉ"),
    ("d", "ďḋḍḏḑḓđð"),
    ("e", "èéêëēĕėęěȅȇȩḕḗḙḛḝẹẻẽếềểễệ"),
    ("f", "ḟ"),
    ("g", "ĝğġģǧǵḡ"),
    ("h", "ĥȟḣḥḧḩḫẖħ"),
    ("i", "ìíîïĩīĭįǐȉȋḭḯỉịı"),
    ("j", "ĵǰ"),
    ("k", "ķǩḱḳḵ"),
    ("l", "ĺļľḷḹḻḽł"),
    ("m", "ḿṁṃ"),
    ("n", "ñńņňǹṅṇṉṋ"),
    ("o", "òóôõöōŏőơǒǫǭȍȏȫȭȯȱṍṏṑṓọỏốồổỗộớờởỡợøǿ"),
    ("oe", "œ"),
    ("p", "ṕṗ"),
    ("r", "ŕŗřȑȓṙṛṝṟ"),
    ("s", "śŝşšșṡṣṥṧṩ"),
    ("ss", "ß"),
    ("t", "ţťțṫṭṯṱẗ"),
    ("th", "þ"),
    ("u", "ùúûüũūŭůűųưǔǖǘǚǜȕȗṳṵṷṹṻụủứừửữự"),
    ("v", "ṽṿ"),
    ("w", "ŵẁẃẅẇẉẘ"),
    ("x", "ẋẍ"),
    ("y", "ýÿŷȳẏẙỳỵỷỹ"),
    ("z", "źżžẑẓẕ"),
    ("α", "ά"),
    ("ε", "έ"),
    ("η", "ή"),
    ("ι", "ΐίϊ"),
    ("ο", "ό"),
    ("υ", "ΰϋύ"),
    ("ω", "ώ"),
    ("г", "ѓ"),
    ("е", "ѐё"),
    ("и", "йѝ"),
    ("к", "ќ"),
    ("у", "ў"),
    ("і", "ї"),
];
