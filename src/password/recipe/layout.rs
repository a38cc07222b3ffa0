//! A recipe's layout, such as `{salt:hex}${rounds:int}${hash:hex}`: its parser. `values` reads by it.

use std::fmt::Display;

use crate::password::TextEncoding;
use crate::password::systems::ForeignFormat;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Layout {
    /// The fields, in the order in which the text has them.
    pub(super) fields: Vec<Field>,
    pub(super) segments: Vec<Segment>,
    /// The literal text after the last segment.
    pub(super) end: String,
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) kind: Kind,
}

/// Literal text, and what stands between it and the next.
pub(super) struct Segment {
    pub(super) lead: String,
    pub(super) items: Vec<Item>,
}

pub(super) enum Item {
    Field(Kind),
    /// Bytes in this encoding, which hold these fields.
    Group(TextEncoding, Vec<Item>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Bytes as they stand: so many, or all that the other fields leave.
    Bytes(Option<usize>),
    Hex,
    Base64,
    Int,
    HexInt,
    /// Four bytes, big-endian.
    U32,
    /// Four bytes, big-endian, that give a length in bits.
    Bits,
    /// One byte, which must be this one.
    Byte(u8),
    /// A digest's name.
    Digest,
    /// A whole hash in a format that is read anyway.
    Known(Known),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Known {
    Any,
    Foreign(ForeignFormat),
    SpringScrypt,
}

/// The names of the kinds. Where a kind has two, fingerprints depend on the first.
const KINDS: [(&str, Kind); 8] = [
    ("hex", Kind::Hex),
    ("b64", Kind::Base64),
    ("base64", Kind::Base64),
    ("int", Kind::Int),
    ("hexint", Kind::HexInt),
    ("u32", Kind::U32),
    ("bits", Kind::Bits),
    ("digest", Kind::Digest),
];

const GROUPS: [(&str, TextEncoding); 3] = [
    ("hex(", TextEncoding::Hex),
    ("b64(", TextEncoding::Base64),
    ("base64(", TextEncoding::Base64),
];

impl Layout {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let (mut layout, mut cursor) = (Self::default(), Cursor::new("layout", text)?);
        while !cursor.rest.is_empty() {
            let start = cursor;
            if layout.is_known() {
                return Err(start.mistake("nothing may follow `{known}`"));
            }
            let Some(item) = layout.item(&mut cursor)? else {
                layout.end.push(literal(&mut cursor)?);
                continue;
            };
            let lead = std::mem::take(&mut layout.end);
            match layout.segments.last_mut() {
                Some(segment) if lead.is_empty() => push(&mut segment.items, item, start)?,
                _ => layout.segments.push(Segment { lead, items: vec![item] }),
            }
        }
        if layout.find("hash").is_some() == layout.is_known() {
            return Err(cursor.mistake("it needs either a field `{hash:…}` or `{known}`"));
        }
        Ok(layout)
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    pub(super) fn is_known(&self) -> bool {
        self.find("known").is_some()
    }

    /// Whether only a length, and no separator, parts the field `hash` from other bytes.
    pub(super) fn packs_hash(&self) -> bool {
        let mut fields = self.fields.iter();
        self.segments.iter().any(|segment| {
            let own =
                Vec::from_iter(fields.by_ref().take(segment.items.iter().map(Item::fields).sum()));
            let is_bytes =
                |field: &&&Field| matches!(field.kind, Kind::Bytes(_) | Kind::Hex | Kind::Base64);
            own.iter().any(|field| field.name == "hash") && own.iter().filter(is_bytes).count() > 1
        })
    }

    /// The literal text that it begins with.
    pub(super) fn label(&self) -> &str {
        self.segments.first().map_or("", |segment| &segment.lead)
    }

    /// What it means, without the names of its fields. Fingerprints depend on every character.
    pub(super) fn canonical(&self) -> String {
        let mut text = format!("hash={};", self.find("hash").map_or(0, |index| index + 1));
        for Segment { lead, items } in &self.segments {
            text += &format!("{}:{lead}{}", lead.len(), canonical(items));
        }
        text + &self.end
    }

    /// Reads a field or a group, or gives `None` if literal text comes next.
    fn item(&mut self, cursor: &mut Cursor) -> Result<Option<Item>> {
        let opens = |rest: &str| rest.starts_with('{') && !rest.starts_with("{{");
        if opens(cursor.rest) {
            return self.field(cursor, false).map(Some);
        }
        let group =
            GROUPS.iter().find(|(start, _)| cursor.rest.strip_prefix(start).is_some_and(opens));
        let Some(&(start, encoding)) = group else { return Ok(None) };
        cursor.expect(start)?;
        let mut items = Vec::new();
        while opens(cursor.rest) {
            let start = *cursor;
            push(&mut items, self.field(cursor, true)?, start)?;
        }
        cursor.expect(")")?;
        Ok(Some(Item::Group(encoding, items)))
    }

    fn field(&mut self, cursor: &mut Cursor, is_in_group: bool) -> Result<Item> {
        cursor.expect("{")?;
        let (start, name) = (*cursor, cursor.word());
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(start.mistake("a field's name is missing; write `{{` for a brace itself"));
        }
        if self.find(name).is_some() || ["password", "secret", "last"].contains(&name) {
            return Err(start.mistake(format_args!("the name `{name}` is taken")));
        }
        let has_kind = cursor.eat(":");
        let (at_kind, word) =
            (*cursor, cursor.take_while(|c| c.is_ascii_alphanumeric() || c == '-'));
        let kind = match (name, has_kind) {
            ("known", _) => known(word).map(Kind::Known).ok_or("this is no foreign format's name"),
            (_, false) if word.is_empty() => Ok(Kind::Bytes(None)),
            _ => kind(word)
                .filter(|_| has_kind)
                .ok_or("a field is hex, b64, int, hexint, digest, u32, bits or a number of bytes"),
        };
        let kind = kind
            .and_then(|kind| check(name, kind, is_in_group))
            .map_err(|problem| at_kind.mistake(problem))?;
        cursor.expect("}")?;
        self.fields.push(Field { name: name.to_owned(), kind });
        Ok(Item::Field(kind))
    }
}

impl Item {
    /// How many fields it holds.
    fn fields(&self) -> usize {
        match self {
            Self::Field(_) => 1,
            Self::Group(_, items) => items.len(),
        }
    }

    /// Its length in bytes, or `None` if it takes all that the other items leave.
    pub(super) fn width(&self) -> Option<usize> {
        match self {
            Self::Field(Kind::Bytes(width)) => *width,
            Self::Field(Kind::U32 | Kind::Bits) => Some(4),
            Self::Field(Kind::Byte(_)) => Some(1),
            _ => None,
        }
    }
}

fn kind(word: &str) -> Option<Kind> {
    if let Some(digits) = word.strip_prefix("0x") {
        return u8::from_str_radix(digits, 16).ok().map(Kind::Byte);
    }
    let named = KINDS.iter().find(|(name, _)| *name == word).map(|(_, kind)| *kind);
    named.or_else(|| {
        word.parse().ok().filter(|width| (1..=4096).contains(width)).map(Some).map(Kind::Bytes)
    })
}

fn known(name: &str) -> Option<Known> {
    match name {
        "" => Some(Known::Any),
        "scrypt" => Some(Known::SpringScrypt),
        _ => ForeignFormat::named(name).map(Known::Foreign),
    }
}

fn check(name: &str, kind: Kind, is_in_group: bool) -> Result<Kind, &'static str> {
    match (kind, is_in_group) {
        (Kind::U32 | Kind::Bits, false) => {
            Err("this kind of field belongs inside `b64(…)` or `hex(…)`")
        }
        (Kind::Bytes(_), true) | (Kind::Hex | Kind::Base64, false) => Ok(kind),
        _ if name == "hash" => Err("the hash is hex or b64, or bytes inside `b64(…)` or `hex(…)`"),
        (Kind::U32 | Kind::Bits | Kind::Byte(_), true) | (_, false) => Ok(kind),
        (_, true) => Err("inside `b64(…)` or `hex(…)`, a field is bytes, u32 or bits"),
    }
}

fn push(items: &mut Vec<Item>, item: Item, start: Cursor) -> Result<()> {
    if item.width().is_none() && items.iter().any(|other| other.width().is_none()) {
        return Err(start
            .mistake("nothing says where this field begins: give it or the one before a length"));
    }
    items.push(item);
    Ok(())
}

fn literal(cursor: &mut Cursor) -> Result<char> {
    if cursor.eat("{{") {
        return Ok('{');
    }
    if cursor.eat("}}") {
        return Ok('}');
    }
    let character = cursor.rest.chars().next().filter(|&character| character != '}');
    let character = character
        .ok_or_else(|| cursor.mistake("this closes no field; write `}}` for a brace itself"))?;
    cursor.rest = &cursor.rest[character.len_utf8()..];
    Ok(character)
}

fn canonical(items: &[Item]) -> String {
    let one = |item: &Item| match item {
        Item::Group(TextEncoding::Hex, items) => format!("hex({})", canonical(items)),
        Item::Group(TextEncoding::Base64, items) => format!("b64({})", canonical(items)),
        Item::Field(Kind::Bytes(width)) => format!("{{{}}}", width.unwrap_or(0)),
        Item::Field(Kind::Byte(byte)) => format!("{{0x{byte:02x}}}"),
        Item::Field(Kind::Known(Known::Any)) => "{known}".to_owned(),
        Item::Field(Kind::Known(Known::SpringScrypt)) => "{known:scrypt}".to_owned(),
        Item::Field(Kind::Known(Known::Foreign(format))) => format!("{{known:{}}}", format.name()),
        Item::Field(kind) => {
            format!(
                "{{{}}}",
                KINDS.iter().find(|(_, other)| other == kind).map_or("", |(name, _)| name)
            )
        }
    };
    items.iter().map(one).collect()
}

const MAX_LENGTH: usize = 1000;

/// A position in the text of a recipe, for the parsers of layouts and expressions.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    /// The setting that the text is of.
    key: &'a str,
    text: &'a str,
    pub(super) rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(key: &'a str, text: &'a str) -> Result<Self> {
        if text.len() > MAX_LENGTH {
            return Err(Error::config(format!("the recipe's `{key}` has over {MAX_LENGTH} bytes")));
        }
        Ok(Self { key, text, rest: text })
    }

    /// The error gives the position by number, as the text around it may hold a secret.
    pub(super) fn mistake(self, problem: impl Display) -> Error {
        let place = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Error::config(format!("in the recipe's `{}`, at character {place}: {problem}", self.key))
    }

    pub(super) fn eat(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    pub(super) fn expect(&mut self, start: &str) -> Result<()> {
        if self.eat(start) {
            Ok(())
        } else {
            Err(self.mistake(format_args!("`{start}` is missing")))
        }
    }

    pub(super) fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    pub(super) fn word(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_alphanumeric() || c == '_')
    }

    pub(super) fn skip_space(&mut self) {
        self.rest = self.rest.trim_start();
    }
}
