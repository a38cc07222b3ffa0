//! Which columns hold the value, the id and the salt.

use super::judge::{Judge, is_bare_digest};
use super::names::{self, HASH_NAMES, ID_NAMES, is_for_passwords, is_for_tokens, key, leaf};
use super::record::{Cell, Record, Records};
use super::slot::Slot;
use super::{Other, Wanted, cells};

pub struct Columns {
    pub value: Slot,
    /// Empty if no id was asked for, or if it is the line.
    pub id: Vec<Slot>,
    /// For a file that is nothing but hashes.
    pub id_is_line: bool,
    pub salt: Option<Slot>,
    pub credential_data: Option<Slot>,
    pub asked: Vec<Slot>,
    /// Each with what it must hold.
    pub filters: Vec<(Slot, String)>,
}

/// What a column holds in the first records. Each outweighs those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Contents {
    Nothing,
    /// Yes or no, as in `must_change_password`.
    Flags,
    Other,
    BareDigests,
    Hashes,
}

impl Columns {
    /// `sample` is the first of the records.
    pub fn choose(
        records: &dyn Records,
        sample: &[Record],
        wanted: Wanted,
        judge: Judge,
    ) -> Result<Self, String> {
        let chooser = Chooser {
            names: records.names(),
            is_password_file: records.is_password_file(),
            sample,
            judge,
        };
        let salt = wanted.salt.map(|name| chooser.slot(name)).transpose()?;
        let id_is_line =
            chooser.names.len() == 1 && matches!(wanted.id, [name] if key(name) == "line");
        let id = wanted.id.iter().filter(|_| !id_is_line).map(|name| chooser.slot(name));
        let id = id.collect::<Result<Vec<_>, _>>()?;
        let keycloak = chooser.exactly("secret_data").zip(chooser.exactly("credential_data"));
        let value = match (wanted.value, keycloak) {
            (Some(name), _) => chooser.slot(name)?,
            (None, Some((secret_data, _))) => Slot::whole(secret_data),
            (None, None) => Slot::whole(chooser.only_hash_column(&id, salt.as_ref())?),
        };
        let keycloak =
            keycloak.filter(|(own, _)| judge.wants_hashes() && value == Slot::whole(*own));

        let mut filters = Vec::new();
        for filter in wanted.filters {
            filters.push((chooser.slot(&filter.column)?, filter.value.clone()));
        }
        // That table also holds one-time codes, passkeys and old passwords.
        let kind = keycloak.and(chooser.exactly("type")).map(Slot::whole);
        let kind = kind.filter(|kind| filters.iter().all(|(slot, _)| slot != kind));
        filters.extend(kind.map(|kind| (kind, "password".to_owned())));

        let roles =
            id.iter().map(|slot| ("id", slot)).chain(salt.iter().map(|slot| ("salt", slot)));
        let mut roles = roles.chain(filters.iter().map(|(slot, _)| ("--where", slot)));
        if let Some((role, _)) = roles.find(|(_, slot)| slot.holds(&value) || value.holds(slot)) {
            return Err(format!("the {role} column is the hash column"));
        }
        let mut asked = Vec::new();
        for Other { name, asked_by } in wanted.others {
            let slot = chooser.slot(name).map_err(|cause| format!("{asked_by}: {cause}"))?;
            if slot.holds(&value) || value.holds(&slot) {
                return Err(format!("{asked_by}: {name:?} is the same as --column"));
            }
            asked.push(slot);
        }
        let credential_data = keycloak.map(|(_, data)| Slot::whole(data));
        Ok(Self { value, id, id_is_line, salt, credential_data, asked, filters })
    }

    /// What a change depends on beside the id and the value.
    pub fn others(&self) -> impl Iterator<Item = &Slot> {
        self.salt
            .iter()
            .chain(&self.credential_data)
            .chain(&self.asked)
            .chain(self.filters.iter().map(|(slot, _)| slot))
    }

    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.id.iter().chain(self.others()).chain([&self.value]).map(|slot| slot.column)
    }

    /// Whether no column that is used comes after the value's.
    pub fn value_is_last(&self) -> bool {
        self.used().all(|column| column <= self.value.column)
    }
}

struct Chooser<'a> {
    names: &'a [String],
    is_password_file: bool,
    sample: &'a [Record],
    judge: Judge<'a>,
}

impl Chooser<'_> {
    fn slot(&self, name: &str) -> Result<Slot, String> {
        let inside = Slot::inside(name, |column| {
            let number =
                column.parse().ok().filter(|number| (1..=self.names.len()).contains(number));
            self.exactly(column).or(number.map(|number| number - 1))
        });
        // A JSON export has such fields as columns already.
        match inside.filter(|_| self.exactly(name).is_none()) {
            Some(slot) => Ok(slot),
            None => self.named(name).map(Slot::whole),
        }
    }

    /// The column with this name, in any case.
    fn exactly(&self, name: &str) -> Option<usize> {
        let all = || self.names.iter().map(|other| other.trim());
        all()
            .position(|other| other == name)
            .or_else(|| all().position(|other| other.eq_ignore_ascii_case(name)))
    }

    /// A column by its name, by that name in another case or nested in others, or by its number.
    fn named(&self, name: &str) -> Result<usize, String> {
        let (width, wanted) = (self.names.len(), key(name));
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|other| other == name,
            &|other| other.trim() == name,
            &|other| key(other) == wanted,
            &|other| key(leaf(other)) == wanted && name.parse::<usize>().is_err(),
        ];
        for is_same in tests {
            let found: Vec<_> = (0..width).filter(|&index| is_same(&self.names[index])).collect();
            match found[..] {
                [] => {}
                [only] => return Ok(only),
                _ => {
                    let found = self.list(found, ", ");
                    return Err(format!(
                        "several columns are called {name:?} ({found}): give the whole name or the \
                         number of one"
                    ));
                }
            }
        }
        let is_bare_list = width == 1 && self.names[0].is_empty();
        match name.parse::<usize>() {
            Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
            _ if self.is_password_file && ID_NAMES.contains(&&*wanted) => Ok(0),
            _ if (self.is_password_file || is_bare_list) && HASH_NAMES.contains(&&*wanted) => {
                Ok(width.min(2) - 1)
            }
            _ => Err(format!("no column is called {name:?}; {}", self.choices())),
        }
    }

    /// The column of hashes, if no other could be meant by its name or by its contents.
    fn only_hash_column(&self, id: &[Slot], salt: Option<&Slot>) -> Result<usize, String> {
        let width = self.names.len();
        if width == 1 || self.is_password_file {
            return Ok(width.min(2) - 1);
        }
        let contents: Vec<_> = (0..width).map(|index| self.contents(index, salt)).collect();
        let is_named = |index: usize| is_for_passwords(&self.names[index]);
        let has_clear_one = (0..width).any(|i| is_named(i) && contents[i] == Contents::Hashes);
        let could_be_meant = |&index: &usize| match contents[index] {
            _ if salt == Some(&Slot::whole(index)) => false,
            Contents::Hashes => true,
            _ if id.contains(&Slot::whole(index)) => false,
            Contents::BareDigests => is_named(index) || !has_clear_one && self.is_open(index),
            Contents::Other => is_named(index),
            Contents::Nothing | Contents::Flags => is_named(index) && !has_clear_one,
        };
        let mut candidates: Vec<_> = (0..width).filter(could_be_meant).collect();
        // A digest under another name casts doubt on a column without a telling name, and no more.
        if candidates.iter().any(|&index| is_named(index) && contents[index] > Contents::Flags) {
            candidates.retain(|&index| is_named(index) || contents[index] == Contents::Hashes);
        }
        match candidates[..] {
            [only] if is_for_tokens(&self.names[only]) => Err(format!(
                "only {} may hold hashes, and its name says that they are not of passwords: name a \
                 column with --column; {}",
                names::column(self.names, only),
                self.choices()
            )),
            [only] if is_named(only) || contents[only] == Contents::Hashes => Ok(only),
            [] | [_] => Err(format!(
                "no column holds hashes in a known format: name one with --column; {}",
                self.choices()
            )),
            _ => Err(format!(
                "hashes may be in {}: name one with --column",
                self.list(candidates, " or ")
            )),
        }
    }

    /// Whether the column's name leaves open what its digests are.
    fn is_open(&self, index: usize) -> bool {
        let name = key(leaf(&self.names[index]));
        !name.ends_with("id") && !name.ends_with("salt") && !is_for_tokens(&name)
    }

    fn contents(&self, index: usize, salt: Option<&Slot>) -> Contents {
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
        let judge = self.judge.with_salt(salt);
        let Ok(text) = cells::hash(cell, judge) else { return Contents::Other };
        if text.trim().is_empty() {
            Contents::Nothing
        } else if FLAGS.iter().any(|flag| text.eq_ignore_ascii_case(flag)) {
            Contents::Flags
        } else if judge.resembles_hash(&text) {
            Contents::Hashes
        } else if is_bare_digest(&text) {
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
