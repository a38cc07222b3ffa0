//! From a recipe's expression and one row's values to a formula, and from that to a hash on an existing
//! algorithm wherever one fits, which brings its kernels, rating and upgrades. Nothing slow is computed here.

use super::syntax::{Expression, Function};
use super::values::Value;
use crate::memory::Workspace;
use crate::password::algorithms::{
    Argon2, Computed, Digest, Iterated, Kdf, Keyed, Pbkdf2, SaltOrder,
};
use crate::password::formats::fields::{exact, malformed};
use crate::password::formats::foreign::scrypt_with_n;
use crate::password::formula::Formula;
use crate::password::hash::{Derivation, Hash};
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result};

/// A row may state the length of a digest, which is allocated.
const MAX_DIGEST_LENGTH: usize = 1024;

/// All that an expression can refer to but the password.
pub(super) struct Row<'a> {
    /// The format's name, which errors give.
    pub(super) format: &'a str,
    pub(super) values: &'a [Value],
    pub(super) column: &'a [u8],
    pub(super) secret: &'a [u8],
}

impl Row<'_> {
    /// Whatever does not depend on the password becomes bytes.
    pub(super) fn formula(&self, expression: &Expression) -> Result<Formula> {
        Ok(match expression {
            Expression::Password => Formula::Password,
            Expression::Last => Formula::Last,
            Expression::Secret => Formula::Bytes(self.secret.into()),
            Expression::Column => Formula::Bytes(self.column.into()),
            Expression::Text(text) => Formula::Bytes(text.clone()),
            Expression::Join(parts) => {
                join(parts.iter().map(|part| self.formula(part)).collect::<Result<_>>()?)
            }
            Expression::Map(transform, input) => match self.formula(input)? {
                Formula::Bytes(bytes) => {
                    Formula::Bytes(transform.run(&bytes).ok_or_else(|| {
                        malformed(
                            self.format,
                            format_args!(
                                "its salt, or else the secret, is not {}",
                                transform.takes
                            ),
                        )
                    })?)
                }
                input => Formula::Map(transform, Box::new(input)),
            },
            Expression::Call(function, arguments) => self.call(*function, arguments)?,
            Expression::Field(_)
            | Expression::Number(_)
            | Expression::Digest(_)
            | Expression::Variant(_) => match self.value(expression) {
                Some(Value::Bytes(bytes)) => Formula::Bytes(bytes),
                _ => return Err(self.misfit()),
            },
        })
    }

    /// The length of a call's result, for which neither salt nor secret is needed.
    pub(super) fn length(&self, call: &Expression) -> Result<usize> {
        let Expression::Call(function, arguments) = call else { return Err(self.misfit()) };
        self.length_of(*function, arguments)
    }

    fn length_of(&self, function: Function, arguments: &[Expression]) -> Result<usize> {
        let length = match (function, arguments) {
            (Function::Repeat, [.., step]) => self.length(step)?,
            (Function::Pbkdf2, [_, _, _, _, length])
            | (Function::Scrypt, [.., length])
            | (Function::Argon2, [.., length, _]) => self.number(length)? as usize,
            (_, [digest, ..]) => self.digest(digest)?.size(),
            _ => return Err(self.misfit()),
        };
        if length > MAX_DIGEST_LENGTH {
            return Err(malformed(
                self.format,
                format_args!("its digest has over {MAX_DIGEST_LENGTH} bytes"),
            ));
        }
        Ok(length)
    }

    fn call(&self, function: Function, arguments: &[Expression]) -> Result<Formula> {
        let none = Expression::Text(Secret::default());
        let (kdf, password, salt): (Kdf, _, _) = match (function, arguments) {
            (Function::Repeat, [rounds, first, step]) => {
                return self.repeat(
                    self.number(rounds)?,
                    self.formula(first)?,
                    self.formula(step)?,
                );
            }
            (Function::Digest, [digest, input]) => {
                (iterated(self.digest(digest)?, 1), input, &none)
            }
            (Function::Hmac, [digest, key, input]) => {
                (Keyed(self.digest(digest)?).into(), input, key)
            }
            (Function::Pbkdf2, [digest, password, salt, rounds, ..]) => (
                Pbkdf2 { digest: self.digest(digest)?, rounds: self.number(rounds)? }.into(),
                password,
                salt,
            ),
            (Function::Scrypt, [password, salt, n, r, p, _]) => {
                let settings = [self.number(n)?, self.number(r)?, self.number(p)?];
                (scrypt_with_n(self.format, settings)?.into(), password, salt)
            }
            (Function::Argon2, [password, salt, m, t, p, _, Expression::Variant(variant)]) => {
                let costs = Argon2::id(self.number(m)?, self.number(t)?, self.number(p)?);
                (Argon2 { variant: *variant, ..costs }.into(), password, salt)
            }
            _ => return Err(self.misfit()),
        };
        let length = self.length_of(function, arguments)?;
        let inputs = [self.formula(password)?, self.formula(salt)?];
        // Only Argon2 has a rule for its salt, and that salt never depends on the password.
        let salt = match &inputs[1] {
            Formula::Bytes(salt) => salt.clone(),
            _ => Secret::default(),
        };
        Derivation::new(kdf.clone(), salt, length).validate()?;
        let call = Formula::Derive(kdf, length, Box::new(inputs));
        let is_quick = matches!(function, Function::Digest | Function::Hmac);
        if is_quick && call.parts().iter().all(|part| matches!(part, Formula::Bytes(_))) {
            return wiping_stack(|| call.run(&[], &[], &mut Workspace::default()))
                .map(Formula::Bytes);
        }
        Ok(call)
    }

    fn repeat(&self, rounds: u32, first: Formula, step: Formula) -> Result<Formula> {
        let digest_of = |formula: &Formula| match formula {
            Formula::Derive(Kdf::Iterated(kdf), ..) => Some(kdf.digest),
            _ => None,
        };
        let of_last_alone = digest_of(&step).filter(|_| matches!(step.parts(), [Formula::Last, _]));
        let is_iterated = of_last_alone == digest_of(&first);
        match (rounds, first, of_last_alone) {
            (0, ..) => Err(malformed(self.format, "it has no rounds")),
            (1, first, _) => Ok(first),
            (_, Formula::Derive(_, length, inputs), Some(digest)) if is_iterated => {
                Ok(Formula::Derive(iterated(digest, rounds), length, inputs))
            }
            (_, first, _) => Ok(Formula::Repeat(rounds, Box::new([first, step]))),
        }
    }

    fn number(&self, expression: &Expression) -> Result<u32> {
        let Some(Value::Number(number)) = self.value(expression) else { return Err(self.misfit()) };
        Ok(number)
    }

    fn digest(&self, expression: &Expression) -> Result<Digest> {
        let Some(Value::Digest(digest)) = self.value(expression) else { return Err(self.misfit()) };
        Ok(digest)
    }

    fn value(&self, expression: &Expression) -> Option<Value> {
        match *expression {
            Expression::Field(index) => self.values.get(index).cloned(),
            Expression::Number(number) => Some(Value::Number(number)),
            Expression::Digest(digest) => Some(Value::Digest(digest)),
            _ => None,
        }
    }

    /// The parser has checked every type, so no row gets this far.
    fn misfit(&self) -> Error {
        malformed(self.format, "its values do not fit its recipe")
    }
}

fn iterated(digest: Digest, rounds: u32) -> Kdf {
    Iterated { digest, order: SaltOrder::SaltFirst, rounds }.into()
}

/// Joins `parts`, and makes one of any bytes that are side by side.
fn join(parts: Vec<Formula>) -> Formula {
    let mut joined = Vec::new();
    for part in parts {
        match (part, joined.last_mut()) {
            (Formula::Bytes(more), Some(Formula::Bytes(bytes))) => {
                *bytes = Secret::concat(&[bytes, &more])
            }
            (part, _) => joined.push(part),
        }
    }
    if joined.len() == 1 { joined.remove(0) } else { Formula::Join(joined) }
}

/// The hash that has `digest`, and what is left of `formula` to come before it.
pub(super) fn lower(format: &str, formula: Formula, digest: Secret) -> Result<(Hash, Formula)> {
    let (last, rounds) = match &formula {
        Formula::Repeat(count, rounds) => (&rounds[1], *count),
        other => (other, 1),
    };
    let (Formula::Derive(kdf, length, inputs), true) = (last, formula.takes_password()) else {
        return Err(malformed(format, "with its settings, the recipe would not hash the password"));
    };
    let digest = exact(format, digest, *length)?;
    let (1, [input, Formula::Bytes(salt)]) = (rounds, &**inputs) else {
        return Ok((
            Hash::new(Computed { name: kdf.name(), rounds }, Secret::default(), digest)?,
            formula,
        ));
    };
    let (kdf, salt, before) = match (kdf, input) {
        (Kdf::Iterated(kdf), Formula::Join(parts)) => match &parts[..] {
            [Formula::Bytes(salt), rest] => ((*kdf).into(), salt, rest),
            [rest, Formula::Bytes(salt)] => {
                (Iterated { order: SaltOrder::SaltLast, ..*kdf }.into(), salt, rest)
            }
            _ => (Kdf::from(*kdf), salt, input),
        },
        _ => (kdf.clone(), salt, input),
    };
    Ok((Hash::new(kdf, salt.clone(), digest)?, before.clone()))
}

/// Refuses a `known` hash for which none of the password would get through `before`.
pub(super) fn check_reach(format: &str, before: &Formula, known: &Hash) -> Result<()> {
    let is_cut_off = constant_start(before).len() >= known.derivation.kdf.reach();
    if before.takes_password() && !is_cut_off {
        return Ok(());
    }
    let problem = "none of the password would reach its algorithm, as behind 72 bytes of salt or secret in \
                   bcrypt, so every password would match: reset it";
    Err(malformed(format, problem))
}

/// What the result begins with whatever the password, or a little more.
fn constant_start(formula: &Formula) -> Secret {
    match formula {
        Formula::Bytes(bytes) => bytes.clone(),
        Formula::Join(parts) => match &parts[..] {
            [Formula::Bytes(bytes), next, ..] => Secret::concat(&[bytes, &constant_start(next)]),
            _ => parts.first().map(constant_start).unwrap_or_default(),
        },
        // White space at the end of the start stays, as the password follows it.
        Formula::Map(transform, input) if transform.name == "trim" => constant_start(input),
        Formula::Map(transform, input) => transform.run(&constant_start(input)).unwrap_or_default(),
        Formula::Password | Formula::Last | Formula::Derive(..) | Formula::Repeat(..) => {
            Secret::default()
        }
    }
}
