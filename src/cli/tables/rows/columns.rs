//! Chooses the columns that hold the value, the id and the salt.

use std::borrow::Cow;

use anyhow::{Context, Result, bail};

use super::names::{self, HASH_NAMES, ID_NAMES, is_for_passwords, is_for_tokens, key, leaf};
use super::recogniser::Recogniser;
use super::record::{Cell, Record, Records};
use super::{ExtraColumn, Selection, cells, json};
use crate::password::identify;

pub struct Columns {
    pub value: FieldPath,
    /// The id's columns. There are none if no id was asked for, or if the line serves as one.
    pub id: Vec<FieldPath>,
    /// Whether the line's number is the id, as in a file of nothing but hashes.
    pub id_is_line: bool,
    pub salt: Option<FieldPath>,
    pub credential_data: Option<FieldPath>,
    pub asked: Vec<FieldPath>,
    /// The column of each filter, with the text that it must hold.
    pub filters: Vec<(FieldPath, String)>,
}

impl Columns {
    /// Chooses among the columns of `records`, whose first ones are `sample`.
    pub fn choose(
        records: &dyn Records,
        sample: &[Record],
        selection: Selection,
        recogniser: Recogniser,
    ) -> Result<Self> {
        let chooser = Chooser {
            names: records.names(),
            is_password_file: records.is_password_file(),
            sample,
            recogniser,
        };
        let salt = selection.salt.map(|name| chooser.field(name)).transpose()?;
        let id_is_line =
            chooser.names.len() == 1 && matches!(selection.id, [name] if key(name) == "line");
        let id = selection.id.iter().filter(|_| !id_is_line).map(|name| chooser.field(name));
        let id = id.collect::<Result<Vec<_>>>()?;
        let keycloak = chooser.exactly("secret_data").zip(chooser.exactly("credential_data"));
        let value = match (selection.value, keycloak) {
            (Some(name), _) => chooser.field(name)?,
            (None, Some((secret_data, _))) => FieldPath::whole(secret_data),
            (None, None) => FieldPath::whole(chooser.only_hash_column(&id, salt.as_ref())?),
        };
        let keycloak = keycloak
            .filter(|(own, _)| recogniser.wants_hashes() && value == FieldPath::whole(*own));

        let mut filters = Vec::new();
        for filter in selection.filters {
            filters.push((chooser.field(&filter.column)?, filter.value.clone()));
        }
        // Keycloak's table also holds one-time codes, passkeys and old passwords.
        let kind = keycloak.and(chooser.exactly("type")).map(FieldPath::whole);
        let kind = kind.filter(|kind| filters.iter().all(|(field, _)| field != kind));
        filters.extend(kind.map(|kind| (kind, "password".to_owned())));

        let roles =
            id.iter().map(|field| ("id", field)).chain(salt.iter().map(|field| ("salt", field)));
        let mut roles = roles.chain(filters.iter().map(|(field, _)| ("--where", field)));
        if let Some((role, _)) = roles.find(|(_, field)| field.holds(&value) || value.holds(field))
        {
            bail!("the {role} column is the hash column");
        }
        let mut asked = Vec::new();
        for ExtraColumn { name, asked_by } in selection.others {
            let field = chooser.field(name).context(*asked_by)?;
            if field.holds(&value) || value.holds(&field) {
                bail!("{asked_by}: {name:?} is the same as --column");
            }
            asked.push(field);
        }
        let credential_data = keycloak.map(|(_, data)| FieldPath::whole(data));
        Ok(Self { value, id, id_is_line, salt, credential_data, asked, filters })
    }

    /// The columns that a change depends on, beside the id and the value.
    pub fn others(&self) -> impl Iterator<Item = &FieldPath> {
        self.salt
            .iter()
            .chain(&self.credential_data)
            .chain(&self.asked)
            .chain(self.filters.iter().map(|(field, _)| field))
    }

    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.id.iter().chain(self.others()).chain([&self.value]).map(|field| field.column)
    }

    /// Whether no column that is used comes after the value's.
    pub fn value_is_last(&self) -> bool {
        self.used().all(|column| column <= self.value.column)
    }
}

/// A column, or a field of the JSON in it.
#[derive(Clone, PartialEq)]
pub struct FieldPath {
    pub column: usize,
    /// The names that lead to the field. There are none for the whole column.
    pub path: Vec<String>,
}

impl FieldPath {
    pub fn whole(column: usize) -> Self {
        Self { column, path: Vec::new() }
    }

    /// Reads a name such as `doc.auth.hash`, where `find` gives the index of the column `doc`.
    pub fn inside(name: &str, find: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        name.rmatch_indices('.').find_map(|(at, _)| {
            let path = name[at + 1..].split('.').map(str::to_owned).collect();
            Some(Self { column: find(&name[..at])?, path })
        })
    }

    /// Gives the full name, from the name of the column.
    pub fn name(&self, column: &str) -> String {
        self.path.iter().fold(column.to_owned(), |name, step| format!("{name}.{step}"))
    }

    /// Whether writing `other` would change this.
    pub fn holds(&self, other: &Self) -> bool {
        self.column == other.column && other.path.starts_with(&self.path)
    }

    /// Gives what this column or field holds among a record's `cells`.
    pub fn cell<'a>(&self, cells: &'a [Cell]) -> Cow<'a, Cell> {
        if self.path.is_empty() {
            return Cow::Borrowed(cells.get(self.column).unwrap_or(&Cell::Null));
        }
        Cow::Owned(
            self.json(cells)
                .map_or_else(Cell::Unreadable, |field| field.map_or(Cell::Null, json::scalar)),
        )
    }

    /// Gives the field's own JSON, if the record has the field.
    pub fn json<'a>(&self, cells: &'a [Cell]) -> Result<Option<&'a str>, &'static str> {
        json::find(cells.get(self.column).map_or(Ok(""), cells::text)?, &self.path)
    }
}

/// Finds columns by their names, and by what the first records hold.
struct Chooser<'a> {
    names: &'a [String],
    is_password_file: bool,
    sample: &'a [Record],
    recogniser: Recogniser<'a>,
}

/// What a column holds in the first records. Each variant outweighs those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Contents {
    Nothing,
    /// The column says yes or no, as `must_change_password` does.
    Flags,
    Other,
    BareDigests,
    Hashes,
}

impl Chooser<'_> {
    fn field(&self, name: &str) -> Result<FieldPath> {
        let inside = FieldPath::inside(name, |column| {
            let number =
                column.parse().ok().filter(|number| (1..=self.names.len()).contains(number));
            self.exactly(column).or(number.map(|number| number - 1))
        });
        // In a JSON export, a nested field is a column already.
        match inside.filter(|_| self.exactly(name).is_none()) {
            Some(field) => Ok(field),
            None => self.named(name).map(FieldPath::whole),
        }
    }

    /// Finds the column with this name, in any letter case.
    fn exactly(&self, name: &str) -> Option<usize> {
        let all = || self.names.iter().map(|other| other.trim());
        all()
            .position(|other| other == name)
            .or_else(|| all().position(|other| other.eq_ignore_ascii_case(name)))
    }

    /// Finds a column by its name, then by a looser spelling or the last part of a nested name, and
    /// then by its number.
    fn named(&self, name: &str) -> Result<usize> {
        let (width, name_key) = (self.names.len(), key(name));
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|other| other == name,
            &|other| other.trim() == name,
            &|other| key(other) == name_key,
            &|other| key(leaf(other)) == name_key && name.parse::<usize>().is_err(),
        ];
        for is_same in tests {
            let found: Vec<_> = (0..width).filter(|&index| is_same(&self.names[index])).collect();
            match found[..] {
                [] => {}
                [only] => return Ok(only),
                _ => {
                    let found = self.list(found, ", ");
                    bail!(
                        "several columns are called {name:?} ({found}): give the whole name or the \
                         number of one"
                    );
                }
            }
        }
        let is_bare_list = width == 1 && self.names[0].is_empty();
        match name.parse::<usize>() {
            Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
            _ if self.is_password_file && ID_NAMES.contains(&&*name_key) => Ok(0),
            _ if (self.is_password_file || is_bare_list) && HASH_NAMES.contains(&&*name_key) => {
                Ok(width.min(2) - 1)
            }
            _ => bail!("no column is called {name:?}; {}", self.choices()),
        }
    }

    /// Finds the column of hashes, and fails if another could be meant by its name or its contents.
    fn only_hash_column(&self, id: &[FieldPath], salt: Option<&FieldPath>) -> Result<usize> {
        let width = self.names.len();
        if width == 1 || self.is_password_file {
            return Ok(width.min(2) - 1);
        }
        let contents: Vec<_> = (0..width).map(|index| self.contents(index, salt)).collect();
        let is_named = |index: usize| is_for_passwords(&self.names[index]);
        let has_clear_one = (0..width).any(|i| is_named(i) && contents[i] == Contents::Hashes);
        let could_be_meant = |&index: &usize| match contents[index] {
            _ if salt == Some(&FieldPath::whole(index)) => false,
            Contents::Hashes => true,
            _ if id.contains(&FieldPath::whole(index)) => false,
            Contents::BareDigests => is_named(index) || !has_clear_one && self.is_open(index),
            Contents::Other => is_named(index),
            Contents::Nothing | Contents::Flags => is_named(index) && !has_clear_one,
        };
        let mut candidates: Vec<_> = (0..width).filter(could_be_meant).collect();
        // Digests under some other name do not compete with a column that is named for passwords.
        if candidates.iter().any(|&index| is_named(index) && contents[index] > Contents::Flags) {
            candidates.retain(|&index| is_named(index) || contents[index] == Contents::Hashes);
        }
        match candidates[..] {
            [only] if is_for_tokens(&self.names[only]) => bail!(
                "only {} may hold hashes, and its name says that they are not of passwords: name a \
                 column with --column; {}",
                names::column(self.names, only),
                self.choices()
            ),
            [only] if is_named(only) || contents[only] == Contents::Hashes => Ok(only),
            [] | [_] => bail!(
                "no column holds hashes in a known format: name one with --column; {}",
                self.choices()
            ),
            _ => {
                bail!("hashes may be in {}: name one with --column", self.list(candidates, " or "))
            }
        }
    }

    /// Whether the column's name leaves open what its digests are.
    fn is_open(&self, index: usize) -> bool {
        let name = key(leaf(&self.names[index]));
        !name.ends_with("id") && !name.ends_with("salt") && !is_for_tokens(&name)
    }

    fn contents(&self, index: usize, salt: Option<&FieldPath>) -> Contents {
        // A record with cells to spare has them out of place.
        let is_in_place = |r: &&Record| r.fault.is_none() || r.cells.len() < self.names.len();
        let of_record = |record: &Record| {
            let salt = salt.and_then(|salt| cells::salt(&salt.cell(&record.cells)).ok());
            self.contents_of(record.cell(index), salt.as_deref())
        };
        self.sample.iter().filter(is_in_place).map(of_record).max().unwrap_or(Contents::Nothing)
    }

    fn contents_of(&self, cell: &Cell, salt: Option<&str>) -> Contents {
        const FLAGS: &[&str] = &["0", "1", "t", "f", "true", "false", "y", "n", "yes", "no"];
        let recogniser = self.recogniser.with_salt(salt);
        let Ok(text) = cells::hash(cell, recogniser) else { return Contents::Other };
        if text.trim().is_empty() {
            Contents::Nothing
        } else if FLAGS.iter().any(|flag| text.eq_ignore_ascii_case(flag)) {
            Contents::Flags
        } else if recogniser.resembles_hash(&text) {
            Contents::Hashes
        } else if identify(&text).is_bare_digest {
            Contents::BareDigests
        } else {
            Contents::Other
        }
    }

    fn choices(&self) -> String {
        let width = self.names.len();
        let named: Vec<_> = (0..width).filter(|&index| !self.names[index].is_empty()).collect();
        if width == 1 {
            "there is one column, so the only id is `line`".to_owned()
        } else if named.is_empty() {
            format!("there is no header, so give a number from 1 to {width}")
        } else {
            let is_utf8 = !self.names.iter().any(|name| name.contains(char::REPLACEMENT_CHARACTER));
            let remedy =
                if is_utf8 { "" } else { "; a name is not UTF-8, so convert the file with iconv" };
            format!("the columns are {}{remedy}", self.list(named, ", "))
        }
    }

    fn list(&self, columns: Vec<usize>, separator: &str) -> String {
        let shown = columns.iter().take(100).map(|&index| names::column(self.names, index));
        shown.collect::<Vec<_>>().join(separator)
    }
}
