//! One layout with its expression.

use sha2::{Digest as _, Sha256};

use super::bind::{Row, check_reach, lower};
use super::layout::{Item, Kind, Layout};
use super::syntax::Expression;
use super::values::{self, Value};
use crate::password::TextEncoding;
use crate::password::algorithms::Digest;
use crate::password::formats::fields::{any_base64, exact, malformed, number};
use crate::password::formula::{Formula, Transform};
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText};
use crate::{Result, codec};

/// DES crypt's text is the shortest hash in use.
const SHORTEST_HASH: usize = 13;

pub(crate) struct Rule {
    layout: Layout,
    expression: Expression,
    /// A digest of what the rule means. `{wrapped}v2` values depend on it.
    pub(crate) fingerprint: String,
}

impl Rule {
    /// With `{known}` in the layout, `expression` is what that hash gets as its password.
    pub(crate) fn parse(
        layout: &str,
        expression: &str,
        salt_decoder: Option<&'static Transform>,
    ) -> Result<Self> {
        let layout = Layout::parse(layout)?;
        let key = if layout.is_known() { "password" } else { "hash" };
        let expression = Expression::parse(key, expression, &layout, salt_decoder)?;
        let meaning = SecretText::from([expression.canonical(), layout.canonical()].join("\n"));
        let fingerprint = codec::hex(&Sha256::digest(&*meaning)[..4]);
        Ok(Self { layout, expression, fingerprint })
    }

    pub(crate) fn has_known(layout: &str) -> Result<bool> {
        Ok(Layout::parse(layout)?.is_known())
    }

    pub(crate) fn takes_salt(&self) -> bool {
        self.expression.uses(|part| matches!(part, Expression::Column))
    }

    pub(crate) fn takes_secret(&self) -> bool {
        self.expression.uses(|part| matches!(part, Expression::Secret))
    }

    /// The literal text that its values begin with.
    pub(crate) fn label(&self) -> &str {
        self.layout.label()
    }

    /// The literal text that its values end with.
    pub(super) fn end(&self) -> &str {
        &self.layout.end
    }

    /// Whether `text` has its layout, and a digest of the right length.
    pub(crate) fn fits(&self, text: &str) -> bool {
        // Hex is valid base64, but real base64 is as good as never hex.
        let is_base64 = |item: &Item| {
            matches!(item, Item::Field(Kind::Base64) | Item::Group(TextEncoding::Base64, _))
        };
        let has_base64 =
            self.layout.segments.iter().flat_map(|segment| &segment.items).any(is_base64);
        let is_mistaken = has_base64 && codec::is_hex(text);
        text.starts_with(self.label()) && !is_mistaken && self.read("", text).is_ok()
    }

    /// Whether `text` may be a damaged value of its own.
    pub(crate) fn resembles(&self, text: &str) -> bool {
        let separators = || self.layout.segments.iter().skip(1).map(|segment| &segment.lead);
        match self.label() {
            "" if separators().next().is_some() => separators().all(|lead| text.contains(lead)),
            // A word, such as a column's name, may well be valid base64.
            "" => text.len() >= 20 && values::read(&self.layout, "", text).is_ok(),
            label => text.starts_with(label),
        }
    }

    pub(super) fn read(&self, format: &str, text: &str) -> Result<Vec<Value>> {
        let values = values::read(&self.layout, format, text)?;
        if let Some(digest) = self.digest(&values) {
            let row = Row { format, values: &values, column: &[], secret: &[] };
            exact(format, digest, row.length(&self.expression)?)?;
        }
        Ok(values)
    }

    /// The row's hash, and what comes before it.
    pub(super) fn bind(&self, row: &Row) -> Result<(Hash, Formula)> {
        let known = match row.values.last() {
            Some(Value::Known(format, text)) => Some(values::known_hash(*format, text)?),
            _ => None,
        };
        self.bind_to(row, known, self.digest(row.values).unwrap_or_default())
    }

    /// As [`bind`](Self::bind), for `{wrapped}v2`: it has kept no digest, and of a `known` hash only how
    /// it is computed.
    pub(super) fn bind_wrapped(&self, row: &Row, known: Option<Hash>) -> Result<(Hash, Formula)> {
        if known.is_some() != self.layout.is_known() {
            return Err(malformed(row.format, "its fields do not fit its recipe"));
        }
        let length = if known.is_some() { 0 } else { row.length(&self.expression)? };
        self.bind_to(row, known, Secret::zeroed(length))
    }

    fn bind_to(&self, row: &Row, known: Option<Hash>, digest: Secret) -> Result<(Hash, Formula)> {
        let formula = row.formula(&self.expression)?;
        match known {
            Some(hash) => check_reach(row.format, &formula, &hash).map(|()| (hash, formula)),
            None => lower(row.format, formula, digest),
        }
    }

    /// Whether a wrong layout could fit `text` as well as the right one: the digest touches other bytes, or
    /// another field could be a digest.
    pub(super) fn could_misplace_digest(&self, text: &str) -> bool {
        self.layout.packs_hash()
            || self.has_second_digest(text)
            || !self.spare_fields(text).is_empty()
    }

    /// Whether a field other than the digest has the digest's length.
    pub(super) fn has_second_digest(&self, text: &str) -> bool {
        let values = self.read("", text).unwrap_or_default();
        let length = self.digest(&values).map(|digest| digest.len());
        let could_be_digest = |value: &&Value| {
            let Value::Bytes(bytes) = value else { return false };
            let text = str::from_utf8(bytes).unwrap_or_default();
            let decoded = codec::secret_from_hex(text).or_else(|| any_base64(text));
            [Some(bytes), decoded.as_ref()]
                .into_iter()
                .flatten()
                .any(|bytes| Some(bytes.len()) == length)
        };
        values.iter().filter(could_be_digest).count() > 1
    }

    /// The fields of `text` that are not used, not called a salt, and long enough to be a hash.
    pub(super) fn spare_fields(&self, text: &str) -> Vec<Secret> {
        let is_spare = |index: usize| {
            let name = &self.layout.fields[index].name;
            !self.uses_field(index) && name != "hash" && !name.contains("salt")
        };
        let values = self.read("", text).unwrap_or_default().into_iter().enumerate();
        let spare = values.filter_map(|(index, value)| match value {
            Value::Bytes(bytes) if is_spare(index) && bytes.len() >= SHORTEST_HASH => Some(bytes),
            _ => None,
        });
        spare.collect()
    }

    /// The fields and the salt column, from `{wrapped}v2`, which holds only those that are used.
    pub(super) fn parse_values(&self, format: &str, text: &str) -> Result<(Vec<Value>, Secret)> {
        let misfit = || malformed(format, "its fields do not fit its recipe");
        let mut printed = text.split(',');
        let mut values = Vec::new();
        for (index, field) in self.layout.fields.iter().enumerate() {
            let text = if self.uses_field(index) { printed.next().ok_or_else(misfit)? } else { "" };
            values.push(match field.kind {
                _ if !self.uses_field(index) => Value::Bytes(Secret::default()),
                Kind::Int | Kind::HexInt | Kind::U32 | Kind::Bits => {
                    Value::Number(number(format, text)?)
                }
                Kind::Digest => Value::Digest(Digest::named(text).ok_or_else(misfit)?),
                _ => Value::Bytes(TextEncoding::Base64.decode(format, text)?),
            });
        }
        let column = if self.takes_salt() { printed.next().ok_or_else(misfit)? } else { "" };
        if printed.next().is_some() && !text.is_empty() {
            return Err(misfit());
        }
        Ok((values, TextEncoding::Base64.decode(format, column)?))
    }

    fn uses_field(&self, index: usize) -> bool {
        self.expression.uses(|part| matches!(*part, Expression::Field(other) if other == index))
    }

    fn digest(&self, values: &[Value]) -> Option<Secret> {
        match values.get(self.layout.find("hash")?)? {
            Value::Bytes(digest) => Some(digest.clone()),
            _ => None,
        }
    }
}

#[cfg(test)]
#[test]
fn a_fingerprint_is_of_the_meaning_and_not_of_the_spelling() {
    let of = |layout, hash| Rule::parse(layout, hash, None).unwrap().fingerprint;
    let first = of("{salt:hex}${hash:hex}", "md5(salt + '-:' + secret + password)");
    assert_eq!(of("{x:hex}${hash:hex}", "digest( \"MD5\",x+'-'+''+':' + secret+password )"), first);
    assert_ne!(of("{salt}${hash:hex}", "md5(salt + '-:' + secret + password)"), first);
    assert_ne!(of("{salt:hex}${hash:hex}", "md5(salt + '-:' + password + secret)"), first);

    let decoded =
        Rule::parse("{salt}${hash:hex}", "md5(salt + password)", super::transform("unhex"));
    assert_eq!(
        decoded.unwrap().fingerprint,
        of("{salt}${hash:hex}", "md5(unhex(salt) + password)")
    );
}
