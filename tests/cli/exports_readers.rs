//! The rules of each kind of export. Sealing changes every row, so its output shows what was read.

use crate::exports::seal;
use crate::shell::{Run, Shell};

const M: &str = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";

/// `<M>` stands for a hash, and `<X>` for its hex.
pub fn expand(text: &str) -> String {
    text.replace("<M>", M).replace("<X>", &const_hex::encode(M))
}

/// Seals `table`, and gives the run with `id=old` for each row. `options` begins with the id
/// column.
pub fn read(table: &str, options: &str) -> (Run, String) {
    let (run, changes) = seal(&Shell::new(), expand(table), &format!("--id-column {options}"));
    let rows: Vec<_> = changes.iter().map(|[id, old, _]| format!("{id}={old}")).collect();
    (run, rows.join(" ").replace(M, "<M>"))
}

#[track_caller]
fn gives(table: &str, options: &str, expected: &str) {
    let (run, rows) = read(table, options);
    assert_eq!((run.code, rows.as_str()), (0, expected), "{}", run.stderr);
}

/// Only the row `1=<M>` is changed, and another is reported with `words`.
#[track_caller]
fn reports(table: &str, options: &str, words: &str) {
    let (run, rows) = read(table, options);
    assert_eq!((run.code, rows.as_str()), (1, "1=<M>"), "{}", run.stderr);
    assert!(run.stderr.contains(words), "{}", run.stderr);
}

#[track_caller]
fn refuses(table: &str, options: &str, words: &str) {
    read(table, options).0.fails(words);
}

#[test]
fn backslashes_are_read_as_the_file_shows() {
    gives("id\tpw\na\\\\b\t<M>\nc\t\\N\n", "id", "a\\b=<M>");
    gives("id\tpw\na\\\\b\t<M>\nCORP\\user\t<M>\n", "id", "a\\\\b=<M> CORP\\user=<M>");
    gives("id,pw\nCORP\\tom,{noop}a\\\\b\n", "id", "CORP\\tom={noop}a\\\\b");
    gives("1,\"<M>\"\n2,\"{noop}a\\\",b\"\n3,\"<M>\"\n", "1", "1=<M> 2={noop}a\",b 3=<M>");
    gives("a\\\tb\t<M>\nc\\\nd\t<M>\ne\t\\N\n", "1", "a\tb=<M> c\nd=<M>");
    // Backslashes do not matter in a column that is not used.
    gives("id\tnote\tpw\n1\ta\\tb\t<M>\n", "id", "1=<M>");
}

#[test]
fn an_ambiguous_backslash_takes_a_flag() {
    for (table, id) in [
        ("id\tpw\n1\t<M>\nCORP\\tom\t<M>\n", "id"),
        ("1,<M>,\\N\nCORP\\tom,<M>,\n", "1"),
        ("INSERT INTO t (id, pw) VALUES (1, '<M>'), ('CORP\\tom', '<M>');", "id"),
    ] {
        let (run, rows) = read(table, id);
        assert!(run.code == 1 && rows == "1=<M>" && run.stderr.contains("--escapes"), "{table}");
        gives(table, &format!("{id} --escapes none"), "1=<M> CORP\\tom=<M>");
        gives(table, &format!("{id} --escapes backslash"), "1=<M> CORP\tom=<M>");
    }
    reports("id\tn\tpw\n1\t\"a\"\"b\"\t<M>\nc\\\\d\te\\tf\t<M>\n", "id", "--escapes");
    reports("id,pw\n1,<M>\n2,{noop}a\\\\b\n3,NULL\n", "id", "--escapes");
    refuses("INSERT INTO t (id, pw) VALUES ('a\\', '<M>');", "id", "--escapes");
    reports("id\tpw\n1\t<M>\nCORP\\user\t<M>\n", "id --escapes backslash", "no escape");
}

#[test]
fn quotes_are_never_dropped_on_a_guess() {
    reports("id,pw\n1,<M>\n\"Ace\" Smith,<M>\n", "id", "quote");
    gives("id\tpw\n\"Ace\t<M>\nb\t<M>\n", "id", "\"Ace=<M> b=<M>");
    gives("id\tpw\n\"a\"\"b\"\t<M>\n", "id", "a\"b=<M>");
    gives("id,pw\r\n\"a\r\nb\",<M>\r\n", "id", "a\r\nb=<M>");
    reports("id,pw\n1,<M>\n\"Ace\" \"Smith\",<M>\n", "id", "quote");
    reports("id,pw\n1,<M>\n\"Ace\" ,<M>\n", "id", "quote");
    gives("id,name,pw\n1,\"Ace\" Smith,\"<M>\"  \n\"\"\"\",\"\",\"<M>\"", "id", "1=<M> \"=<M>");
    reports("1\t<M>\n2\t\\N\n3\t{noop}a\\\n", "1 --escapes backslash", "no escape");
    let copy = "1\t<M>\n\"Ace\"\t<M>\n3\t\\N\n";
    reports(copy, "1", "--escapes");
    gives(copy, "1 --escapes backslash", "1=<M> \"Ace\"=<M>");
}

#[test]
fn psql_wraps_a_value_with_line_breaks() {
    gives(
        " id |    pw    \n----+----------\n a +| {noop}b +\n c  | d\n e  | {noop}+\n",
        "id",
        "a\nc={noop}b\nd e={noop}+",
    );
}

#[test]
fn hex_from_binary_columns() {
    gives("id,pw\n1,\\x<X>\n2,0x<X>0000\n3,<X>\n4,\\x\n", "id", "1=<M> 2=<M>\0\0 3=<M>");
    gives("1\t\\\\x<X>\n", "1", "1=<M>");
    assert!(read("id,pw\n1,0x<X>\n", "id").0.stderr.contains("decoded"));
    reports("id,pw\n1,<M>\n2,\\xff00ff\n", "id", "binary");
}

#[test]
fn json_rows_are_found_wherever_exports_put_them() {
    let rows = r#"{"id": 1, "a": {"password": "<M>"}}, {"a": {"password": "<M>"}, "id": "2"}"#;
    for (table, options) in [
        (format!("[{rows}]"), "id"),
        (rows.replace("}, {", "}\n\n{"), "id --column a.password"),
        (rows.replace("}, {", "}\n\u{feff}{"), "id --column password"),
        (format!(r#"{{"clients": [{{"id": 3}}], "users": [{rows}], "n": [2]}}"#), "id"),
        (format!(r#"[{{"realm": "a", "users": [{rows}]}}]"#), "id"),
        (format!(r#"{{"RECORDS": [{rows}]}}"#), "id"),
        (format!(r#"{{"staff": [{rows}], "users": [{{"id": 3}}]}}"#), "id --table staff"),
        (
            format!(
                r#"{{"_links": {{"a": {{}}}}, "_embedded": {{"users": [{rows}]}}, "page": {{"size": 2}}}}"#
            ),
            "id",
        ),
        (
            format!(r#"{{"page": {{}}, "_embedded": {{"users": [{rows}], "b": 1}}, "c": 1}}"#),
            "id --table users",
        ),
        (
            format!(r#"{{"data": {{"team": {{"n": {{}}, "staff": [{rows}]}}, "b": 1}}}}"#),
            "id --table staff",
        ),
    ] {
        gives(&table, options, "1=<M> 2=<M>");
    }
    gives(r#"{"id": 123456789012345678901234, "pw": "<M>"}"#, "id", "123456789012345678901234=<M>");
    let mongo = r#"{"_id": {"$oid": "65a"}, "pw": {"$binary": {"base64": "e25vb3B9YQ=="}}}"#;
    gives(mongo, "_id", "65a={noop}a");

    let django = r#"[{"model": "auth.group", "pk": 1, "fields": {"name": "a"}},
        {"model": "auth.user", "pk": 1, "fields": {"password": "<M>"}}"#;
    gives(&format!("{django}]"), "pk", "1=<M>");
    let two = format!(r#"{django}, {{"model": "a.b", "pk": 2, "fields": {{"password": "<M>"}}}}]"#);
    refuses(&two, "pk", "--table");
    gives(&two, "pk --table a.b", "2=<M>");
}

#[test]
fn doubtful_json() {
    let first = "{\"id\": 1, \"pw\": \"<M>\"}\n";
    reports(&format!(r#"{first}{{"id": 2, "pw": "<M>", "pw": "<M>"}}"#), "id", "several values");
    reports(&format!(r#"{first}{{"id": "\ud800", "pw": "<M>"}}"#), "id", "half of a character");
    refuses(&format!("{first}{{\"id\": 2, \"pw\": <M>}}\n"), "id", "line 2 is not valid JSON");
    refuses(&format!("{first}{{\"id\": 2, \"pw\": \"<M>\n{first}"), "id", "line 2 is not valid");
    refuses(r#"[["id", "pw"], [1, "<M>"]]"#, "id", "must be a JSON object");
    refuses(r#"{"password": "<M>", "users": [{"id": 1, "pw": "<M>"}]}"#, "id", "--table");
    refuses(first, "id --table users", "no list");
    refuses(
        &format!(r#"{{"a": {{"users": [{first}]}}, "users": [{first}]}}"#),
        "id --table users",
        "second list",
    );
    let late = format!(r#"{}{{"id": 2, "password": "<M>"}}"#, first.repeat(2001));
    refuses(&late, "id", "\"pw\" or \"password\"");
}

#[test]
fn ldif() {
    let table = "version: 1\n# a comment\n that goes on\n\ndn: ou=a\nobjectClass: organizationalUnit\n\n\
        dn:: dWlkPVpvw6s=\nuserPassword: {MD5}5f4dcc3b5aa7\n 65d61d8327deb882cf99\n\n\
        dn: uid=b\nmail: a\nmail: b\nUSERPASSWORD;binary:: e25vb3B9YQ==\n\nsearch: 2\nresult: 0 Success\n";
    gives(table, "dn", "uid=Zoë=<M> uid=b={noop}a");
    assert_eq!(Shell::new().run("audit - --json", table).json()["rows"], 2);

    let first = "dn: 1\nuserPassword: <M>\n\n";
    reports(&format!("{first}dn: 2\nuserPassword: <M>\nuserPassword: <M>\n"), "dn", "several");
    reports(&format!("{first}dn: 2\nuserPassword:< file:other\n"), "dn", "another file");
    refuses(&format!("{first}dn: 2\nchangetype: delete\n"), "dn", "is a change");
    refuses(&format!("{first}result: 4 Size limit exceeded\n"), "dn", "entries are missing");
}

#[test]
fn sql_dumps() {
    let planted = "INSERT INTO users VALUES (9, '<M>');";
    let rows = "INSERT INTO users VALUES (1, '<M>'), (2, '<M>');";
    let create = "CREATE TABLE users (id numeric(9, 0), password text, CHECK (id > 0));";
    for other in [
        format!("-- {planted}\n/* {planted} */"),
        format!("CREATE FUNCTION f() RETURNS void AS $f$ BEGIN NULL; {planted} END $f$;"),
        format!("CREATE TRIGGER t AFTER DELETE ON a BEGIN SELECT 1; {planted} END;"),
        format!("DELIMITER ;;\nCREATE PROCEDURE p() BEGIN SELECT 1; {planted} END ;;\nDELIMITER ;"),
        format!("COPY notes (id, note) FROM stdin;\n1\t'; {planted}\n\\."),
    ] {
        gives(&format!("{create}\n{other}\n{rows}"), "id", "1=<M> 2=<M>");
    }
    gives(rows, "1", "1=<M> 2=<M>");
    gives(
        "INSERT INTO a.\"t\" (id, pw) VALUES (-1, E'{noop}\\\\'::text) ON CONFLICT DO NOTHING;\n\
         INSERT INTO a.t (pw, at, id) VALUES (X'<X>', now(), unistr('\\u000a'));",
        "id --table T --escapes none",
        "-1={noop}\\ \n=<M>",
    );
    gives(
        "CREATE TABLE `t` (`id` binary(2), `pw` blob, KEY `a` (`id`));\n\
         INSERT INTO `t` VALUES (0xff00,_binary '<M>\\0'),('a\\'',0x<X>);",
        "id",
        "0xff00=<M>\0 a'=<M>",
    );

    reports(
        &format!("{create} INSERT INTO users VALUES (1, '<M>'), (2, md5('a'));"),
        "id",
        "expression",
    );
    reports(
        &format!("{create} INSERT INTO users VALUES (1, '<M>'), (2, '<M>', 3);"),
        "id",
        "columns",
    );
    refuses(&format!("{create} INSERT INTO users SELECT * FROM old;"), "id", "without VALUES");
    refuses(&format!("{create} {rows}"), "id --table user", "the tables are \"users\"");
    refuses(&format!("{create} {rows} INSERT INTO b VALUES ('<M>');"), "id", "\"users\" or \"b\"");
    refuses(
        &format!("USE a; {rows} USE b; {rows}"),
        "1 --table users",
        "\"a.users\" or \"b.users\"",
    );
}

#[test]
fn one_line_of_json_or_sql_has_no_limit() {
    let rows = |row: &str| vec![expand(row); 30_000].join(",");
    for table in [
        format!("[{}]", rows(r#"{"id":1,"pw":"<M>"}"#)),
        format!("INSERT INTO t VALUES {};", rows("(1,'<M>')")),
    ] {
        assert!(table.len() > 1 << 20);
        assert_eq!(Shell::new().run("audit - --json", table).json()["weak"], 30_000);
    }
}

#[test]
fn other_kinds_are_refused_by_name() {
    for (table, words) in [
        (&b"\x28\xb5\x2f\xfd"[..], "zstdcat"),
        (b"\xfd7zXZ\0", "xzcat"),
        (b"BZh91AY&SY", "bzcat"),
        (b"PGCOPY\n\xff", "binary COPY"),
        (b"PAR1\x15", "Parquet"),
        (b"\x16\0\0\0\x07_id\0", "mongoexport"),
        (b"<?xml version=\"1.0\"?>\n<a/>", "XML"),
        (b"- model: auth.user\n  pk: 1\n", "YAML"),
        (b"*** 1. row ***\nid: 1\n", "vertical"),
        (b"      id = 1\npassword = a\n", "one field a line"),
        (b"// users\n[\n{}]", "JSON with comments"),
        (b"```csv\nid,pw\n```", "Markdown"),
        (b"USE [app]\nGO\n", "SQL Server"),
    ] {
        Shell::new().run("audit -", table).fails(words);
    }
}

#[test]
fn typed_sql_is_read_wherever_its_statements_begin() {
    let (one, two) =
        ("INSERT INTO t (id, pw) VALUES (1, '<M>')", "INSERT INTO t (id, pw) VALUES (2, '<M>')");
    for table in [
        format!("use app\n{one} {two}"),
        format!("commit;\n{one};\nCOMMENT ON TABLE t IS 'Never insert into this by hand';\n{two} ON DUPLICATE KEY UPDATE a = VALUES(a);"),
        format!("\\echo One moment, please\n{one};\nCREATE TRIGGER a ON t AS BEGIN PRINT 'x' END;\n{two};"),
        format!("{one};\nCREATE FUNCTION f() AS 'x' LANGUAGE sql\n{}", two.replace("INSERT", "REPLACE")),
        format!("SET standard_conforming_strings = on;\nCREATE FOREIGN TABLE f () OPTIONS (\n delimiter ';'\n);\n{one};\n{two};"),
        format!("Our first users\n\n{one};\n{two}\n"),
        format!("  set names utf8; {one}; # it's the admin\n{two} # and a guest\n"),
        format!("{one};\nIF NOT EXISTS (SELECT 1 FROM t) {two};"),
        format!("{one};\nWITH new AS ({two} RETURNING id) SELECT 1;"),
        format!("{one};\nCREATE TRIGGER a AFTER\nINSERT ON t EXECUTE FUNCTION f()\n{two};"),
        format!("{one};\nGRANT SELECT,\nINSERT ON t TO app;\nUPDATE t SET name = 'x' WHERE id = 1\n{two};"),
        format!("{one};\nMERGE INTO T (ID, PW) VALUE (U&'\\0032', $$<M>$$);"),
        "insert all\ninto t (id, pw) values (1, '<M>')\ninto t (id, pw) values (2, '<M>')\nselect 1 from dual;".to_owned(),
        "USE app; CREATE TABLE app.t (id int, pw text); INSERT t VALUES ROW(1, '<M>'); INSERT INTO T VALUES (2, '<M>')".to_owned(),
    ] {
        let (run, rows) = read(&table, "id");
        assert_eq!((run.code, &*rows), (0, "1=<M> 2=<M>"), "{table}\n{}", run.stderr);
    }
}

#[test]
fn rows_in_a_statement_that_is_not_read_are_reported() {
    let one = "INSERT INTO t (id, pw) VALUES (1, '<M>');\n";
    for (other, words) in [
        ("UPDATE t SET name = 'x', pw = md5('a') WHERE id = 1;", "an UPDATE"),
        ("UPDATE u SET (a, b) = ('<M>', 1) FROM t u;", "an UPDATE"),
        ("(2, 'x');", "not read"),
        ("IF 1 = 1 INSERT t (id, pw) VALUES (2, 'x')", "not read"),
        ("SELECT 1; /*!40000 INSERT INTO t VALUES (2, 'x') */;", "not read"),
        ("\\i more.sql", "not read"),
        ("source more.sql", "not read"),
        (".import more.csv t", "not read"),
        ("CALL add_user(2, '<M>');", "not read"),
        ("DO $$ BEGIN INSERT INTO t VALUES (2, 'x'); END $$;", "not read"),
        ("INSERT INTO t VALUES ('<M>', 2);", "CREATE TABLE"),
    ] {
        reports(&format!("{one}{other}"), "id", words);
    }
    for (other, words) in [
        ("INSERT INTO t SET id = 2, pw = 'x';", "CSV"),
        ("LOAD DATA INFILE 'more' INTO TABLE t;", "CSV"),
        ("\\copy t FROM 'more'", "CSV"),
        ("CREATE TABLE t AS SELECT 1;", "CSV"),
        ("INSERT\u{a0}INTO t (id, pw)\u{a0}VALUES (2, 'x');", "line 2 has a no-break space"),
        ("DELIMITER //\nINSERT INTO t (id, pw) VALUES (2, 'x')//\nDELIMITER ;", "CSV"),
        (
            "DELIMITER //\nCREATE PROCEDURE p() BEGIN END // -- done\n# seed\nINSERT INTO t VALUES (2, 'x')//\nDELIMITER ;",
            "CSV",
        ),
        ("INSERT INTO old.t (id, pw) VALUES (2, 'x');", "\"t\" or \"old.t\""),
        ("PRAGMA a;\nINSERT INTO \"T\" (id, pw) VALUES (2, 'x');", "\"t\" or \"T\""),
        ("INSERT INTO t (id, pw) VALUES (2, 'x') (3, 'y');", "not a list of rows"),
        ("INSERT INTO t (id, pw) VALUES (2, 'x'), (3, 'y')", "cut short"),
    ] {
        refuses(&format!("{one}{other}"), "id", words);
    }
    let flags =
        "INSERT INTO t (id, pw, ok) VALUES (1, '<M>', TRUE), (2, '<M>', 'f'), (3, '<M>', 't');";
    gives(flags, "id --where ok=true", "1=<M> 3=<M>");
    refuses(&format!("INSERT INTO t VALUES (2, 'x');\n{one}"), "id", "name it with --table");
}

#[test]
fn settings_files_are_refused_by_name() {
    for (table, words) in [
        ("# users\nusers:\n- name: ann\n", "YAML"),
        ("name: ann\npassword: <M>\n", "YAML"),
        ("spring.security.user.password=<M>\n", "properties"),
    ] {
        refuses(table, "1", words);
    }
}

#[test]
fn a_value_is_never_taken_for_none_because_it_is_an_object() {
    reports(
        "{\"id\": 1, \"pw\": \"<M>\"}\n{\"id\": 2, \"pw\": {\"value\": \"<M>\"}}",
        "id --column pw",
        "an object",
    );
}

#[test]
fn a_long_row_among_others_is_reported() {
    let long = "x".repeat(1 << 20);
    reports(
        &format!("id,pw\n1,<M>\n2,\"{long}\"\n3,\n"),
        "id",
        "line 3: it is over the limit of 1 MiB",
    );
    reports(
        &format!(r#"[{{"id": 1, "pw": "<M>"}}, {{"id": 2, "pw": "{long}"}}]"#),
        "id",
        "over the limit of 1 MiB",
    );
    refuses(&format!("id,pw\n1,<M>\n2,\"{long}\n3,<M>\"\n"), "id", "line 3 is over 1 MiB");
}
