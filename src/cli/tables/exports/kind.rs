//! Tells a file's kind by how it begins. Kinds that are not read are named too, with a remedy.

use crate::cli::tables::rows::names::is_for_passwords;

/// How many bytes [`Kind::of_binary`] needs.
pub const MAGIC_LENGTH: usize = 512;

#[derive(Clone, Copy)]
pub enum Kind {
    /// CSV, TSV, a database shell's table, htpasswd, shadow, or one hash a line.
    Delimited,
    Json,
    Ldif,
    Sql,
    Sqlite,
    /// A kind that is known, and not read.
    Unsupported {
        name: &'static str,
        remedy: &'static str,
    },
}

const AS_CSV: &str = "export the table as CSV";
const AS_JSON: &str = "export the table as JSON or CSV";
const FROM_SHELL: &str = "export the table as CSV, with `psql --csv` or `sqlite3 -csv -header`, \
                          or as TSV, with `mysql --batch`";
const RESTORE: &str = "turn it into SQL with `pg_restore --file - FILE`";

impl Kind {
    /// Knows binary files by their magic numbers, and gives `None` for what may be text.
    pub fn of_binary(head: &[u8]) -> Option<Self> {
        let has =
            |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
        let starts = |mark: &[u8]| has(0, mark);
        let (name, remedy) = match () {
            () if starts(b"SQLite format 3\0") => return Some(Self::Sqlite),
            () if starts(b"PK\x03\x04") || starts(b"\xd0\xcf\x11\xe0") => {
                ("a spreadsheet or an archive", "export it as CSV")
            }
            () if starts(b"PGDMP") => ("PostgreSQL's custom dump", RESTORE),
            () if starts(b"toc.dat\0") => ("PostgreSQL's tar dump", RESTORE),
            () if starts(b"PGCOPY\n") => ("PostgreSQL's binary COPY", AS_CSV),
            () if has(257, b"ustar\0") || has(257, b"ustar  \0") => ("a tar archive", "unpack it"),
            () if starts(b"7z\xbc\xaf") || starts(b"Rar!\x1a") => ("an archive", "unpack it"),
            () if starts(b"\x1f\x8b") => ("compressed twice", "pipe it through zcat"),
            () if starts(b"\x28\xb5\x2f\xfd") => ("Zstandard", "pipe it through zstdcat"),
            () if starts(b"\xfd7zXZ") => ("xz", "pipe it through xzcat"),
            () if starts(b"BZh") && has(4, b"1AY&SY") => ("bzip2", "pipe it through bzcat"),
            () if starts(b"\x04\x22\x4d\x18") => ("LZ4", "pipe it through lz4cat"),
            () if starts(b"PAR1\x15") => ("Parquet", AS_CSV),
            () if starts(b"Obj\x01") => ("Avro", AS_CSV),
            () if starts(b"%PDF-") => ("a PDF document", AS_CSV),
            () if has(4, b"Standard Jet") || has(4, b"Standard ACE") => {
                ("an Access database", AS_CSV)
            }
            () if has(5, b"_id\0") || starts(b"\x6d\xe2\x99\x81") => {
                ("MongoDB's BSON", "export the collection as JSON, with mongoexport")
            }
            () if starts(b"\xff\xfe\0\0") || starts(b"\0\0\xfe\xff") => {
                ("UTF-32", "save it as UTF-8")
            }
            () => return None,
        };
        Some(Self::Unsupported { name, remedy })
    }

    pub fn of_text(head: &[u8]) -> Self {
        let head = String::from_utf8_lossy(head);
        let head = head.trim_start();
        let lines = || head.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
        let is_comment = |line: &&str| line.starts_with(['#', ' ']) || line.starts_with("--");
        let is_remark =
            |line: &&str| ["#", "--"].iter().any(|mark| line.trim_start().starts_with(mark));
        let first = lines().next().unwrap_or_default().trim_end();
        let first_statement = lines().find(|line| !is_comment(line)).unwrap_or_default();
        let near_top = |test: fn(&str) -> bool| lines().take(3).any(test);
        let (name, remedy) = match () {
            () if is_json(head) => return Self::Json,
            () if first.starts_with("```") => ("a Markdown code block", "remove its ``` lines"),
            () if is_commented_json(head) => ("JSON with comments", "remove them"),
            () if is_ldif(first_statement) => return Self::Ldif,
            () if is_sql(first)
                || is_sql(first_statement)
                || is_typed_sql(lines().filter(|line| !is_remark(line)).map(str::trim_start)) =>
            {
                return Self::Sql;
            }
            () if near_top(|line| line.starts_with("-[ RECORD ")) => {
                ("psql's expanded display", FROM_SHELL)
            }
            () if near_top(|line| line.starts_with("***") && line.contains(" 1. row ")) => {
                ("MySQL's vertical display", FROM_SHELL)
            }
            () if near_top(|line| line.contains("──") && line.contains(['┬', '┼'])) => {
                ("a table drawn with box characters", FROM_SHELL)
            }
            () if near_top(is_spaced_rule) => ("a table laid out with spaces", FROM_SHELL),
            () if lines().take(2).filter(|line| is_assignment(line)).count() == 2 => {
                ("a display with one field a line", FROM_SHELL)
            }
            () if first.starts_with("<?xml") || first.starts_with('<') && first.ends_with('>') => {
                ("XML or HTML", AS_CSV)
            }
            () if first == "---" || is_yaml(lines().filter(|line| !line.starts_with('#'))) => {
                ("YAML", AS_JSON)
            }
            () if near_top(is_property) => ("a properties file", AS_JSON),
            () => return Self::Delimited,
        };
        Self::Unsupported { name, remedy }
    }
}

/// A brace alone is not enough, as `{bcrypt}…` begins with one too.
fn is_json(head: &str) -> bool {
    let after = |bracket| head.strip_prefix(bracket).map(str::trim_start);
    after('{').is_some_and(|rest| rest.starts_with(['"', '}']))
        || after('[').is_some_and(|rest| rest.starts_with(['{', '[', '"', ']']))
}

fn is_commented_json(head: &str) -> bool {
    let is_comment = |line: &&str| ["//", "/*", "#"].iter().any(|mark| line.starts_with(mark));
    is_json(head.lines().skip_while(is_comment).take(3).collect::<String>().trim_start())
}

fn is_ldif(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    ["dn: ", "dn:: ", "dn:uid=", "dn:cn=", "version: 1"].iter().any(|start| line.starts_with(start))
}

fn is_sql(line: &str) -> bool {
    const SURE: &[&str] = &[
        "/*",
        "\\restrict ",
        "\\connect ",
        "begin;",
        "begin transaction",
        "create table ",
        "drop table ",
        "insert ignore ",
        "insert into ",
        "insert or ",
        "lock tables ",
        "pragma ",
        "replace into ",
        "start transaction",
    ];
    // These count only in capitals, as a title may begin with the same words.
    const CAPITALS: &[&str] =
        &["ALTER ", "CREATE ", "DELETE ", "DROP ", "SET ", "TRUNCATE ", "USE "];
    let lower = line.to_ascii_lowercase();
    SURE.iter().any(|start| lower.starts_with(start))
        || CAPITALS.iter().any(|start| line.starts_with(start))
        || lower.starts_with("copy ") && lower.contains(" from stdin")
}

/// Whether an `INSERT` begins a line below a statement or a title. Below a row of a table, it would
/// be a cell's text.
fn is_typed_sql<'a>(mut lines: impl Iterator<Item = &'a str> + Clone) -> bool {
    const KEYWORDS: &str = "alter begin bulk call connect create declare delete do drop exec grant if insert load merge \
                            replace select set source truncate update upsert use with";
    const INSERTS: &[&str] = &[
        "insert into",
        "insert [",
        "insert `",
        "insert ignore",
        "insert all",
        "merge into",
        "replace into",
        "upsert into",
    ];
    let first =
        lines.clone().find(|line| line.trim() != ";").unwrap_or_default().to_ascii_lowercase();
    let word = first.split_once(char::is_whitespace).map_or(&*first, |(word, _)| word);
    let is_statement = KEYWORDS.split(' ').any(|keyword| keyword == word)
        || first.starts_with('\\')
        || !first
            .trim_end()
            .strip_suffix(';')
            .unwrap_or(&first)
            .contains([',', ';', '\t', '|', ':']);
    is_statement
        && lines.any(|line| {
            let line = line.to_ascii_lowercase();
            let starts = |statement: &str| {
                INSERTS.iter().any(|start| statement.trim_start().starts_with(start))
            };
            line.split(';').any(starts) || line.starts_with("insert ") && line.contains(" values")
        })
}

/// YAML shows as a list of entries, a key with more under it, or a key that is named for passwords.
/// In htpasswd, a user's name stands before the colon.
fn is_yaml<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let key = |line: &'a str| {
        let line = line.trim_start().trim_start_matches("- ").trim_end();
        let key = line.split_once(": ").map(|(key, _)| key).or(line.strip_suffix(':'))?;
        key.chars().all(|c| c.is_alphanumeric() || "_-.\"'".contains(c)).then_some(key)
    };
    let top: Vec<_> = lines.take(20).collect();
    match top[..] {
        [first, ..] if first.starts_with("- ") && first.contains(": ") => true,
        [first, next, ..] if first.trim_end().ends_with(':') && next.starts_with([' ', '-']) => {
            key(first).is_some() && (key(next).is_some() || next.trim_start().starts_with("- "))
        }
        _ => top.iter().map_while(|line| key(line)).any(is_for_passwords),
    }
}

/// Whether the line is like `spring.security.user.password=…`.
fn is_property(line: &str) -> bool {
    let is_key = |key: &str| {
        key.matches('.').count() > 1
            && key.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    line.split_once('=').is_some_and(|(key, _)| is_key(key.trim_end()))
}

/// Whether the line is the `--  ------` under the header in SQLite's column mode, sqlcmd and
/// SQL*Plus.
fn is_spaced_rule(line: &str) -> bool {
    line.bytes().all(|byte| b"- ".contains(&byte)) && line.split_whitespace().count() > 1
}

/// Whether the line is like the `id = 1` of SQLite's line mode.
fn is_assignment(line: &str) -> bool {
    let is_name = |name: &str| name.trim().chars().all(|c| c.is_alphanumeric() || c == '_');
    line.split_once(" = ").is_some_and(|(name, _)| is_name(name))
}
