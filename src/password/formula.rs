//! What a recipe computes for one row: its expression, with the row's values put in.

use super::algorithms::{Cost, Input, Kdf};
use crate::memory::Workspace;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// No transform is given more, so nesting them cannot fill the memory.
const MAX_LENGTH: usize = 256 << 10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    Password,
    /// In a repeat's step, the result of the round before.
    Last,
    Bytes(Secret),
    Join(Vec<Self>),
    Map(&'static Transform, Box<Self>),
    /// An algorithm, the length of its digest, and what it gets as its password and its salt.
    Derive(Kdf, usize, Box<[Self; 2]>),
    /// The first round, and the step of each further one. There are at least two rounds.
    Repeat(u32, Box<[Self; 2]>),
}

/// Another spelling of some bytes.
#[derive(Debug)]
pub(crate) struct Transform {
    pub(crate) name: &'static str,
    /// Whether a login with this password may hold a slip that the transform hides.
    pub(crate) overlooks: fn(&[u8]) -> bool,
    /// The most bytes that one becomes, apart from a few at the ends.
    pub(crate) growth: usize,
    /// `None` for bytes that are not what it `takes`.
    pub(crate) apply: fn(&[u8]) -> Option<Secret>,
    pub(crate) takes: &'static str,
}

/// How one row came to be read by a recipe.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Applied {
    pub(crate) name: &'static str,
    pub(crate) fingerprint: String,
    /// Whether the site's secret has gone into `before`, or into the algorithm's salt.
    pub(crate) has_secret: bool,
    /// A second form of the password, which some of the system's ways in hash instead.
    pub(crate) also: Option<&'static Transform>,
    /// The formula that turns the password into what the row's algorithm gets.
    pub(crate) before: Formula,
}

impl Applied {
    /// What the algorithm gets, for each form of `typed`. How many depends on the password alone.
    pub(crate) fn run(&self, typed: &[u8], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        let other =
            self.also.and_then(|also| (also.apply)(typed)).filter(|other| *other != typed.into());
        let forms = [typed].into_iter().chain(other.as_deref());
        forms.map(|form| self.before.run(form, &[], workspace)).collect()
    }

    /// See [`Hash::overlooks_part_of`](super::hash::Hash::overlooks_part_of).
    pub(crate) fn overlooks_part_of(&self, typed: &[u8]) -> bool {
        self.also.is_some_and(|also| (also.overlooks)(typed))
            || self.before.overlooks_part_of(typed)
    }

    /// The cost of `before`, for the longer form of a password of `length` bytes.
    pub(crate) fn cost(&self, length: usize) -> Cost {
        self.before.measure(length.saturating_mul(self.also.map_or(1, |also| also.growth)), 0).0
    }
}

impl Formula {
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Password | Self::Last | Self::Bytes(_) => &[],
            Self::Join(parts) => parts,
            Self::Map(_, input) => std::slice::from_ref(input),
            Self::Derive(_, _, pair) | Self::Repeat(_, pair) => &**pair,
        }
    }

    pub(crate) fn takes_password(&self) -> bool {
        matches!(self, Self::Password) || self.parts().iter().any(Self::takes_password)
    }

    /// Whether the password is a part of the result, perhaps respelt, and not only hashed into it.
    pub(crate) fn shows_password(&self) -> bool {
        match self {
            Self::Password => true,
            Self::Join(_) | Self::Map(..) => self.parts().iter().any(Self::shows_password),
            Self::Last | Self::Bytes(_) | Self::Derive(..) | Self::Repeat(..) => false,
        }
    }

    fn overlooks_part_of(&self, typed: &[u8]) -> bool {
        let by_itself = match self {
            Self::Map(transform, _) => (transform.overlooks)(typed),
            Self::Derive(kdf, ..) => kdf.overlooks_part_of(typed),
            _ => false,
        };
        by_itself && self.parts().iter().any(Self::shows_password)
            || self.parts().iter().any(|part| part.overlooks_part_of(typed))
    }

    /// The bytes of the row and the secret that every round takes again, which change its time.
    pub(crate) fn repeated_bytes(&self) -> usize {
        match self {
            Self::Repeat(_, rounds) => rounds[0].repeated_bytes() + rounds[1].constant_bytes(),
            _ => self.parts().iter().map(Self::repeated_bytes).sum(),
        }
    }

    fn constant_bytes(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            _ => self.parts().iter().map(Self::constant_bytes).sum(),
        }
    }

    pub(crate) fn run(
        &self,
        password: &[u8],
        last: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Secret> {
        let mut run = |part: &Self| part.run(password, last, workspace);
        match self {
            Self::Password => Ok(password.into()),
            Self::Last => Ok(last.into()),
            Self::Bytes(bytes) => Ok(bytes.clone()),
            Self::Join(parts) => {
                let parts = parts.iter().map(run).collect::<Result<Vec<_>>>()?;
                Ok(Secret::concat(&parts.iter().map(|part| &**part).collect::<Vec<_>>()))
            }
            Self::Map(transform, input) => transform.run(&run(input)?).ok_or_else(|| {
                let Transform { name, takes, .. } = transform;
                let message = format!("the recipe's `{name}` takes up to 256 KiB of {takes}");
                Error::new(ErrorKind::InvalidPassword, message)
            }),
            Self::Derive(kdf, length, inputs) => {
                let (password, salt) = (run(&inputs[0])?, run(&inputs[1])?);
                kdf.derive(
                    &Input { password: &password, salt: &salt, secret: &[], length: *length },
                    workspace,
                )
            }
            Self::Repeat(count, rounds) => {
                let first = run(&rounds[0])?;
                (1..*count).try_fold(first, |last, _| rounds[1].run(password, &last, workspace))
            }
        }
    }

    /// Its cost and the most bytes of its result, given the lengths of the password and of `last`.
    /// A join or a transform counts as a round, and so do every 64 bytes that it or an algorithm takes.
    pub(crate) fn measure(&self, password: usize, last: usize) -> (Cost, usize) {
        let of_parts = || {
            let measures = self.parts().iter().map(|part| part.measure(password, last));
            measures.fold((Cost::default(), 0usize), |(cost, length), (more, bytes)| {
                (cost.then(&more, 1), length.saturating_add(bytes))
            })
        };
        let step = Cost::of_rounds(1u32);
        let reading = |length: usize| Cost::of_rounds(length as u64 / 64);
        match self {
            Self::Password => (Cost::default(), password),
            Self::Last => (Cost::default(), last),
            Self::Bytes(bytes) => (Cost::default(), bytes.len()),
            Self::Join(_) => {
                let (cost, length) = of_parts();
                (cost.then(&step, 1), length)
            }
            Self::Map(transform, _) => {
                let (cost, length) = of_parts();
                (
                    cost.then(&reading(length), 1).then(&step, 1),
                    length.saturating_mul(transform.growth).saturating_add(4),
                )
            }
            Self::Derive(kdf, length, _) => {
                let (cost, input) = of_parts();
                (cost.then(&reading(input), 1).then(&kdf.cost(*length), 1), *length)
            }
            Self::Repeat(count, rounds) => {
                let (first, length) = rounds[0].measure(password, last);
                let (second, length) = rounds[1].measure(password, length);
                let (later, length) = rounds[1].measure(password, length);
                (first.then(&second, 1).then(&later, count.saturating_sub(2).into()), length)
            }
        }
    }
}

impl PartialEq for Transform {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Transform {
    pub(crate) fn run(&self, input: &[u8]) -> Option<Secret> {
        (input.len() <= MAX_LENGTH).then(|| (self.apply)(input))?
    }
}
