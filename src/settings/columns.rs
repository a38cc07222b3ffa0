//! Makes the declarations of `[keys]` and `[columns]`. No key is read here, so that a program which only
//! checks passwords needs none.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;

use super::model::{Model, Secret, Text};
use super::scope::Scope;
use super::value::Value;
use super::was;
use crate::columns::Keys;
use crate::columns::context::{Context, Placeholder};
use crate::columns::declaration::{Declaration, Index, Lookalikes, OldForm, Pad, Stage};
use crate::columns::encoding::Encoding;
use crate::columns::master::{KeySource, Master};
use crate::columns::plaintext::{IndexForm, ValueType};
use crate::{Error, Result};

const STAGES: [(&str, Stage); 3] =
    [("read", Stage::Read), ("write", Stage::Write), ("require", Stage::Require)];
const ENCODINGS: [(&str, Encoding); 3] =
    [("hex", Encoding::Hex), ("base64", Encoding::Base64), ("raw", Encoding::Raw)];
const MAX_PAD: u64 = 1 << 16;

/// The declared columns by their names, and their keys.
#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub declarations: BTreeMap<String, Arc<Declaration>>,
    pub keys: Keys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct KeysTable {
    keyring: Option<Secret>,
    master: Option<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CommandTable {
    command: Vec<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ColumnTable {
    table: Option<Text>,
    column: Option<Text>,
    id: Option<Value>,
    tenant: Option<Text>,
    keyring: Option<Secret>,
    was: Option<Value>,
    from: Option<Text>,
    stage: Option<Text>,
    r#type: Option<Text>,
    pad: Option<Value>,
    encoding: Option<Text>,
    #[serde(default)]
    index: Vec<IndexTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct IndexTable {
    column: Option<Text>,
    key: Option<Secret>,
    #[serde(default)]
    form: Vec<Text>,
}

impl Columns {
    pub(crate) fn find(&self, name: &str) -> Result<&Arc<Declaration>> {
        self.declarations.get(name).ok_or_else(|| {
            let names = Vec::from_iter(self.declarations.keys());
            Error::config(format!("the settings declare no column {name:?}, only {names:?}"))
        })
    }
}

pub(super) fn build(model: &Model, scope: &Scope) -> Result<Columns> {
    let (keyring, master) = keys(model, scope)?;
    let (scope, mut declarations) = (scope.child("columns"), BTreeMap::new());
    for (name, table) in &model.columns {
        let key = format!("{name:?}");
        let has_column = matches!(table, Value::Table(keys) if keys.contains_key("column"));
        if name.contains(':') || name.is_empty() || !name.contains('.') && !has_column {
            let problem = r#"must be a table and a column, in quotes and without a colon: [columns."users.email"]"#;
            return Err(scope.error(&key, problem));
        }
        let declaration = declare(name, scope.read(&key, table)?, &keyring, &scope.child(&key))?;
        check_alone(&declaration, &declarations, &scope)?;
        declarations.insert(name.clone(), Arc::new(declaration));
    }
    let sources = declarations.values().flat_map(|declaration| declaration.key_sources());
    let keys = Keys::new(master, sources.map(|(source, kind)| (source.clone(), kind)).collect());
    Ok(Columns { declarations, keys })
}

/// Reads `[keys]`: the keyring of the columns that name no other, and the master.
pub(super) fn keys(model: &Model, scope: &Scope) -> Result<(Option<KeySource>, Option<Master>)> {
    let Some(table) = &model.keys else { return Ok((None, None)) };
    let (table, scope) = (scope.read::<KeysTable>("keys", table)?, scope.child("keys"));
    let keyring = table.keyring.map(|keyring| scope.key_source("keyring", &keyring));
    Ok((keyring, table.master.map(|value| master(&value, &scope)).transpose()?))
}

fn master(value: &Value, scope: &Scope) -> Result<Master> {
    if !matches!(value, Value::Table(keys) if keys.contains_key("command")) {
        let source = scope.key_source("master", &scope.read("master", value)?);
        if source.is_per_tenant() {
            return Err(scope.error("master", "cannot depend on the tenant"));
        }
        return Ok(Master::Keyring(source));
    }
    let CommandTable { command } = scope.read("master", value)?;
    if command.is_empty() {
        return Err(scope.error("master.command", "must name a program"));
    }
    let words = command.iter().map(|word| word.to_string()).collect();
    Ok(Master::Command(words, scope.folder_for_commands("master.command")?))
}

fn declare(
    name: &str,
    table: ColumnTable,
    keyring: &Option<KeySource>,
    scope: &Scope,
) -> Result<Declaration> {
    let own_keyring = table.keyring.as_ref().map(|keyring| scope.key_source("keyring", keyring));
    let keyring = own_keyring.or(keyring.clone());
    let keyring =
        keyring.ok_or_else(|| scope.error("keyring", "is missing, here and under [keys]"))?;
    let id = id(table.id.as_ref(), scope)?;
    let context = Context::of_column(name, &id);
    let value_type =
        scope.choice("type", &table.r#type, &ValueType::NAMES)?.unwrap_or(ValueType::Text);

    let (mut old_form, old_keyring) = match &table.was {
        Some(was) => was::build(
            was,
            (&keyring, &context),
            value_type != ValueType::Bytes,
            &scope.child("was"),
        )?,
        None if table.from.is_some() => (OldForm::Plain(Lookalikes::None), None),
        None => (OldForm::None, None),
    };
    // The keyring's values are in another column than `from`, so no token there can be mistaken for one.
    if let (OldForm::Plain(lookalikes @ Lookalikes::Unmarked), Some(_)) =
        (&mut old_form, &table.from)
    {
        *lookalikes = Lookalikes::All;
    }
    let (in_table, column) = name.rsplit_once('.').unwrap_or(("", name));
    let declaration = Declaration {
        name: name.to_owned(),
        table: table.table.as_deref().unwrap_or(in_table).to_owned(),
        column: table.column.as_deref().unwrap_or(column).to_owned(),
        tenant: table.tenant.as_ref().map(|text| placeholder("tenant", text, scope)).transpose()?,
        from: table.from.as_deref().map(str::to_owned),
        stage: stage(&table, scope)?,
        keyring: Some(keyring),
        pad: pad(table.pad.as_ref(), scope)?,
        encoding: scope.choice("encoding", &table.encoding, &ENCODINGS)?,
        indexes: indexes(&table.index, value_type, scope)?,
        id,
        context,
        old_keyring,
        old_form,
        value_type,
    };
    check(&declaration, scope)?;
    Ok(declaration)
}

fn id(value: Option<&Value>, scope: &Scope) -> Result<Vec<Placeholder>> {
    let names = match value {
        None => vec![Text::from("id")],
        Some(Value::Text(name)) => vec![Text::from(name.clone())],
        Some(list) => scope.read("id", list)?,
    };
    if names.is_empty() {
        return Err(scope.error("id", "must name a column"));
    }
    names.iter().map(|name| placeholder("id", name, scope)).collect()
}

fn placeholder(key: &str, text: &str, scope: &Scope) -> Result<Placeholder> {
    Placeholder::parse(text).filter(|it| !it.column.is_empty()).ok_or_else(|| {
        scope.error(key, r#"must be a column's name, which may end as "id:uuid" or "id:06" do"#)
    })
}

fn stage(table: &ColumnTable, scope: &Scope) -> Result<Stage> {
    let has_old_form = table.was.is_some() || table.from.is_some();
    match scope.choice("stage", &table.stage, &STAGES)? {
        None if has_old_form => {
            Err(scope.error("stage", r#"is missing: give "read", "write" or "require""#))
        }
        None | Some(Stage::Require) => Ok(Stage::Require),
        Some(stage) if has_old_form => Ok(stage),
        Some(_) => {
            Err(scope.error("stage", r#"must be "require", unless there is `was` or `from`"#))
        }
    }
}

fn pad(value: Option<&Value>, scope: &Scope) -> Result<Pad> {
    let Some(value) = value else { return Ok(Pad::Undecided) };
    match (bool::deserialize(value), u64::deserialize(value)) {
        (Ok(false), _) => Ok(Pad::No),
        (_, Ok(size @ 2..=MAX_PAD)) => Ok(Pad::To(size as usize)),
        _ => Err(scope.error("pad", format_args!("must be false, or from 2 to {MAX_PAD}"))),
    }
}

fn indexes(tables: &[IndexTable], value_type: ValueType, scope: &Scope) -> Result<Vec<Index>> {
    let index = |(number, table): (usize, &IndexTable)| {
        let scope = scope.child(&format!("index[{number}]"));
        if !table.form.is_empty() && value_type != ValueType::Text {
            return Err(scope.error("form", "is only for text"));
        }
        let form = |name: &Text| match &**name {
            "nfc" if !cfg!(feature = "nfc") => {
                Err(scope.error("form", "needs the crate's feature `nfc`"))
            }
            _ => {
                scope.require("form", scope.choice("form", &Some(name.clone()), IndexForm::NAMES)?)
            }
        };
        Ok(Index {
            column: scope.require("column", table.column.as_deref())?.to_owned(),
            key: scope.key_source("key", scope.require("key", table.key.as_ref())?),
            forms: table.form.iter().map(form).collect::<Result<_>>()?,
        })
    };
    (1..).zip(tables).map(index).collect()
}

/// Refuses keys that do not fit together.
fn check(declaration: &Declaration, scope: &Scope) -> Result<()> {
    if declaration.table.is_empty() || declaration.column.is_empty() {
        return Err(scope.error("table", "and `column` must not be empty"));
    }
    let is_per_tenant = declaration.key_sources().any(|(source, _)| source.is_per_tenant());
    match (&declaration.tenant, is_per_tenant) {
        (None, true) => {
            return Err(scope.error("tenant", "is missing, as a key has {tenant} in its name"));
        }
        (Some(_), false) => {
            return Err(scope.error("tenant", "is given, but no key has {tenant} in its name"));
        }
        _ => {}
    }
    // A service knows no more of a row than its id and its tenant.
    let mut placeholders =
        declaration.old_keyring.iter().flat_map(|(_, context)| context.placeholders());
    if !placeholders
        .all(|it| declaration.read().any(|name| name == declaration.column_for(&it.column)))
    {
        return Err(scope.error("was.context", "may name only the columns of `id` and `tenant`"));
    }
    Ok(())
}

/// Refuses a column that two declarations would write, or that one writes and a context holds.
fn check_alone(
    declaration: &Declaration,
    others: &BTreeMap<String, Arc<Declaration>>,
    scope: &Scope,
) -> Result<()> {
    let others =
        others.values().filter(|other| other.table.eq_ignore_ascii_case(&declaration.table));
    let all = Vec::from_iter(others.map(|other| &**other).chain([declaration]));
    let mut taken = Vec::from_iter(all.iter().flat_map(|it| it.read()).map(str::to_lowercase));
    for name in all.iter().flat_map(|it| it.written()).map(str::to_lowercase) {
        if taken.contains(&name) {
            let problem = format!("gives the table's column {name:?} a second use");
            return Err(scope.error(&format!("{:?}", declaration.name), problem));
        }
        taken.push(name);
    }
    Ok(())
}
