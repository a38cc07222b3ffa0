//! The order in which home-grown schemes are tried.
//!
//! Digests, PBKDF2 and scrypt take turns, so that none starves the others. Within each family, attempts
//! go by their level: the base-2 logarithm of their cost, plus a few for each point of penalty. So a plain
//! scheme with many rounds and an unusual one with few are reached together.

use super::attempt::{Attempt, FEWEST_STATED_ROUNDS, Method, Reused};
use super::inputs::{Operand, Operands, Wrapper};
use super::layouts::{self, Layout};
use super::login::Login;
use super::search::Category;
use crate::password::{Digest, MAX_ROUNDS};
use crate::{Error, ErrorKind};

const MAX_PENALTY: u32 = 5;
/// The levels of one point of penalty. Each point brings about eight times as many attempts.
const STEP: i32 = 3;
/// The levels to add for a cost that the text states, which makes it likely.
const STATED: i32 = -3 * STEP;
/// Most schemes are digests, so those get nearly all of the time until they have had this many microseconds.
const HEAD_START: u64 = 4_000_000;
const DIGEST_ROUNDS: [u32; 4] = [4, 130, 1100, 10_001];
const PBKDF2_ROUNDS: [u32; 4] = [2048, 20_000, 131_072, 1_000_000];
/// The digests of HMAC and PBKDF2, each with its penalty.
const HMACS: [(Digest, i32); 6] = [
    (Digest::Sha256, 0),
    (Digest::Sha1, 0),
    (Digest::Sha512, 0),
    (Digest::Sha384, 1),
    (Digest::Md5, 1),
    (Digest::Sha224, 1),
];
/// The defaults of libraries and OWASP's settings, as log₂N, r and p.
const SCRYPTS: [[u32; 3]; 12] = [
    [14, 8, 1],
    [15, 8, 1],
    [14, 16, 1],
    [16, 8, 1],
    [17, 8, 1],
    [10, 8, 1],
    [12, 8, 1],
    [13, 8, 1],
    [14, 8, 5],
    [15, 8, 3],
    [16, 8, 2],
    [13, 8, 10],
];

/// The parts of the search. It is empty if no piece of the text can be a digest.
pub(super) struct Plan(Vec<Branch>);

/// One layout, with what may have been hashed, and how.
struct Branch {
    layout: Layout,
    operands: Operands,
    /// Each method has a number of levels to add to that of its cost.
    methods: Vec<(Method, i32)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Digests,
    Pbkdf2,
    Scrypt,
}

impl Plan {
    pub(super) fn new(login: &Login) -> Self {
        let mut branches = Vec::new();
        if let Some((layouts, info)) = layouts::with_known_format(login) {
            let microseconds = info.kind.map_or(0, |kind| kind.estimated_time().as_micros() as u64);
            let of_hmac = HMACS.map(|(digest, penalty)| {
                (Method::Known(Some(digest), microseconds), STEP * penalty)
            });
            let methods = [&[(Method::Known(None, microseconds), 0)], &of_hmac[..]].concat();
            for layout in layouts {
                branches.push(Branch::new(login, layout, Wrapper::for_known(), methods.clone()));
            }
            // Any other format's text is simple enough for an application to have invented it too.
            if info.algorithm == "bcrypt" || info.algorithm.starts_with("argon2") {
                return Self(branches);
            }
        }
        for layout in layouts::with_digest(login) {
            for digest in Digest::ALL.into_iter().filter(|it| it.size() == layout.target.len()) {
                let (wrappers, methods) =
                    (Wrapper::for_digests(digest), digest_methods(digest, &layout));
                branches.push(Branch::new(login, layout.clone(), wrappers, methods));
            }
            let (wrappers, methods) = (Wrapper::for_digests(Digest::Sha512), slow_methods(&layout));
            branches.push(Branch::new(login, layout, wrappers, methods));
        }
        Self(branches)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The error for a cost that the text may state, and that is over the limits.
    pub(super) fn refusal(&self) -> Option<Error> {
        let mut numbers = self.0.iter().flat_map(|branch| &branch.layout.numbers);
        let (_, rounds) = numbers.find(|(_, number)| *number > MAX_ROUNDS)?;
        let message =
            format!("the value may state {rounds} rounds, over the limit of {MAX_ROUNDS}");
        Some(Error::new(ErrorKind::LimitExceeded, message))
    }

    /// Every attempt, in the order in which they are made.
    pub(super) fn attempts(&self) -> impl Iterator<Item = (Category, Attempt<'_>)> + Send {
        let families = [Family::Digests, Family::Pbkdf2, Family::Scrypt];
        let mut queues =
            Vec::from(families.map(|family| (family, 0, self.attempts_of(family).peekable())));
        std::iter::from_fn(move || {
            queues.retain_mut(|(.., attempts)| attempts.peek().is_some());
            let (_, spent, attempts) =
                queues.iter_mut().min_by_key(|(family, spent, _)| family.weigh(*spent))?;
            let attempt = attempts.next()?;
            *spent += attempt.method.microseconds();
            Some((category(attempt.method), attempt))
        })
    }

    fn attempts_of(&self, family: Family) -> impl Iterator<Item = Attempt<'_>> + Send {
        let mut stages = Vec::new();
        for branch in &self.0 {
            for &(method, offset) in
                branch.methods.iter().filter(|(it, _)| Family::of(*it) == family)
            {
                let level = method.microseconds().ilog2() as i32
                    + offset
                    + STEP * branch.layout.penalty as i32;
                for penalty in 0..=MAX_PENALTY {
                    stages.push((level + STEP * penalty as i32, penalty, branch, method));
                }
            }
        }
        // Within a level, the inputs with the lowest penalty are the fewest, so they go first.
        stages.sort_by_key(|&(level, penalty, ..)| (level, penalty));
        stages.into_iter().flat_map(|(_, penalty, branch, method)| branch.attempts(method, penalty))
    }
}

impl Branch {
    fn new(
        login: &Login,
        layout: Layout,
        wrappers: Vec<Wrapper>,
        methods: Vec<(Method, i32)>,
    ) -> Self {
        // A known format has a salt of its own, so another may well be left out.
        let omission = Some(u32::from(!layout.target.is_empty()));
        // An empty salt is as likely to be left out as to stand anywhere.
        let of_salt = if login.salt.is_some_and(<[u8]>::is_empty) { Some(0) } else { omission };
        let given = [
            (layouts::salt_name(login), layout.salt.as_deref(), None),
            ("salt", login.salt, of_salt),
            ("secret", login.secret, omission),
        ];
        let others = given
            .into_iter()
            .filter_map(|(name, bytes, omission)| {
                Some(Operand::other(name, bytes?, omission, &wrappers))
            })
            .collect();
        // It is mostly old applications, on plain digests, that tidy a password.
        let is_slow = methods.iter().any(|(method, _)| Family::of(*method) != Family::Digests);
        let password = Operand::password(login.password, if is_slow { 2 } else { 1 }, &wrappers);
        Self { layout, operands: Operands { password, others, wrappers }, methods }
    }

    fn attempts(&self, method: Method, penalty: u32) -> impl Iterator<Item = Attempt<'_>> + Send {
        let Self { layout, operands, .. } = self;
        let encodings: &[_] =
            if matches!(method, Method::Known(Some(_), _)) { &["b64", "hex"] } else { &[""] };
        method.inputs(operands, penalty).into_iter().flat_map(move |inputs| {
            encodings.iter().map(move |&encoding| Attempt {
                layout,
                operands,
                method,
                penalty,
                inputs: inputs.clone(),
                encoding,
            })
        })
    }
}

impl Family {
    fn of(method: Method) -> Self {
        match method {
            Method::Digest(..) | Method::Hmac(_) | Method::SelfKeyed(_) | Method::Known(..) => {
                Self::Digests
            }
            Method::Pbkdf2(..) => Self::Pbkdf2,
            Method::Scrypt(..) => Self::Scrypt,
        }
    }

    /// The family for which this is least has the next turn.
    fn weigh(self, spent: u64) -> u64 {
        match self {
            Self::Digests => spent / 16 + spent.saturating_sub(HEAD_START),
            Self::Pbkdf2 => spent,
            Self::Scrypt => 2 * spent,
        }
    }
}

fn category(method: Method) -> Category {
    match method {
        Method::Known(..) => Category::BeforeKnown,
        Method::Digest(.., rounds) => Category::Digests(rounds),
        Method::Hmac(_) | Method::SelfKeyed(_) => Category::Hmac,
        Method::Pbkdf2(_, rounds) => Category::Pbkdf2(rounds),
        Method::Scrypt(..) => Category::Scrypt,
    }
}

/// Each number of rounds to count to, with the levels to add. A very large one in the text may be a salt.
fn depths(usual: [u32; 4], layout: &Layout) -> Vec<(u32, i32)> {
    let stated = layout
        .numbers
        .iter()
        .map(|&(_, number)| number)
        .filter(|number| (FEWEST_STATED_ROUNDS..=MAX_ROUNDS).contains(number));
    stated
        .map(|rounds| (rounds + 1, if rounds <= 2_000_000 { STATED } else { STEP }))
        .chain(usual.map(|rounds| (rounds, 0)))
        .collect()
}

fn digest_methods(digest: Digest, layout: &Layout) -> Vec<(Method, i32)> {
    let rarity = if digest == Digest::Md4 { STEP } else { 0 };
    let mut methods =
        vec![(Method::Hmac(digest), rarity), (Method::SelfKeyed(digest), rarity + 2 * STEP)];
    // A number over a million is more likely a salt, and one attempt with it would outlast the time limit.
    for (rounds, offset) in
        depths(DIGEST_ROUNDS, layout).into_iter().filter(|(rounds, _)| *rounds <= 1_000_001)
    {
        let reuses = [(Reused::Nothing, 0), (Reused::Input, 0), (Reused::Operand, STEP)];
        methods.extend(reuses.map(|(reused, more)| {
            (Method::Digest(digest, reused, rounds), offset + more + rarity)
        }));
    }
    methods
}

fn slow_methods(layout: &Layout) -> Vec<(Method, i32)> {
    let mut methods = Vec::new();
    for (rounds, offset) in depths(PBKDF2_ROUNDS, layout) {
        methods.extend(HMACS.map(|(digest, penalty)| {
            (Method::Pbkdf2(digest, rounds), offset + 2 * STEP * penalty)
        }));
    }
    for (rarity, [log_n, r, p]) in (0..).zip(SCRYPTS) {
        methods.push((Method::Scrypt([1 << log_n, r, p], None), rarity.min(7)));
    }
    for (index, &(piece, first)) in layout.numbers.iter().enumerate() {
        let (r, p, pieces) = match layout.numbers[index + 1..] {
            [(second, r @ 1..=64), (third, p @ 1..=64), ..] => (r, p, Some([piece, second, third])),
            _ => (8, 1, None),
        };
        let stated = match first {
            // Without r and p after it, a large power of two is more likely some other number.
            _ if first > 16
                && first.is_power_of_two()
                && (pieces.is_some() || first <= 1 << 18) =>
            {
                Method::Scrypt([first, r, p], pieces)
            }
            4..=18 => Method::Scrypt([1 << first, r, p], None),
            _ => continue,
        };
        methods.push((stated, if pieces.is_some() { STATED } else { 0 }));
    }
    methods
}
