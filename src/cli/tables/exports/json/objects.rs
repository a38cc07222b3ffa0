//! Cuts a stream of JSON into the objects that are its rows, for `serde_json` to parse one by one.
//!
//! `serde_json` cannot hand over a list's items from inside a document one at a time, with their lines.

use std::io;

use serde::de::IgnoredAny;

use crate::cli::tables::exports::input::{Input, MAX_LENGTH, at_line};
use crate::cli::tables::rows::json::Members;
use crate::cli::tables::rows::names::{self, HASH_NAMES, key};

/// What a file that is one object may call its list of rows, besides `users`.
const OTHER_LISTS: &[&str] = &["accounts", "data", "items", "records", "results", "rows"];

/// How many objects may stand between a file's own and its list of rows.
const MAX_DEPTH: usize = 8;

pub struct Objects<'a> {
    input: Input<'a>,
    /// The arrays and objects that the next byte is inside of, the innermost last.
    open: Vec<Open>,
    /// Whether the innermost array or object has had no item yet.
    is_first: bool,
    is_one_object: bool,
    /// phpMyAdmin writes a list of objects that describe the export, and puts a table's rows in
    /// one's `data`.
    is_phpmyadmin: bool,
    /// Whether a row has been read, so that a long object is known to be a row too.
    has_rows: bool,
    named_list: Option<String>,
    /// The list that rows have come from.
    list: Option<String>,
    /// The joined names of the members that lead to that list.
    path: Option<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Open {
    Array,
    /// An object that holds a list of rows, such as Keycloak's realm.
    Holder,
}

impl<'a> Objects<'a> {
    pub fn new(head: &[u8], input: Input<'a>, named_list: Option<&str>) -> Self {
        let mut values = serde_json::Deserializer::from_slice(head).into_iter::<IgnoredAny>();
        let has_second =
            values.next().is_some_and(|first| first.is_ok()) && values.next().is_some();
        Self {
            input,
            open: Vec::new(),
            is_first: true,
            is_one_object: head.trim_ascii_start().starts_with(b"{") && !has_second,
            is_phpmyadmin: head
                .iter()
                .filter(|byte| !byte.is_ascii_whitespace())
                .take(17)
                .eq(br#"[{"type":"header""#),
            has_rows: false,
            named_list: named_list.map(str::to_owned),
            list: None,
            path: None,
        }
    }

    /// Gives the next row's line and text. The text is cut once it is over [`MAX_LENGTH`].
    pub fn next(&mut self) -> io::Result<Option<(u64, Vec<u8>)>> {
        loop {
            self.input.skip_space()?;
            match self.open.last() {
                None if self.input.peek()?.is_none() => return Ok(None),
                None if self.input.take(b'[')? => {
                    self.open.push(Open::Array);
                    self.is_first = true;
                    continue;
                }
                None => {}
                Some(Open::Array) if self.input.take(b']')? => {
                    self.open.pop();
                    self.is_first = false;
                    continue;
                }
                Some(Open::Array) => self.separator()?,
                Some(Open::Holder) => {
                    self.open.pop();
                    self.members(true, &[])?;
                    continue;
                }
            }
            if let Some(object) = self.object()? {
                return Ok(Some(object));
            }
        }
    }

    /// Whether the last object came from a list inside another.
    pub fn is_in_named_list(&self) -> bool {
        self.open.contains(&Open::Holder)
    }

    /// Reads an object as a row, or gives `None` if it turns out to hold the rows or to stand
    /// beside them.
    fn object(&mut self) -> io::Result<Option<(u64, Vec<u8>)>> {
        let line = self.input.line;
        if self.input.peek()?.is_some_and(|byte| byte != b'{') {
            return Err(at_line(line, "is not valid here: each row must be a JSON object"));
        }
        self.expect(b'{')?;
        self.is_first = true;
        let Some(bytes) = self.members(false, &[])? else { return Ok(None) };
        if self.is_phpmyadmin && !self.is_in_named_list() {
            return Ok(None);
        }
        if bytes.len() > MAX_LENGTH && !self.has_rows {
            let problem = "starts an object of over 1 MiB: if the rows are in a list inside it, \
                           name that list with --table";
            return Err(at_line(line, problem));
        }
        self.has_rows = true;
        Ok(Some((line, bytes)))
    }

    /// Reads to the end of an object and gives its text, or stops inside its list of rows and gives
    /// `None`. `path` has the names of the members that lead to the object.
    fn members(&mut self, is_holder: bool, path: &[&[u8]]) -> io::Result<Option<Vec<u8>>> {
        let may_hold_rows = !self.is_in_named_list();
        let mut text = Vec::with_capacity(256);
        text.push(b'{');
        let (mut name, mut has_password) = (Vec::new(), false);
        loop {
            self.input.take_while(&mut text, |byte| byte.is_ascii_whitespace())?;
            if self.input.take(b'}')? {
                self.check_holder(is_holder && has_password)?;
                self.is_first = false;
                text.push(b'}');
                return Ok(Some(text));
            }
            if !std::mem::take(&mut self.is_first) {
                self.expect(b',')?;
                keep(&mut text, b",");
            }
            name.clear();
            self.value(&mut name, 0)?;
            self.expect(b':')?;
            has_password |= name.windows(8).any(|word| word.eq_ignore_ascii_case(b"password"))
                && HASH_NAMES.contains(&&*key(&String::from_utf8_lossy(&name)));
            keep(&mut text, &name);
            keep(&mut text, b":");
            self.input.take_while(&mut text, |byte| byte.is_ascii_whitespace())?;

            if may_hold_rows && self.may_lead_to_list(&name, path.len()) && self.input.take(b'{')? {
                self.is_first = true;
                let Some(inner) = self.members(false, &[path, &[name.trim_ascii()]].concat())?
                else {
                    self.check_holder(has_password)?;
                    // The rest of this object comes after the list and its holder.
                    self.open.insert(self.open.len() - 1, Open::Holder);
                    return Ok(None);
                };
                keep(&mut text, &inner);
                continue;
            }
            let is_array = self.input.take(b'[')?;
            if is_array {
                keep(&mut text, b"[");
                self.input.take_while(&mut text, |byte| byte.is_ascii_whitespace())?;
                if may_hold_rows
                    && self.input.peek()? == Some(b'{')
                    && self.is_list(&name, &text)?
                {
                    self.check_holder(has_password)?;
                    if *self.path.get_or_insert_with(|| path.concat()) != path.concat() {
                        let problem =
                            "has a second list of that name, in another object: export only one";
                        return Err(at_line(self.input.line, problem));
                    }
                    self.open.extend([Open::Holder, Open::Array]);
                    self.is_first = true;
                    return Ok(None);
                }
            }
            self.value(&mut text, u64::from(is_array))?;
        }
    }

    /// Adds a name or a value to `text`, starting `depth` brackets inside it.
    fn value(&mut self, text: &mut Vec<u8>, mut depth: u64) -> io::Result<()> {
        let (mut in_string, mut escaped) = (false, false);
        self.input.take_while(text, |byte| {
            match byte {
                b'\n' if in_string => return false,
                _ if escaped => escaped = false,
                b'\\' if in_string => escaped = true,
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b',' | b':' | b'}' | b']' if depth == 0 => return false,
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth -= 1,
                _ => {}
            }
            true
        })?;
        if in_string { Err(self.unexpected()) } else { Ok(()) }
    }

    /// Whether to look for the rows inside the member with this quoted name. Spring Data REST's are in `_embedded`.
    fn may_lead_to_list(&self, name: &[u8], depth: usize) -> bool {
        self.is_one_object
            && depth < MAX_DEPTH
            && (self.named_list.is_some() || name.trim_ascii() == br#""_embedded""#)
    }

    /// Whether the list with the quoted name `name` holds the rows. `start` is its object, up to its bracket.
    fn is_list(&mut self, name: &[u8], start: &[u8]) -> io::Result<bool> {
        let mut name: String = serde_json::from_slice(name).unwrap_or_default();
        if self.is_phpmyadmin {
            let holder = String::from_utf8_lossy(start) + "]}";
            name =
                Members::parse(&holder).ok().and_then(|holder| holder.text("name")).unwrap_or(name);
        }
        if let Some(named) = &self.named_list {
            return Ok(name == *named);
        }
        let list = match key(&name) {
            // Keycloak keeps the users from another directory in a second list.
            list if list == "users" || list == "federatedusers" => "users".to_owned(),
            _ if self.is_phpmyadmin => name,
            list if self.is_one_object && OTHER_LISTS.contains(&&*list) => name,
            _ => return Ok(false),
        };
        match self.list.replace(list.clone()) {
            Some(earlier) if earlier != list => Err(io::Error::other(format!(
                "the rows may be in {} or {}: name one with --table",
                names::table(&earlier),
                names::table(&list)
            ))),
            _ => Ok(true),
        }
    }

    /// An object with a password of its own may be a row itself, so its list is not taken unasked.
    fn check_holder(&self, has_password: bool) -> io::Result<()> {
        let problem = "is in an object with both a password and a list of rows: name the list with \
                       --table, or export without it";
        match has_password && self.named_list.is_none() {
            true => Err(at_line(self.input.line, problem)),
            false => Ok(()),
        }
    }

    fn separator(&mut self) -> io::Result<()> {
        if !std::mem::take(&mut self.is_first) {
            self.expect(b',')?;
        }
        self.input.skip_space()
    }

    fn expect(&mut self, byte: u8) -> io::Result<()> {
        if self.input.take(byte)? { Ok(()) } else { Err(self.unexpected()) }
    }

    fn unexpected(&mut self) -> io::Error {
        match self.input.peek() {
            Ok(Some(_)) => at_line(self.input.line, "is not valid JSON"),
            Ok(None) => {
                at_line(self.input.line, "ends in the middle of JSON: the file is cut short")
            }
            Err(error) => error,
        }
    }
}

fn keep(text: &mut Vec<u8>, bytes: &[u8]) {
    if text.len() <= MAX_LENGTH {
        text.extend_from_slice(bytes);
    }
}
