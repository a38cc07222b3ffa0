//! What to advise when a column is not as it was described, in the words of the flags or of the settings.

use anyhow::anyhow;

use super::Goal;
use crate::cli::terminal::paste::Command;
use crate::columns::context::Context;
use crate::columns::declaration::{Declaration, Form, OldForm};
use crate::columns::old_scheme::Ambiguity;

pub struct Remedies {
    /// These two begin an error about a column that the table lacks.
    pub index_column: &'static str,
    pub placeholder: &'static str,
    pub misbound: &'static str,
    pub keyring: &'static str,
    pub text_scheme: &'static str,
    pub binary_scheme: &'static str,
    pub index: &'static str,
    /// These take the place of the library's errors, which speak of settings.
    lookalike: Option<&'static str>,
    unknown: Option<&'static str>,
}

const FLAGS: Remedies = Remedies {
    index_column: "--index-column",
    placeholder: "beside {id}, a context's only placeholders are the names of columns",
    misbound: "check --context and --id-column, and that the key is AES-GCM",
    keyring: "check --keyring and --context",
    text_scheme: "check the password, the salt and --scheme, or give --binary-plaintext",
    binary_scheme: "with --binary-plaintext, it must open every value",
    index: "check --index-key, --field, --trim and --lowercase against the service",
    lookalike: Some(
        "it looks encrypted already: check --keyring and --scheme, or if it is plain, give --take-lookalikes",
    ),
    unknown: Some("no key of the keyring opens it: check the keyring, or give its --scheme"),
};

const SETTINGS: Remedies = Remedies {
    index_column: "`index`",
    placeholder: "`id` or `tenant`",
    misbound: "it is damaged or another row's, or was written under another name or `id`",
    keyring: "check that these are the service's settings and keys, and the column's name, `id` and `tenant`",
    text_scheme: "check `was` and `type`",
    binary_scheme: "with the `type` \"bytes\", it must open every value",
    index: "check the index's `column`, `key` and `form`. A new key or form needs a second index",
    lookalike: None,
    unknown: None,
};

impl Remedies {
    pub fn of(goal: &Goal) -> &'static Self {
        if goal.is_declared { &SETTINGS } else { &FLAGS }
    }

    pub(super) fn explain(
        &self,
        form: Form,
        declaration: &Declaration,
        error: crate::Error,
    ) -> anyhow::Error {
        let own = match (form, &declaration.old_form) {
            (Form::Lookalike, _) => self.lookalike,
            (Form::Unknown, OldForm::None) => self.unknown,
            _ => None,
        };
        own.map_or_else(|| error.into(), |advice| anyhow!(advice))
    }
}

pub(super) fn ambiguity(ambiguity: Ambiguity) -> &'static str {
    match ambiguity {
        Ambiguity::MayLackIv => {
            "it also reads as text without an IV, and would then lose its first 16 bytes, so its plaintext is \
             only assumed: see whether it is of the scheme queryable"
        }
        Ambiguity::MayHaveIv => {
            "it also reads as text with an IV, and would then gain 16 bytes of noise, so its plaintext is only \
             assumed: see whether it is of the scheme standard or cbc"
        }
        Ambiguity::ControlCharacters => {
            "it decrypts to text with control characters, as another key's value may, so its plaintext is only \
             assumed"
        }
    }
}

/// What to do about a value that opens only with the zeros that `context` has.
pub(super) fn advice_on_zeros(context: &Context) -> String {
    let command = Command::new("reencrypt").option("--old-context", [context.to_string()]);
    format!(
        "its context has the zeros of a ZEROFILL column: move it with `{command}`, or if your service spells \
         the zeros too, give that template as --context, or the like as `id`"
    )
}
