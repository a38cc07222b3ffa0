//! What may have been hashed: the password, salts and the secret, each in some form, in some order.
//!
//! Every choice but the plainest adds to an input's penalty. The search takes the lowest penalties first,
//! so each function here lists the inputs that have exactly the penalty that it is given.

use sha2::Digest as _;

use super::layouts::BRACKETS;
use crate::password::{Digest, transformed, with_hasher};
use crate::secret::Secret;

/// What may stand between two terms, each group with its penalty.
const SEPARATORS: [(&[&str], u32); 3] = [
    (&[""], 0),
    (&[":", "$", "|", "-", "_", "."], 1),
    (&[",", ";", " ", "+", "#", "@", "/", "&", "--", "::"], 2),
];

/// The ways to write bytes as text, each with its penalty.
const ENCODINGS: [(&str, u32); 3] = [("hex", 1), ("b64", 1), ("upper_hex", 2)];

/// Real systems lower-case in both ways, and only a capital beyond ASCII tells them apart.
const LOWERINGS: [&str; 2] = ["lower", "lower_ascii"];

/// Some bytes, and the expression that gives them.
#[derive(Clone)]
pub(super) struct Term {
    pub(super) text: String,
    pub(super) bytes: Secret,
    penalty: u32,
}

/// All that an input can be made of.
pub(super) struct Operands {
    pub(super) password: Operand,
    /// The salts and the secret.
    pub(super) others: Vec<Operand>,
    pub(super) wrappers: Vec<Wrapper>,
}

/// The password, a salt or the secret, in each of its forms. The first is the plainest.
pub(super) struct Operand {
    forms: Vec<Term>,
    /// The penalty for leaving it out, or `None` if that is not tried.
    omission: Option<u32>,
    is_secret: bool,
}

/// A digest as text, or UTF-16, which may stand in for a term or for the whole.
#[derive(Clone, Copy)]
pub(super) struct Wrapper {
    digest: Option<Digest>,
    transform: &'static str,
    penalty: u32,
}

/// Terms in order, with what stands between them, and perhaps in a wrapper.
#[derive(Clone, Default)]
pub(super) struct Input<'a> {
    terms: Vec<&'a Term>,
    /// The separator after the first term, and the one after each later term.
    separators: [&'static str; 2],
    /// What stands before the first term and after the last.
    edge: &'static str,
    wrapper: Option<Wrapper>,
    /// What stands before the wrapper, and after it.
    outside: [Option<&'a Term>; 2],
}

impl Operands {
    /// The inputs that are made of the password and some of the other operands.
    pub(super) fn singles(&self, penalty: u32) -> Vec<Input<'_>> {
        let Self { password, others, wrappers } = self;
        let mut inputs = Vec::new();
        for (kept, _, rest) in divisions(others, penalty, false) {
            let all: Vec<_> = [password].into_iter().chain(kept.iter().copied()).collect();
            inputs.extend(arrangements(&all, wrappers, rest));
            // A salt may be used twice: on both sides, or in a digest and beside it.
            if let ([other], Some(rest)) = (&kept[..], rest.checked_sub(1)) {
                for (terms, rest) in choices(&[password, other], rest) {
                    inputs.extend(joined(vec![terms[1], terms[0], terms[1]], wrappers, rest));
                    let inner = permutations(&terms)
                        .into_iter()
                        .flat_map(|order| joined(order, wrappers, rest));
                    for input in
                        inner.filter(|input| input.wrapper.is_some_and(|it| it.digest.is_some()))
                    {
                        let sides = [[Some(terms[1]), None], [None, Some(terms[1])]];
                        inputs.extend(sides.map(|outside| Input { outside, ..input.clone() }));
                    }
                }
            }
        }
        inputs
    }

    /// The pairs of inputs of which the first has the password, and the second has not.
    pub(super) fn pairs(&self, penalty: u32) -> Vec<[Input<'_>; 2]> {
        let Self { password, others, wrappers } = self;
        let mut pairs = Vec::new();
        for (first, second, rest) in divisions(others, penalty, true) {
            // A key or a salt is seldom empty.
            let Some(rest) = rest.checked_sub(if second.is_empty() { 3 } else { 0 }) else {
                continue;
            };
            let first: Vec<_> = [password].into_iter().chain(first).collect();
            for share in 0..=rest {
                let seconds = arrangements(&second, wrappers, rest - share);
                if !seconds.is_empty() {
                    for one in arrangements(&first, wrappers, share) {
                        pairs.extend(seconds.iter().map(|other| [one.clone(), other.clone()]));
                    }
                }
            }
        }
        pairs
    }

    /// The forms of each operand that have no penalty.
    pub(super) fn plain_forms(&self) -> impl Iterator<Item = &Term> {
        let forms =
            [&self.password].into_iter().chain(&self.others).flat_map(|operand| &operand.forms);
        forms.filter(|form| form.penalty == 0)
    }
}

impl Term {
    fn new(text: &str, bytes: &[u8]) -> Self {
        Self { text: text.to_owned(), bytes: bytes.into(), penalty: 0 }
    }

    /// Gives `None` if the transform does not take these bytes, or changes nothing.
    fn map(&self, transform: &str, penalty: u32) -> Option<Self> {
        let bytes = transformed(transform, &self.bytes).filter(|bytes| *bytes != self.bytes)?;
        Some(Self {
            text: format!("{transform}({})", self.text),
            bytes,
            penalty: self.penalty + penalty,
        })
    }

    /// Repeats it to the length of `digest`'s block, as ASP.NET makes an HMAC's key of a decoded salt.
    pub(super) fn filling_a_block(&self, digest: Digest) -> Option<Self> {
        let (block, length) = (if digest.size() > 32 { 128 } else { 64 }, self.bytes.len());
        if !matches!(length, 8 | 16 | 32) || self.text.contains('+') {
            return None;
        }
        let text = vec![&*self.text; block / length].join(" + ");
        Some(Self { text, bytes: self.bytes.repeat(block / length).into(), penalty: self.penalty })
    }

    fn wrap(&self, Wrapper { digest, transform, penalty }: Wrapper) -> Option<Self> {
        let Some(digest) = digest else { return self.map(transform, penalty) };
        let text = format!("{}({})", digest.name(), self.text);
        let bytes = with_hasher!(digest, D => D::digest(&*self.bytes)[..].into());
        let digested = Self { text, bytes, penalty: self.penalty + penalty };
        if transform.is_empty() { Some(digested) } else { digested.map(transform, 0) }
    }
}

impl Wrapper {
    /// The wrappers for an input of a digest, HMAC, PBKDF2 or scrypt. A scheme most often keeps to its
    /// `own` digest.
    pub(super) fn for_digests(own: Digest) -> Vec<Self> {
        let mut wrappers = vec![Self { digest: None, transform: "utf16le", penalty: 1 }];
        for digest in Digest::ALL {
            let is_usual =
                own == digest || matches!(digest, Digest::Md5 | Digest::Sha1 | Digest::Sha256);
            let penalty = if is_usual { 1 } else { 2 };
            wrappers.push(Self { digest: Some(digest), transform: "hex", penalty });
            if own == digest || digest == Digest::Md5 {
                wrappers.extend(["upper_hex", "b64", ""].map(|transform| Self {
                    digest: Some(digest),
                    transform,
                    penalty: 3,
                }));
            }
        }
        wrappers
    }

    /// The wrappers for an input of a known format, such as bcrypt.
    pub(super) fn for_known() -> Vec<Self> {
        let mut wrappers = Vec::new();
        for digest in Digest::ALL.into_iter().rev() {
            let rarity = u32::from(matches!(digest, Digest::Md4 | Digest::Sha224));
            for (transform, penalty) in [("hex", 1), ("b64", 1), ("upper_hex", 2), ("", 2)] {
                wrappers.push(Self { digest: Some(digest), transform, penalty: penalty + rarity });
            }
        }
        wrappers
    }
}

impl Operand {
    /// `tidying` is the penalty for trimming, lower-casing or escaping the password.
    pub(super) fn password(password: &[u8], tidying: u32, wrappers: &[Wrapper]) -> Self {
        let mut spellings = vec![Term::new("password", password)];
        for (form, penalty) in [("nfc", 0), ("nfkc", 0), ("nfkd", 2), ("latin1", 1)] {
            let other = spellings[0].map(form, penalty);
            spellings.extend(
                other.filter(|other| spellings.iter().all(|known| known.bytes != other.bytes)),
            );
        }
        // An application may do several of these, and their order makes no difference.
        for tidyings in [&["trim"][..], &LOWERINGS, &["html"]] {
            let tidied = |term: &Term| {
                tidyings.iter().filter_map(|name| term.map(name, tidying)).collect::<Vec<_>>()
            };
            spellings.extend(spellings.iter().flat_map(tidied).collect::<Vec<_>>());
        }
        let mut forms = Vec::new();
        for term in &spellings {
            forms.push(term.clone());
            forms.extend(wrappers.iter().filter_map(|&wrapper| term.wrap(wrapper)));
        }
        Self { forms, omission: None, is_secret: false }
    }

    /// A salt or the secret, which recipes call `name`.
    pub(super) fn other(
        name: &str,
        bytes: &[u8],
        omission: Option<u32>,
        wrappers: &[Wrapper],
    ) -> Self {
        let (plain, is_secret) = (Term::new(name, bytes), name == "secret");
        let rarity = if is_secret { 2 } else { 0 };
        let from_hex = plain.map("unhex", rarity);
        // Hex and many words are valid base64 by chance.
        let from_base64 = plain.map("unb64", rarity + if from_hex.is_some() { 3 } else { 0 });
        let respelt = if is_secret {
            Vec::new()
        } else {
            respellings(&plain, from_hex.as_ref(), from_base64.as_ref())
        };
        let mut forms = vec![plain.clone()];
        forms
            .extend([from_hex, from_base64, plain.map("braces", 1 + rarity)].into_iter().flatten());
        forms.extend(BRACKETS.map(|[open, close]| Term {
            text: format!("'{open}' + {name} + '{close}'"),
            bytes: Secret::concat(&[&[open as u8], bytes, &[close as u8]]),
            penalty: 3 + rarity,
        }));
        if str::from_utf8(bytes).is_err() {
            forms.extend(
                ENCODINGS.into_iter().filter_map(|(name, penalty)| plain.map(name, penalty)),
            );
        }
        forms.extend(respelt);
        let as_hex = wrappers.iter().filter(|wrapper| wrapper.transform == "hex");
        forms.extend(as_hex.filter_map(|&wrapper| plain.wrap(wrapper)));
        Self { forms, omission, is_secret }
    }
}

impl Input<'_> {
    /// Joins and wraps the terms. Gives `None` if the wrapper does not take their bytes.
    pub(super) fn term(&self) -> Option<Term> {
        let (mut texts, mut bytes) = (Vec::new(), Vec::new());
        for (index, term) in self.terms.iter().enumerate() {
            let separator = if index == 0 { "" } else { self.separators[usize::from(index > 1)] };
            texts.extend((!separator.is_empty()).then(|| format!("'{separator}'")));
            texts.push(term.text.clone());
            bytes.extend([separator.as_bytes(), &term.bytes]);
        }
        if !self.edge.is_empty() {
            let edge = format!("'{}'", self.edge);
            texts = [vec![edge.clone()], texts, vec![edge]].concat();
            bytes = [vec![self.edge.as_bytes()], bytes, vec![self.edge.as_bytes()]].concat();
        }
        let text = if texts.is_empty() { "''".to_owned() } else { texts.join(" + ") };
        let whole = Term { text, bytes: Secret::concat(&bytes), penalty: 0 };
        let Some(wrapper) = self.wrapper else { return Some(whole) };
        let wrapped = whole.wrap(wrapper)?;
        match self.outside {
            [None, None] => Some(wrapped),
            [before, after] => {
                let terms = [before, Some(&wrapped), after].into_iter().flatten().collect();
                Input { terms, ..Input::default() }.term()
            }
        }
    }
}

/// A salt as the old system may have spelt it, where its table or an export spells it otherwise.
fn respellings(salt: &Term, from_hex: Option<&Term>, from_base64: Option<&Term>) -> Vec<Term> {
    let mut forms = Vec::new();
    match (from_hex, from_base64) {
        (Some(decoded), _) => {
            // A user's name may be hex by chance, and `lower` serves for the other names too.
            forms.extend(salt.map("lower", 1));
            forms
                .extend([decoded.map("upper_hex", 1), decoded.map("b64", 2)].into_iter().flatten());
        }
        (None, Some(decoded)) => {
            forms.extend(["hex", "upper_hex"].into_iter().filter_map(|name| decoded.map(name, 2)));
        }
        (None, None) => {}
    }
    // A user's name is seldom the base64 of a random salt's length.
    if from_hex.is_none() {
        let is_random = from_base64.is_some_and(|decoded| decoded.bytes.len() >= 12);
        forms.extend(
            LOWERINGS.iter().filter_map(|name| salt.map(name, if is_random { 3 } else { 1 })),
        );
    }
    forms.retain(|form| form.bytes != salt.bytes);
    forms
}

/// The operands beside the password, those on the second side, and the penalty that is left.
type Division<'a> = (Vec<&'a Operand>, Vec<&'a Operand>, u32);

/// Each way to put `others` beside the password or on a second side, or to leave them out.
fn divisions(others: &[Operand], penalty: u32, has_second: bool) -> Vec<Division<'_>> {
    let Some((next, later)) = others.split_first() else {
        return vec![(Vec::new(), Vec::new(), penalty)];
    };
    let mut all = Vec::new();
    for (first, second, rest) in divisions(later, penalty, has_second) {
        let with = |side: &[_]| [&[next], side].concat();
        let beside = u32::from(has_second && !next.is_secret);
        all.extend(has_second.then(|| (first.clone(), with(&second), rest)));
        all.extend(rest.checked_sub(beside).map(|rest| (with(&first), second.clone(), rest)));
        all.extend(
            next.omission
                .and_then(|omission| rest.checked_sub(omission))
                .map(|rest| (first, second, rest)),
        );
    }
    all
}

/// The inputs that have all of `operands`, in any form and order.
fn arrangements<'a>(
    operands: &[&'a Operand],
    wrappers: &[Wrapper],
    penalty: u32,
) -> Vec<Input<'a>> {
    let mut inputs = Vec::new();
    for (terms, rest) in choices(operands, penalty) {
        for order in permutations(&terms) {
            inputs.extend(joined(order, wrappers, rest));
        }
    }
    inputs
}

/// Each way to choose one form of every operand, with the penalty that is left.
fn choices<'a>(operands: &[&'a Operand], penalty: u32) -> Vec<(Vec<&'a Term>, u32)> {
    operands.iter().fold(vec![(Vec::new(), penalty)], |so_far, operand| {
        let extend = |(terms, rest): &(Vec<&'a Term>, u32)| {
            let with = |form: &'a Term| {
                Some(([terms, &[form][..]].concat(), rest.checked_sub(form.penalty)?))
            };
            operand.forms.iter().filter_map(with).collect::<Vec<_>>()
        };
        so_far.iter().flat_map(extend).collect()
    })
}

fn permutations<'a>(terms: &[&'a Term]) -> Vec<Vec<&'a Term>> {
    let Some((&first, others)) = terms.split_first() else { return vec![Vec::new()] };
    let insertions = |order: Vec<_>| {
        (0..=order.len()).map(move |at| [&order[..at], &[first], &order[at..]].concat())
    };
    permutations(others).into_iter().flat_map(insertions).collect()
}

/// The inputs that have `terms` in this order, with any separator and wrapper.
fn joined<'a>(terms: Vec<&'a Term>, wrappers: &[Wrapper], penalty: u32) -> Vec<Input<'a>> {
    if terms.len() < 2 {
        return Vec::from_iter((penalty == 0).then(|| Input { terms, ..Input::default() }));
    }
    let mut all_separators = Vec::new();
    for (group, own) in SEPARATORS {
        for &separator in group {
            all_separators.push(([separator; 2], "", own));
            all_separators.extend((own > 0).then_some(([separator; 2], separator, own + 2)));
            if terms.len() > 2 && own > 0 {
                all_separators
                    .extend([([separator, ""], "", own + 1), (["", separator], "", own + 1)]);
            }
        }
    }
    let mut inputs = Vec::new();
    for (separators, edge, own) in all_separators.into_iter().filter(|(.., own)| *own <= penalty) {
        // A digest of the whole is rarer than one of a term.
        let fits = |wrapper: &&Wrapper| {
            own + wrapper.penalty + u32::from(wrapper.digest.is_some()) == penalty
        };
        let all =
            wrappers.iter().filter(fits).copied().map(Some).chain((own == penalty).then_some(None));
        inputs.extend(all.map(|wrapper| Input {
            terms: terms.clone(),
            separators,
            edge,
            wrapper,
            outside: [None; 2],
        }));
    }
    inputs
}
