//! Whether a password is only a decorated name.

use std::collections::BTreeSet;

use crate::secret::SecretText;

/// The words of some names, in lower case. `Ada.King@example.com` has four.
#[derive(Clone, Debug, Default)]
pub(super) struct Words(BTreeSet<String>);

impl Words {
    pub(super) fn add(&mut self, name: &str) {
        let name = lower_case(name);
        let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        self.0.extend(words.map(str::to_owned));
    }

    /// Marks each byte of `password` that is inside one of the words. `true` if there was one.
    pub(super) fn mark(&self, password: &str, marks: &mut [bool]) -> bool {
        let mut is_found = false;
        for word in &self.0 {
            for (start, _) in password.match_indices(word) {
                marks[start..][..word.len()].fill(true);
                is_found = true;
            }
        }
        is_found
    }
}

/// Whether all that is not marked is decoration: no letter, and too short to be a password itself.
pub(super) fn is_decoration(password: &str, marks: &[bool], min_length: usize) -> bool {
    let rest = || password.char_indices().filter(|(at, _)| !marks[*at]).map(|(_, c)| c);
    !rest().any(char::is_alphabetic) && rest().count() < min_length
}

pub(super) fn lower_case(text: &str) -> SecretText {
    // No character's lower case is twice as long, so growing leaves no copy behind.
    let mut lower = String::with_capacity(2 * text.len());
    // A final sigma is the same letter as any other.
    lower.extend(text.chars().flat_map(char::to_lowercase).map(|c| if c == 'ς' { 'σ' } else { c }));
    lower.into()
}
