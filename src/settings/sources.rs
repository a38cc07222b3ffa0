//! `foreign`, and each `[[source]]`.

use super::encoders::{self, DIGESTS, ENCODINGS};
use super::table::{Set, Table};
use crate::password::*;
use crate::secret::SecretText;
use crate::{Result, codec};

type Reader = fn(&mut Table) -> Result<HashSource>;

const SYSTEMS: &[(&str, Reader)] = &[
    ("argon2", |table| Ok(HashSource::argon2(&*table.secret("secret")?.unwrap_or_default()))),
    ("bcrypt", |table| Ok(HashSource::bcrypt(&*table.secret("pepper")?.unwrap_or_default()))),
    ("digest", digest),
    ("drupal", |_| Ok(HashSource::drupal())),
    ("firebase", firebase),
    ("jasypt", |_| Ok(HashSource::jasypt())),
    ("magento", |_| Ok(HashSource::magento())),
    ("mysql", |_| Ok(HashSource::mysql())),
    ("password4j-balloon", |table| encoders::password4j_balloon(table).map(Into::into)),
    ("password4j-pbkdf2", |table| encoders::password4j_pbkdf2(table).map(Into::into)),
    ("phpbb", |_| Ok(HashSource::phpbb())),
    ("recipe", recipe),
    ("shiro", shiro),
    ("werkzeug", |_| Ok(HashSource::werkzeug())),
    ("wordpress", |_| Ok(HashSource::wordpress())),
];

const SALTS: &[(&str, SaltEncoding)] = &[
    ("text", SaltEncoding::Text),
    ("hex", SaltEncoding::Hex),
    ("base64", SaltEncoding::Base64),
    ("b64", SaltEncoding::Base64),
];

pub(super) fn read(top: &mut Table, mut builder: DelegatingBuilder) -> Result<DelegatingBuilder> {
    if top.is_all("foreign") {
        builder = builder.allow_foreign_formats();
    }
    for name in top.texts("foreign")? {
        builder = top.checked("foreign", builder.allow_foreign_format_named(&name))?;
    }
    for mut table in top.tables("source")? {
        let coded = SYSTEMS.iter().map(|&(name, read)| (name, (name, Some(read))));
        let systems: Vec<_> =
            coded.chain(HashSource::systems().map(|(name, _)| (name, (name, None)))).collect();
        let source = match table.choice("system", &systems)? {
            Some((_, Some(read))) => read(&mut table)?,
            Some((name, None)) => catalogued(name, &mut table)?,
            None => return Err(table.error("system", "is missing")),
        };
        table.finish()?;
        builder = builder.source(source);
    }
    Ok(builder)
}

fn catalogued(name: &str, table: &mut Table) -> Result<HashSource> {
    let mut builder =
        HashSource::system(name).set(table.secret("secret")?.as_deref(), SystemBuilder::secret);
    for key in HashSource::systems().filter(|(other, _)| *other == name).flat_map(|(_, keys)| keys)
    {
        builder =
            builder.set(table.text_or_number(key)?, |builder, value| builder.setting(key, value));
    }
    table.built(builder.build())
}

fn recipe(table: &mut Table) -> Result<HashSource> {
    let (name, layout) = (table.text("name")?, table.text("layout")?);
    let builder = HashSource::recipe(
        name.as_deref().unwrap_or_default(),
        layout.as_deref().unwrap_or_default(),
    )
    .set(table.text("hash")?.as_deref(), RecipeBuilder::hash)
    .set(table.text("password")?.as_deref(), RecipeBuilder::password)
    .set(table.choice("salt_encoding", SALTS)?, RecipeBuilder::salt_encoding)
    .set(table.secret("secret")?.as_deref(), RecipeBuilder::secret)
    .set(table.text("proved")?.as_deref(), RecipeBuilder::proved);
    table.require("name", name)?;
    table.require("layout", layout)?;
    table.built(builder.build())
}

fn shiro(table: &mut Table) -> Result<HashSource> {
    const KEY: &str = "private_salt_base64";
    let Some(text) = secret_text(table, KEY)? else { return Ok(HashSource::shiro([])) };
    let salt = codec::from_base64(text.trim()).ok_or_else(|| table.error(KEY, "is not base64"))?;
    Ok(HashSource::shiro(&*salt))
}

fn firebase(table: &mut Table) -> Result<HashSource> {
    type Builder = FirebaseSourceBuilder;
    let builder = HashSource::firebase()
        .set(secret_text(table, "base64_signer_key")?.as_deref(), Builder::base64_signer_key)
        .set(table.text("base64_salt_separator")?.as_deref(), Builder::base64_salt_separator)
        .set(table.number("rounds")?, Builder::rounds)
        .set(table.number("mem_cost")?, Builder::mem_cost);
    table.built(builder.build())
}

fn digest(table: &mut Table) -> Result<HashSource> {
    type Order = fn(DigestSourceBuilder, SaltEncoding) -> DigestSourceBuilder;
    let orders: [(&str, Order); 2] = [
        ("salt-first", DigestSourceBuilder::salt_first),
        ("salt-last", DigestSourceBuilder::salt_last),
    ];
    let algorithm = table.choice("digest", DIGESTS)?;
    let (order, salt) = (table.choice("order", &orders)?, table.choice("salt_encoding", SALTS)?);
    let (iterations, encoding) =
        (table.number("iterations")?, table.choice("encoding", ENCODINGS)?);

    let mut builder = HashSource::digest(table.require("digest", algorithm)?)
        .set(iterations, DigestSourceBuilder::iterations)
        .set(encoding, DigestSourceBuilder::encoding);
    // A salt needs both, as neither can be guessed.
    if order.is_some() || salt.is_some() {
        builder = table.require("order", order)?(builder, table.require("salt_encoding", salt)?);
    }
    table.built(builder.build())
}

fn secret_text(table: &mut Table, key: &'static str) -> Result<Option<SecretText>> {
    Ok(table.secret(key)?.and_then(|secret| SecretText::from_utf8(secret.into_vec())))
}
