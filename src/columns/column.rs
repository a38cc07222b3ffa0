//! A declared column as a service uses it.

use std::any::type_name;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::sync::Arc;

use super::context::Part;
use super::declaration::{Binding, Declaration, Keyrings, Stage};
use super::encoding::Encoding;
use super::plaintext::ValueType;
use super::{AsCell, Cell, Keys};
use crate::encrypt::Plaintext;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Stores, opens and looks up the values of one declared column, as its stage says. Get it from
/// [`Settings::column`](crate::Settings::column). It is cheap to clone, and can be shared between threads.
///
/// `T` is the type of the values, or an `Option` of it if the column has nulls. Under the keyring, a value and
/// its index have the bytes that [`EncryptedColumn`](crate::encrypt::EncryptedColumn) gives.
pub struct Column<T> {
    declaration: Arc<Declaration>,
    keys: Keys,
    tenant: Option<String>,
    value: PhantomData<fn() -> T>,
}

/// The cells to write for one value. Write them all in one statement.
#[derive(Clone, Debug)]
pub struct Stored {
    /// The cell for the column itself.
    pub value: Cell,
    /// The cell for each index, in the order of the settings.
    pub indexes: Vec<Cell>,
    /// The cell for the column `from`. It is null at the stage `require`, or if there is no such column.
    pub from: Cell,
    declaration: Arc<Declaration>,
}

impl<T: ColumnValue> Column<T> {
    pub(crate) fn new(declaration: Arc<Declaration>, keys: Keys) -> Result<Self> {
        let (declared, given) = (declaration.value_type.name(), T::Value::COLUMN_TYPE);
        if declared != given {
            return Err(Error::config(format!(
                "the column {} has the `type` {declared:?}, and a `{}` needs {given:?}",
                declaration.name,
                type_name::<T>()
            )));
        }
        let has_tenants = declaration.tenant.is_some();
        let column = Self { declaration, keys, tenant: None, value: PhantomData };
        if has_tenants { Ok(column) } else { column.with_keys_loaded() }
    }

    /// This column with one tenant's keys, which are loaded at the first call and then kept.
    ///
    /// # Errors
    /// If the column has no `tenant`, or one of the keys cannot be loaded. A tenant that is not letters, digits,
    /// `-`, `_` and `.` is refused, so that it cannot name a file in another folder.
    pub fn for_tenant(&self, tenant: impl Display) -> Result<Self> {
        let tenant = self.named(|| {
            let column =
                self.declaration.tenant.as_ref().ok_or(Error::config("it has no `tenant`"))?;
            Ok(column.spell(Part { text: &tenant.to_string(), is_bytes: false })?.into_owned())
        })?;
        Self { tenant: Some(tenant), ..self.clone() }.with_keys_loaded()
    }

    /// Makes the cells that hold `value` in the row with this id. The id is a tuple for a composite key.
    ///
    /// # Errors
    /// [`WrongType`](ErrorKind::WrongType) at the stage `read`, for plain text that would be taken for a
    /// ciphertext. It is also the kind for an empty id, or a value that its type cannot encode.
    pub fn store<Shape>(&self, id: impl RowId<Shape>, value: impl Into<T>) -> Result<Stored> {
        self.named(|| {
            let plaintext = value.into().into_value().map(|it| self.plaintext(it)).transpose()?;
            let keyrings = self.keyrings()?;
            self.cells(&self.bind(&keyrings, &id.parts())?, plaintext.as_deref())
        })
    }

    /// Opens what the row with this id holds, in any form that the stage allows.
    ///
    /// # Errors
    /// [`Decryption`](ErrorKind::Decryption) if the value is damaged or another row's;
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if its key is missing;
    /// [`MalformedCiphertext`](ErrorKind::MalformedCiphertext) if the stage does not allow its form; and
    /// [`WrongType`](ErrorKind::WrongType) if it is no `T`. A column with `from` needs
    /// [`open_with_from`](Self::open_with_from) until the stage `require`.
    pub fn open<Shape>(&self, id: impl RowId<Shape>, cell: impl AsCell) -> Result<T> {
        let Declaration { from, stage, .. } = &*self.declaration;
        if from.is_some() && *stage != Stage::Require && cell.as_cell().is_none() {
            let problem = "its value may be in the column `from`: call `open_with_from`";
            return self.named(|| Err(Error::config(problem)));
        }
        self.value(&id.parts(), cell.as_cell(), |binding, cell| {
            cell.map(|held| binding.open(held).1).transpose()
        })
    }

    /// As [`open`](Self::open), given also the cell of the column `from`, as text.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn open_with_from<Shape>(
        &self,
        id: impl RowId<Shape>,
        cell: impl AsCell,
        from: impl AsCell,
    ) -> Result<T> {
        if self.declaration.from.is_none() {
            return self.open(id, cell);
        }
        self.value(&id.parts(), cell.as_cell(), |binding, cell| {
            self.open_cells(binding, cell, from.as_cell())
        })
    }

    /// The digest to search [`index_column`](Self::index_column) for.
    ///
    /// # Security
    /// As [`EncryptedColumn::index`](crate::encrypt::EncryptedColumn::index).
    ///
    /// # Errors
    /// If the column has no index.
    pub fn lookup(&self, value: impl Into<T::Value>) -> Result<String> {
        let digests = self.named(|| self.digests(&self.plaintext(value.into())?))?;
        self.index_column().map(|_| digests[0].clone())
    }

    /// The name of the first index's column, by which searches go.
    ///
    /// # Errors
    /// If the column has no index.
    pub fn index_column(&self) -> Result<&str> {
        let first = self.declaration.indexes.first().map(|index| index.column.as_str());
        self.named(|| first.ok_or(Error::config("it has no `index`")))
    }

    fn cells(&self, binding: &Binding, plaintext: Option<&[u8]>) -> Result<Stored> {
        let declaration = &self.declaration;
        let of_type = match declaration.value_type {
            ValueType::Bytes => Encoding::Raw,
            _ => Encoding::Hex,
        };
        let encoding = declaration.encoding.unwrap_or(of_type);
        let null = |encoding| Cell::new(None, encoding == Encoding::Raw);
        let mut stored = Stored {
            value: null(encoding),
            indexes: vec![null(Encoding::Hex); declaration.indexes.len()],
            from: null(of_type),
            declaration: declaration.clone(),
        };
        let Some(plaintext) = plaintext else { return Ok(stored) };
        stored.indexes = self.digests(plaintext)?.into_iter().map(Cell::text).collect();
        let (stage, has_from) = (declaration.stage, declaration.from.is_some());
        if stage != Stage::Read {
            let is_sole = has_from && stage == Stage::Require;
            stored.value = encoding.cell(binding.encrypt(plaintext, is_sole)?);
        } else if !has_from {
            stored.value = binding.old_cell(plaintext, encoding)?;
        }
        if has_from && stage != Stage::Require {
            stored.from = binding.old_cell(plaintext, of_type)?;
        }
        Ok(stored)
    }

    /// The value of the row whose `cell` has the plaintext that `open` finds.
    fn value(
        &self,
        id: &[String],
        cell: Option<&[u8]>,
        open: impl Fn(&Binding, Option<&[u8]>) -> Result<Option<Secret>>,
    ) -> Result<T> {
        let attempt = |keyrings: &Keyrings| open(&self.bind(keyrings, id)?, cell);
        self.named(|| {
            let keyrings = self.keyrings()?;
            let mut plaintext = attempt(&keyrings);
            // Another instance may have begun to use a key that this one has not loaded yet.
            let may_lack_key = match &plaintext {
                Ok(_) => cell.is_some_and(|held| self.declaration.may_misread(&keyrings, held)),
                Err(error) => error.kind() == ErrorKind::KeyUnavailable,
            };
            if may_lack_key && self.reload().is_ok() {
                plaintext = attempt(&self.keyrings()?);
            }
            let wrong = |problem| {
                Error::new(ErrorKind::WrongType, format!("{problem} `{}`", type_name::<T>()))
            };
            match plaintext? {
                None => T::from_value(None)
                    .ok_or_else(|| wrong("it is null, which needs an `Option` of")),
                Some(bytes) => T::Value::from_plaintext(&bytes)
                    .and_then(|value| T::from_value(Some(value)))
                    .ok_or_else(|| wrong("it opens, but holds no")),
            }
        })
    }

    /// The plaintext of a row that has a cell in the column `from` too.
    fn open_cells(
        &self,
        binding: &Binding,
        cell: Option<&[u8]>,
        from: Option<&[u8]>,
    ) -> Result<Option<Secret>> {
        let is_required = self.declaration.stage == Stage::Require;
        match (cell.map(|held| binding.open(held)), from) {
            (None, None) => Ok(None),
            (None, Some(_)) if is_required => Err(Binding::only_in_from()),
            (Some((form, plaintext)), _) if is_required || form.is_sole() => plaintext.map(Some),
            (Some((_, plaintext)), None) => plaintext.map(|_| None),
            (_, Some(from)) => binding.open_from(from).1.map(Some),
        }
    }

    fn plaintext(&self, value: T::Value) -> Result<Secret> {
        self.declaration.value_type.plaintext(&Secret::from(value.try_into_plaintext()?))
    }

    fn digests(&self, plaintext: &[u8]) -> Result<Vec<String>> {
        let keys = self.declaration.index_keys(&self.keys, self.tenant()?)?;
        let indexes = self.declaration.indexes.iter().zip(&keys);
        crate::secret::wiping_stack(|| indexes.map(|(it, key)| it.digest(key, plaintext)).collect())
    }

    fn bind<'a>(&'a self, keyrings: &'a Keyrings, id: &[String]) -> Result<Binding<'a>> {
        let (columns, given) = (&self.declaration.id, id.len());
        if given != columns.len() {
            let wanted = columns.len();
            return Err(Error::config(format!(
                "its `id` has {wanted} parts, and {given} were given"
            )));
        }
        // The settings let a context name only the id's columns and the tenant's.
        self.declaration.bind(keyrings, |name| {
            let part = columns.iter().position(|part| part.column == name).map(|index| &id[index]);
            Part { text: part.or(self.tenant.as_ref()).map_or("", String::as_str), is_bytes: false }
        })
    }

    fn with_keys_loaded(self) -> Result<Self> {
        self.named(|| {
            self.keyrings().and(self.declaration.index_keys(&self.keys, self.tenant()?))
        })?;
        Ok(self)
    }

    fn keyrings(&self) -> Result<Keyrings> {
        self.declaration.keyrings(&self.keys, self.tenant()?)
    }

    fn reload(&self) -> Result<()> {
        let mut sources = self.declaration.key_sources().map(|(source, _)| source);
        sources.try_for_each(|source| self.keys.reload_one(&source.of(self.tenant()?)?.name))
    }

    fn tenant(&self) -> Result<Option<&str>> {
        match (&self.declaration.tenant, &self.tenant) {
            (Some(_), None) => {
                Err(Error::config("its keys depend on the tenant: call `for_tenant`"))
            }
            (_, tenant) => Ok(tenant.as_deref()),
        }
    }

    /// Puts the column's name before any error of `work`.
    fn named<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        work().map_err(|error| error.after(&self.declaration.name))
    }
}

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        let Self { declaration, keys, tenant, value } = self;
        Self {
            declaration: declaration.clone(),
            keys: keys.clone(),
            tenant: tenant.clone(),
            value: *value,
        }
    }
}

impl<T> fmt::Debug for Column<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Column").field(&self.declaration).finish()
    }
}

impl Stored {
    /// Each cell with the name of its column. A statement that is built from these needs no change when an
    /// index is added or dropped.
    pub fn cells(&self) -> impl Iterator<Item = (&str, &Cell)> {
        let Declaration { column, indexes, from, .. } = &*self.declaration;
        let indexes = indexes.iter().map(|index| index.column.as_str()).zip(&self.indexes);
        let from = from.as_deref().map(|name| (name, &self.from));
        [(column.as_str(), &self.value)].into_iter().chain(indexes).chain(from)
    }
}

/// What a [`Column`] can hold: any [`Plaintext`], or an `Option` of one.
pub trait ColumnValue: Sized {
    /// The type without its `Option`.
    type Value: Plaintext;

    /// The value, or `None` for null.
    fn into_value(self) -> Option<Self::Value>;

    /// The reverse of that, or `None` if this type has no null.
    fn from_value(value: Option<Self::Value>) -> Option<Self>;
}

impl<T: Plaintext> ColumnValue for T {
    type Value = T;

    fn into_value(self) -> Option<T> {
        Some(self)
    }

    fn from_value(value: Option<T>) -> Option<T> {
        value
    }
}

impl<T: Plaintext> ColumnValue for Option<T> {
    type Value = T;

    fn into_value(self) -> Option<T> {
        self
    }

    fn from_value(value: Option<T>) -> Option<Self> {
        Some(value)
    }
}

/// A row's id: anything that displays as the database prints it, or a tuple of such for a composite key.
/// `Shape` only tells those two apart, and is always inferred.
pub trait RowId<Shape> {
    /// The text of each part.
    fn parts(&self) -> Vec<String>;
}

impl<T: Display> RowId<()> for T {
    fn parts(&self) -> Vec<String> {
        vec![self.to_string()]
    }
}

macro_rules! composite {
    ($($length:literal: $($part:ident $index:tt),*;)*) => {$(
        impl<$($part: Display),*> RowId<[(); $length]> for ($($part,)*) {
            fn parts(&self) -> Vec<String> {
                vec![$(self.$index.to_string()),*]
            }
        }
    )*};
}

composite! {
    2: A 0, B 1;
    3: A 0, B 1, C 2;
    4: A 0, B 1, C 2, D 3;
}
