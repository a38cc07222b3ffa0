//! One attempt at a home-grown scheme: it hashes an input by a method, and if that gives the stored
//! digest, writes the recipe that does the same.
//!
//! A number of rounds is found by comparing after each round. Those comparisons need not take constant
//! time, as whoever searches has the stored value already.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Digest as _;

use super::inputs::{Input, Operands, Term};
use super::layouts::Layout;
use super::login::Login;
use super::scheme::Scheme;
use crate::codec;
use crate::password::{Digest, with_hasher};
use crate::secret::Secret;

/// A smaller number in the text is more likely a version than the rounds.
pub(super) const FEWEST_STATED_ROUNDS: u32 = 5;

/// A way to hash an input.
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// A known format, perhaps of an HMAC, with the microseconds that one check takes.
    Known(Option<Digest>, u64),
    /// A digest, repeated for up to so many rounds.
    Digest(Digest, Reused, u32),
    Hmac(Digest),
    /// An HMAC whose input is also its key.
    SelfKeyed(Digest),
    /// PBKDF2, of up to so many rounds.
    Pbkdf2(Digest, u32),
    /// scrypt's N, r and p, with the indexes of the pieces of the text that state them.
    Scrypt([u32; 3], Option<[usize; 3]>),
}

/// What each further round of a digest takes beside the last digest, on either side of it.
#[derive(Clone, Copy)]
pub(super) enum Reused {
    Nothing,
    Input,
    /// The password, a salt or the secret.
    Operand,
}

pub(super) struct Attempt<'a> {
    pub(super) layout: &'a Layout,
    pub(super) operands: &'a Operands,
    pub(super) method: Method,
    /// The penalty of its inputs.
    pub(super) penalty: u32,
    /// The second is a key or a salt, and is empty for a method that takes none.
    pub(super) inputs: [Input<'a>; 2],
    /// How an HMAC is written before a known format is given it.
    pub(super) encoding: &'static str,
}

/// An expression, after the numbers of the text that it uses, each by its index and its name.
type Expression = (Vec<(usize, &'static str)>, String);

impl Method {
    /// Roughly what one attempt takes.
    pub(super) fn microseconds(self) -> u64 {
        let digests = |digest: Digest, per_round: u64, rounds: u32| {
            let is_fast = matches!(digest, Digest::Sha1 | Digest::Sha224 | Digest::Sha256);
            per_round * u64::from(rounds) / if is_fast { 10 } else { 4 }
        };
        let work = match self {
            Self::Known(_, microseconds) => microseconds,
            Self::Digest(digest, Reused::Nothing, rounds) => digests(digest, 2, rounds),
            Self::Digest(digest, Reused::Input, rounds) => digests(digest, 6, rounds),
            Self::Digest(digest, Reused::Operand, rounds) => digests(digest, 20, rounds),
            Self::Hmac(_) | Self::SelfKeyed(_) => 0,
            Self::Pbkdf2(digest, rounds) => digests(digest, 2, rounds),
            Self::Scrypt([n, r, p], _) => u64::from(n) * u64::from(r) * u64::from(p) / 4,
        };
        // Even the least attempt takes some time to set up.
        work + 4
    }

    /// Everything of exactly this `penalty` that it can be given.
    pub(super) fn inputs(self, operands: &Operands, penalty: u32) -> Vec<[Input<'_>; 2]> {
        match self {
            Self::Known(None, _) | Self::Digest(..) | Self::SelfKeyed(_) => operands
                .singles(penalty)
                .into_iter()
                .map(|input| [input, Input::default()])
                .collect(),
            _ => operands.pairs(penalty),
        }
    }
}

impl Attempt<'_> {
    /// A scheme that is worth proving.
    pub(super) fn run(&self, login: &Login) -> Option<Scheme> {
        let (first, second) = (self.inputs[0].term()?, self.inputs[1].term()?);
        self.scheme(self.expressions(&first, &second).into_iter().next()?, login)
    }

    /// The schemes that have this attempt's penalty and hash the same bytes, its own among them. They
    /// differ only for other logins, as `salt + password` and `password + salt` do where the two are equal.
    pub(super) fn alternatives(&self, login: &Login) -> Vec<Scheme> {
        let bytes = self.inputs.each_ref().map(|input| input.term().map(|term| term.bytes));
        let mut expressions = Vec::new();
        for [first, second] in self.method.inputs(self.operands, self.penalty) {
            if let Some(first) = first.term().filter(|term| Some(&term.bytes) == bytes[0].as_ref())
                && let Some(second) =
                    second.term().filter(|term| Some(&term.bytes) == bytes[1].as_ref())
            {
                expressions.extend(self.expressions(&first, &second));
            }
        }
        expressions.into_iter().filter_map(|expression| self.scheme(expression, login)).collect()
    }

    fn scheme(&self, (numbers, expression): Expression, login: &Login) -> Option<Scheme> {
        Scheme::recipe(&self.layout.text(&numbers), &expression, login.id.as_deref())
    }

    /// The expressions that give the stored digest. Known formats and scrypt are not computed here, as
    /// the proof computes them anyway.
    fn expressions(&self, first: &Term, second: &Term) -> Vec<Expression> {
        let (target, length) = (&self.layout.target, self.layout.target.len());
        let (one, other) = (&first.text, &second.text);
        let hmac_text = |digest: Digest, key: &Term, input: &Term| {
            format!("hmac('{}', {}, {})", digest.name(), key.text, input.text)
        };
        let keyed = |digest: Digest, key: &Term, input: &Term| {
            let gives_target = hmac(digest, &key.bytes, &input.bytes).as_ref() == Some(target);
            gives_target.then(|| (Vec::new(), hmac_text(digest, key, input)))
        };
        match self.method {
            Method::Known(None, _) => vec![(Vec::new(), one.clone())],
            Method::Known(Some(digest), _) => {
                vec![(
                    Vec::new(),
                    format!("{}({})", self.encoding, hmac_text(digest, second, first)),
                )]
            }
            Method::Digest(digest, reused, most) => self.repeated(digest, first, reused, most),
            Method::Hmac(digest) => {
                let filled =
                    second.filling_a_block(digest).and_then(|key| keyed(digest, &key, first));
                [keyed(digest, second, first), keyed(digest, first, second), filled]
                    .into_iter()
                    .flatten()
                    .collect()
            }
            Method::SelfKeyed(digest) => Vec::from_iter(keyed(digest, first, first)),
            Method::Pbkdf2(digest, most) => {
                let Some(rounds) = pbkdf2_rounds(digest, &first.bytes, &second.bytes, target, most)
                else {
                    return Vec::new();
                };
                let (numbers, rounds) =
                    self.stated(rounds).unwrap_or((Vec::new(), rounds.to_string()));
                vec![(
                    numbers,
                    format!("pbkdf2('{}', {one}, {other}, {rounds}, {length})", digest.name()),
                )]
            }
            Method::Scrypt([n, r, p], None) => {
                vec![(Vec::new(), format!("scrypt({one}, {other}, {n}, {r}, {p}, {length})"))]
            }
            Method::Scrypt(_, Some([n, r, p])) => vec![(
                vec![(n, "n"), (r, "r"), (p, "p")],
                format!("scrypt({one}, {other}, n, r, p, {length})"),
            )],
        }
    }

    /// The ways to repeat a digest of `input`, up to `most` times, that give the stored digest.
    fn repeated(&self, digest: Digest, input: &Term, reused: Reused, most: u32) -> Vec<Expression> {
        let on_either_side = |term| [[None, Some(term)], [Some(term), None]];
        let all_sides: Vec<_> = match reused {
            Reused::Nothing => vec![[None, None]],
            Reused::Input => on_either_side(input).into(),
            Reused::Operand => self.operands.plain_forms().flat_map(on_either_side).collect(),
        };
        let expression = |sides: [Option<&Term>; 2]| {
            let bytes = sides.map(|side| side.map_or(&[][..], |term| &term.bytes));
            [false, true].into_iter().find_map(|is_hex| {
                let rounds =
                    digest_rounds(digest, &input.bytes, bytes, is_hex, &self.layout.target, most)?;
                Some(self.describe_rounds(digest, input, sides, is_hex, rounds))
            })
        };
        all_sides.into_iter().filter_map(expression).collect()
    }

    /// The expression for the rounds that [`digest_rounds`] found.
    fn describe_rounds(
        &self,
        digest: Digest,
        input: &Term,
        [before, after]: [Option<&Term>; 2],
        is_hex: bool,
        rounds: u32,
    ) -> Expression {
        let step = |last: &str| {
            let last = if is_hex { format!("hex({last})") } else { last.to_owned() };
            let texts =
                [before.map(|term| &*term.text), Some(&last), after.map(|term| &*term.text)];
            format!(
                "{}({})",
                digest.name(),
                Vec::from_iter(texts.into_iter().flatten()).join(" + ")
            )
        };
        let first = format!("{}({})", digest.name(), input.text);
        let repeat = |(numbers, rounds), first| {
            (numbers, format!("repeat({rounds}, {first}, {})", step("last")))
        };
        // Some systems count the first digest as a round, and some do not.
        let stated = self
            .stated(rounds)
            .map(|it| repeat(it, first.clone()))
            .or_else(|| Some(repeat(self.stated(rounds - 1)?, step(&first))));
        stated.unwrap_or_else(|| match rounds {
            1 => (Vec::new(), first),
            2 => (Vec::new(), step(&first)),
            _ => repeat((Vec::new(), rounds.to_string()), first),
        })
    }

    /// The field `rounds`, if a piece of the text states that number.
    fn stated(&self, rounds: u32) -> Option<Expression> {
        let (index, _) = self.layout.numbers.iter().find(|(_, number)| *number == rounds)?;
        (rounds >= FEWEST_STATED_ROUNDS).then(|| (vec![(*index, "rounds")], "rounds".to_owned()))
    }
}

fn hmac(digest: Digest, key: &[u8], input: &[u8]) -> Option<Secret> {
    with_hasher!(digest, D => {
        let mac = Hmac::<D>::new_from_slice(key).ok()?.chain_update(input).finalize();
        Some(mac.as_bytes()[..].into())
    })
}

/// The rounds, up to `most`, after which the digest is `target`. The first round digests `input`. Each
/// later one digests the last digest, as hex or as it is, between `before` and `after`.
fn digest_rounds(
    digest: Digest,
    input: &[u8],
    [before, after]: [&[u8]; 2],
    is_hex: bool,
    target: &[u8],
    most: u32,
) -> Option<u32> {
    with_hasher!(digest, D => {
        let (mut last, mut hex) = (D::digest(input), [0; 128]);
        let hex = &mut hex[..2 * last.len()];
        for rounds in 1..=most {
            if last[..] == *target {
                return Some(rounds);
            }
            if is_hex {
                codec::write_hex(&last, hex)?;
            }
            let middle = if is_hex { &*hex } else { &last[..] };
            last = D::new_with_prefix(before).chain_update(middle).chain_update(after).finalize();
        }
        None
    })
}

/// The rounds, up to `most`, after which PBKDF2's first block is the start of `target`.
fn pbkdf2_rounds(
    digest: Digest,
    password: &[u8],
    salt: &[u8],
    target: &[u8],
    most: u32,
) -> Option<u32> {
    with_hasher!(digest, D => {
        let keyed = Hmac::<D>::new_from_slice(password).ok()?;
        let mut last = keyed.clone().chain_update(salt).chain_update(1u32.to_be_bytes()).finalize().into_bytes();
        let (mut sum, length) = (last, target.len().min(last.len()));
        for rounds in 1..=most {
            if sum[..length] == target[..length] {
                return Some(rounds);
            }
            last = keyed.clone().chain_update(last).finalize().into_bytes();
            sum.iter_mut().zip(last).for_each(|(byte, other)| *byte ^= other);
        }
        None
    })
}
