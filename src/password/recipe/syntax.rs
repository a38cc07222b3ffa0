//! A recipe's expression, such as `md5(hex(md5(password)) + salt)`: its parser. `bind` puts a row into it.

use super::layout::{Cursor, Kind, Layout};
use super::transforms;
use crate::password::algorithms::Digest;
use crate::password::formula::Transform;
use crate::secret::Secret;
use crate::{Result, codec};

const MAX_DEPTH: usize = 12;

pub(super) enum Expression {
    Password,
    Secret,
    /// The salt from another column.
    Column,
    Last,
    /// The field with this index in the layout.
    Field(usize),
    Text(Secret),
    Number(u32),
    Digest(Digest),
    Variant(argon2::Algorithm),
    Join(Vec<Self>),
    Map(&'static Transform, Box<Self>),
    /// The arguments have the types that the function's row states.
    Call(Function, Vec<Self>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Digest,
    Hmac,
    Pbkdf2,
    Scrypt,
    Argon2,
    Repeat,
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Bytes,
    Number,
    Digest,
    /// Which of the three Argon2s.
    Variant,
    /// Bytes that do not depend on the password.
    Constant,
    /// Bytes that may use `last`.
    Step,
}

/// Each function's name, the types of its arguments, and how it is called.
const FUNCTIONS: [(&str, Function, &[Type], &str); 6] = {
    use Type::{Bytes, Constant, Digest, Number, Step, Variant};
    [
        ("digest", Function::Digest, &[Digest, Bytes], "digest(NAME, INPUT)"),
        ("hmac", Function::Hmac, &[Digest, Bytes, Bytes], "hmac(DIGEST, KEY, INPUT)"),
        (
            "pbkdf2",
            Function::Pbkdf2,
            &[Digest, Bytes, Bytes, Number, Number],
            "pbkdf2(DIGEST, PASSWORD, SALT, ROUNDS, LENGTH)",
        ),
        (
            "scrypt",
            Function::Scrypt,
            &[Bytes, Bytes, Number, Number, Number, Number],
            "scrypt(PASSWORD, SALT, N, R, P, LENGTH)",
        ),
        (
            "argon2",
            Function::Argon2,
            &[Bytes, Constant, Number, Number, Number, Number, Variant],
            "argon2(PASSWORD, SALT, M, T, P, LENGTH, VARIANT)",
        ),
        ("repeat", Function::Repeat, &[Number, Bytes, Step], "repeat(ROUNDS, FIRST, STEP)"),
    ]
};

struct Parser<'a> {
    cursor: Cursor<'a>,
    layout: &'a Layout,
    /// What decodes `salt`, wherever that stands.
    salt_decoder: Option<&'static Transform>,
    depth: usize,
    is_in_repeat: bool,
    is_in_step: bool,
}

impl Expression {
    /// `key` is the setting that `text` is of.
    pub(super) fn parse(
        key: &str,
        text: &str,
        layout: &Layout,
        salt_decoder: Option<&'static Transform>,
    ) -> Result<Self> {
        let start = Cursor::new(key, text)?;
        let mut parser = Parser {
            cursor: start,
            layout,
            salt_decoder,
            depth: 0,
            is_in_repeat: false,
            is_in_step: false,
        };
        let expression = parser.bytes()?;
        if !parser.cursor.rest.is_empty() {
            return Err(parser.cursor.mistake("it should end here, or go on with `+`"));
        }
        if !expression.uses(|part| matches!(part, Self::Password)) {
            return Err(start.mistake("it does not use `password`, so it would accept every one"));
        }
        if !layout.is_known() && !matches!(expression, Self::Call(..)) {
            return Err(start.mistake("it must be one call of a digest, `hmac`, `pbkdf2`, `scrypt`, `argon2` or `repeat`; the layout says how the result is written"));
        }
        Ok(expression)
    }

    pub(super) fn uses(&self, is_wanted: impl Fn(&Self) -> bool + Copy) -> bool {
        is_wanted(self)
            || match self {
                Self::Join(parts) | Self::Call(_, parts) => {
                    parts.iter().any(|part| part.uses(is_wanted))
                }
                Self::Map(_, input) => input.uses(is_wanted),
                _ => false,
            }
    }

    /// What it means, however it was spelt. Fingerprints depend on every character.
    pub(super) fn canonical(&self) -> String {
        let all = |parts: &[Self], between| {
            parts.iter().map(Self::canonical).collect::<Vec<_>>().join(between)
        };
        match self {
            Self::Password => "password".to_owned(),
            Self::Secret => "secret".to_owned(),
            Self::Column => "salt".to_owned(),
            Self::Last => "last".to_owned(),
            Self::Field(index) => format!("#{index}"),
            Self::Text(text) => format!("'{}'", codec::hex(text)),
            Self::Number(number) => number.to_string(),
            Self::Digest(digest) => digest.name().to_owned(),
            Self::Variant(variant) => variant.as_str().to_owned(),
            Self::Join(parts) => all(parts, "+"),
            Self::Map(transform, input) => format!("{}({})", transform.name, input.canonical()),
            Self::Call(function, arguments) => {
                format!("{}({})", FUNCTIONS[*function as usize].0, all(arguments, ","))
            }
        }
    }

    fn varies(&self) -> bool {
        self.uses(|part| matches!(part, Self::Password | Self::Last))
    }
}

impl<'a> Parser<'a> {
    /// Terms with `+` between them.
    fn bytes(&mut self) -> Result<Expression> {
        let mut parts = Vec::new();
        loop {
            self.cursor.skip_space();
            match (self.term()?, parts.last_mut()) {
                (Expression::Text(text), Some(_)) if text.is_empty() => {}
                (Expression::Text(more), Some(Expression::Text(text))) => {
                    *text = Secret::concat(&[text, &more])
                }
                (term, Some(Expression::Text(text))) if text.is_empty() => parts = vec![term],
                (term, _) => parts.push(term),
            }
            self.cursor.skip_space();
            if !self.cursor.eat("+") {
                return Ok(if parts.len() == 1 {
                    parts.remove(0)
                } else {
                    Expression::Join(parts)
                });
            }
        }
    }

    fn term(&mut self) -> Result<Expression> {
        let start = self.cursor;
        if let Some(text) = self.quoted()? {
            return Ok(Expression::Text(text.as_bytes().into()));
        }
        let name = self.cursor.word();
        self.cursor.skip_space();
        if self.cursor.eat("(") {
            return self.call(name, start);
        }
        let value = match (name, self.field(name, Type::Bytes, start)?) {
            (_, Some(field)) => field,
            ("password", _) => Expression::Password,
            ("secret", _) => Expression::Secret,
            ("salt", _) => Expression::Column,
            ("last", _) if self.is_in_step => Expression::Last,
            ("last", _) => return Err(start.mistake("`last` belongs in the step of a `repeat`")),
            ("", _) => return Err(start.mistake("a name, a call or a text in quotes is missing")),
            _ => {
                return Err(start.mistake(format_args!(
                    "`{name}` is not `password`, `salt`, `secret` or a field of the layout"
                )));
            }
        };
        Ok(match self.salt_decoder.filter(|_| name == "salt") {
            Some(decoder) => Expression::Map(decoder, Box::new(value)),
            None => value,
        })
    }

    /// Reads the rest of a call, after its `(`.
    fn call(&mut self, name: &str, start: Cursor) -> Result<Expression> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(start.mistake(format_args!("calls are nested over {MAX_DEPTH} deep")));
        }
        let call = if let Some(digest) = Digest::named(name) {
            Expression::Call(Function::Digest, vec![Expression::Digest(digest), self.bytes()?])
        } else if let Some(transform) = transforms::named(name) {
            let input = self.bytes()?;
            if input.varies() && transforms::OF_CONSTANTS.iter().any(|other| other.name == name) {
                return Err(start.mistake(format_args!(
                    "`{name}` is for a salt or a secret, and not for the password"
                )));
            }
            Expression::Map(transform, Box::new(input))
        } else if let Some(&(_, function, types, usage)) =
            FUNCTIONS.iter().find(|row| row.0 == name)
        {
            self.function(function, types, usage, start)?
        } else {
            let others = FUNCTIONS.iter().map(|row| row.0).chain(
                transforms::GENERAL.iter().chain(transforms::OF_CONSTANTS).map(|it| it.name),
            );
            return Err(start.mistake(format_args!(
                "`{name}` is no function; there are md4, md5, sha1, sha224, sha256, sha384, sha512, {}",
                others.collect::<Vec<_>>().join(", ")
            )));
        };
        self.cursor.expect(")")?;
        self.depth -= 1;
        Ok(call)
    }

    fn function(
        &mut self,
        function: Function,
        types: &[Type],
        usage: &str,
        start: Cursor,
    ) -> Result<Expression> {
        let is_slow = !matches!(function, Function::Digest | Function::Hmac);
        if is_slow && self.is_in_step || function == Function::Repeat && self.is_in_repeat {
            return Err(start.mistake(
                "a `repeat` holds no other, and its step no `pbkdf2`, `scrypt` or `argon2`",
            ));
        }
        let outside = (self.is_in_repeat, self.is_in_step);
        self.is_in_repeat |= function == Function::Repeat;
        let mut arguments = Vec::new();
        for (index, &wanted) in types.iter().enumerate() {
            if index > 0 && !self.cursor.eat(",") {
                // PBKDF2's length may be left to its digest.
                if function == Function::Pbkdf2 && index == 4 {
                    if let Expression::Digest(digest) = arguments[0] {
                        arguments.push(Expression::Number(digest.size() as u32));
                    }
                    break;
                }
                if wanted == Type::Variant {
                    arguments.push(Expression::Variant(argon2::Algorithm::Argon2id));
                    break;
                }
                return Err(self
                    .cursor
                    .mistake(format_args!("`,` is missing, as the call is {usage}")));
            }
            self.cursor.skip_space();
            arguments.push(self.argument(wanted)?);
            self.cursor.skip_space();
        }
        (self.is_in_repeat, self.is_in_step) = outside;
        if is_slow
            && !arguments
                .iter()
                .any(|argument| argument.uses(|part| matches!(part, Expression::Password)))
        {
            return Err(start.mistake("this call does not use `password`"));
        }
        Ok(Expression::Call(function, arguments))
    }

    fn argument(&mut self, wanted: Type) -> Result<Expression> {
        let start = self.cursor;
        match wanted {
            Type::Bytes => self.bytes(),
            Type::Constant => Some(self.bytes()?)
                .filter(|bytes| !bytes.varies())
                .ok_or_else(|| start.mistake("this salt cannot be made from the password")),
            Type::Variant => {
                let word = self.quoted()?.unwrap_or_else(|| self.cursor.word());
                word.parse()
                    .map(Expression::Variant)
                    .map_err(|_| start.mistake("the variant is 'argon2id', 'argon2i' or 'argon2d'"))
            }
            Type::Step => {
                self.is_in_step = true;
                let step = self.bytes()?;
                let is_sound = matches!(step, Expression::Call(..))
                    && step.uses(|part| matches!(part, Expression::Last));
                is_sound.then_some(step).ok_or_else(|| {
                    start.mistake("the step must be a digest or `hmac` that uses `last`")
                })
            }
            Type::Number => {
                let word = self.cursor.word();
                let number = word
                    .replace('_', "")
                    .parse()
                    .ok()
                    .filter(|&number| number > 0)
                    .map(Expression::Number);
                let found = number.or(self.field(word, wanted, start)?);
                found.ok_or_else(|| {
                    start.mistake("a number from 1 on is missing, or a field that holds one")
                })
            }
            Type::Digest => {
                let word = self.quoted()?.unwrap_or_else(|| self.cursor.word());
                let found = self
                    .field(word, wanted, start)?
                    .or(Digest::spelt(word).map(Expression::Digest));
                found.ok_or_else(|| {
                    start.mistake(
                        "a digest's name is missing, such as 'sha256', or a field that holds one",
                    )
                })
            }
        }
    }

    /// The layout's field `name`, or `None` if it has no such field.
    fn field(&self, name: &str, wanted: Type, start: Cursor) -> Result<Option<Expression>> {
        let Some(index) = self.layout.find(name) else { return Ok(None) };
        let found = match self.layout.fields[index].kind {
            _ if name == "hash" => None,
            Kind::Bytes(_) | Kind::Byte(_) | Kind::Hex | Kind::Base64 => Some(Type::Bytes),
            Kind::Int | Kind::HexInt | Kind::U32 | Kind::Bits => Some(Type::Number),
            Kind::Digest => Some(Type::Digest),
            Kind::Known(_) => None,
        };
        if found != Some(wanted) {
            return Err(start
                .mistake(format_args!("the field `{name}` is not of a kind that can stand here")));
        }
        Ok(Some(Expression::Field(index)))
    }

    /// Text in either kind of quotes. It has no escapes.
    fn quoted(&mut self) -> Result<Option<&'a str>> {
        let start = self.cursor;
        let Some(quote) = ["'", "\""].into_iter().find(|quote| self.cursor.eat(quote)) else {
            return Ok(None);
        };
        let (text, rest) = self
            .cursor
            .rest
            .split_once(quote)
            .ok_or_else(|| start.mistake("this quote never closes"))?;
        self.cursor.rest = rest;
        Ok(Some(text))
    }
}
