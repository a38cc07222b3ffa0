//! A context with a place for each row's id.

use crate::terminal::Result;

const ID: &str = "{id}";

pub struct Context(String);

impl Context {
    /// A misspelt `{id}` would bind every value to a text that the service never gives.
    pub fn parse(template: &str) -> Result<Self> {
        let rest = template.replace(ID, "");
        let is_name = |text: &str| text.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        let mut braced = rest.split('{').skip(1).filter_map(|part| part.split_once('}'));
        if braced.any(|(inside, _)| is_name(inside)) {
            return Err(
                "a context's only placeholder is {id}, whatever the id column is called".into()
            );
        }
        Ok(Self(template.to_owned()))
    }

    pub fn of(&self, id: &str) -> String {
        self.0.replace(ID, id)
    }
}
