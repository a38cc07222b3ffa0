//! Exports as people save them. Sealing changes every row, so its output shows what was read.

use serde_json::json;

use crate::common::parse_rows;
use crate::shell::{Run, Shell};

const A: &str = "{argon2}$argon2id$v=19$m=19456,t=2,p=1$AAAAAAAAAAA$AAAAAAAAAAA";
const M: &str = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";
const W: &str = "pbkdf2:sha1:1$salt$0000000000000000000000000000000000000000";

/// `<A>`, `<M>` and `<W>` stand for the hashes.
fn expand(table: &str) -> String {
    table.replace("<A>", A).replace("<M>", M).replace("<W>", W)
}

/// Seals `table`, and gives the run with `id=old` for each row.
fn read(table: impl AsRef<[u8]>, options: &str) -> (Run, String) {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    sh.write("t", table);
    let run = sh.run(&format!("migrate t --seal --keyring k --output o --id-column {options}"), "");
    let rows = parse_rows(&std::fs::read(sh.path("o")).unwrap_or_default());
    let rows: Vec<_> =
        rows.iter().map(|row| format!("{}={}", row.text("id"), sh.old(row))).collect();
    (run, rows.join(" "))
}

#[test]
fn layouts() {
    for (table, options) in [
        ("id,password\n1,\"<A>\"\n2,<M>\n3,\n", "id"),
        ("id,password\r\n1,<A>\r\n2,<M>\r\n3,NULL", "ID --column PASSWORD"),
        ("id,password\r1,<A>\r2,<M>\r", "id"),
        ("password,note,id\n<A>,\"two\nlines, \"\"quoted\"\"\",1\n<M>,,2\n", "id"),
        (
            "Password export;;\n\nsep=;\nUser ID;Name;Password Hash\n1;a,b;<A>\n;;\n2;c;<M>\n",
            "user_id",
        ),
        // Other tables inside a quoted cell must not outvote the header.
        ("note,password,id\n,<A>,1\n\"\na:<M>:\nb:<M>:\nc:<M>:\nid;pw\nd;<M>\n\",<M>,2\n", "id"),
        ("id\tsecret\n1\t<A>\n2\t<M>\n3\t\\N\n", "id"),
        ("id, password\n1, \"<A>\"\n2, <M>\n", "id"),
        ("id,password\n1,<A>,\n2,<M>,\n", "id"),
        ("id,password,note\n1,<A>\n2,<M>,x\n", "id"),
        ("id,password\n1,<A>\n\u{feff}id,password\n2,<M>\n", "id"),
        (" id | password \n----+------\n  1 | <A>\n  2 | <M>   \n  3 | \n(3 rows)\n\n", "id"),
        (
            "+--+--+\n| id | pw |\n+--+--+\n| 1 | <A> |\n| 2 | <M> |\n+--+--+\n2 rows in set (0.00 sec)\n",
            "id",
        ),
        ("id|password\n1|<A>\n2|<M>\n(2 rows)\n", "id"),
        ("1,user,<A>\n2,admin,<M>\n", "1"),
        ("# htpasswd\n1:<A>\n2:<M>\n", "user"),
        (
            "0:*:19000:0:99999:7:::\n1:<A>:19000:0:99999:7:::\n2:<M>:19000:0:99999:7:::\n3:!!:1:0:9:7:::\n",
            "user",
        ),
        ("<A>\n<M>\n", "line"),
    ] {
        let (run, rows) = read(expand(table), options);
        assert_eq!((run.code, rows), (0, expand("1=<A> 2=<M>")), "{table}\n{}", run.stderr);
    }
    assert_eq!(read(expand("a:<W>\n"), "user").1, expand("a=<W>"));
    assert_eq!(read(expand("password\n<W>\n{noop}a,b\n"), "line").1, expand("2=<W> 3={noop}a,b"));
    assert_eq!(read(expand("password,n,id\n<M>  ,1,\"bob \"\n"), "id").1, expand("bob =<M>  "));
}

#[test]
fn encodings() {
    let table = expand("id,password\nJürgen,<M>\n");
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{table}").encode_utf16().flat_map(order).collect()
    };
    let marked = format!("\u{feff}{table}").into_bytes();
    for bytes in [
        marked,
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ] {
        assert_eq!(read(bytes, "id").1, expand("Jürgen=<M>"));
    }
}

#[test]
fn only_the_cells_that_are_used_must_be_utf8() {
    for (table, id) in [
        ("id,Straße,password\n1,Zoë,<M>\nJürgen,a,<M>\n3,a,\"{noop}pä\"\n", "id"),
        ("id\tname\tpassword\n1\tZoë\t<M>\nJürgen\t\\N\t<M>\n3\ta\t{noop}pä\n", "id"),
        (
            r#"[{"id": 1, "Straße": "Zoë", "password": "<M>"}, {"id": "Jürgen", "password": "<M>"},
                {"id": 3, "password": "{noop}pä"}]"#,
            "id",
        ),
        (
            "dn: 1\ncn: Zoë\nuserPassword: <M>\n\ndn: Jürgen\nuserPassword: <M>\n\n\
             dn: 3\nuserPassword: {noop}pä\n",
            "dn",
        ),
        (
            "INSERT INTO t (id, name, password) VALUES (1, 'Zoë', '<M>'), ('Jürgen', 'a', '<M>'),
             (3, 'a', \"{noop}pä\");",
            "id",
        ),
    ] {
        let (run, rows) = read(latin1(table), id);
        assert_eq!((run.code, rows), (1, expand("1=<M>")), "{table}\n{}", run.stderr);
        let words = ["not UTF-8", "iconv", "2 rows"];
        assert!(words.iter().all(|words| run.stderr.contains(words)), "{}", run.stderr);
    }
    read(latin1("Schlüssel,password\n1,<M>\n"), "Schlüssel").0.fails("iconv");
}

fn latin1(table: &str) -> Vec<u8> {
    expand(table).chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn a_doubtful_row_is_reported_by_line_and_never_misread() {
    for table in [
        "password,name,id,note\n<M>,Ann,1,\n<M>,Smith, John,2,\n",
        "password,org,id,age\n<M>,7,1,30\n<M>,2,41\n",
        "id,password,note\n1,<M>,\n2,{noop}abc,def,\n",
        "id,password,note\n1,<M>,\n2,{noop}cut",
        "id,name,password\n1,Ann,<M>\n2,Smith, John,<M>\n",
        "id\tname\tpassword\n1\ta\t<M>\n2\t\"Bob\t\\N\n3\tx\"\t<M>\n",
        "id,name,password\n1,a,<M>\n2,\"Bob,<M>\n3,x\",<M>\n",
        "id,password\n1,<M>\n,<M>\n",
        "id,password\n1,<M>\n2 rows in set,hunter2\n",
    ] {
        let (run, rows) = read(expand(table), "id");
        assert_eq!((run.code, rows), (1, expand("1=<M>")), "{table}");
        assert!(
            run.stderr.starts_with("line 3: ") && !run.stderr.contains("hunter2"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_the_cause() {
    for (table, words) in [
        ("id,old,new\n1,<M>,<A>\n", "\"old\" or \"new\""),
        ("id,name\n1,a\n", "no column holds hashes"),
        ("user,password\na,<M>\n", "the columns are \"user\", \"password\""),
        ("id,password\n1,<M>\n2,\"<M>\n3,<M>\n", "line 3 opens a quote"),
        ("id,n,password\n1,2,<M>\nn,id,password\n", "another column order"),
        (&format!("id,password\n1,{}\n", "x".repeat(1 << 20)), "line 2 is over 1 MiB"),
        (&format!("id,password\n1,<M>\n2,\"{}", "x\n".repeat(1 << 20)), "line 3 opens a quote"),
        ("PK\x03\x04", "spreadsheet"),
        ("\n\n", "no rows"),
    ] {
        read(expand(table), "id").0.fails(words);
    }
}

#[test]
fn audit_counts_and_prints_no_hash() {
    let sh = Shell::new();
    let bcrypt = |cost| format!("$2y${cost}${}", "u".repeat(53));
    let table = expand(&format!(
        "id,password\n1,<A>\n2,<M>\n\n3,<M>\n4,{}\n5,{}\n6,hunter2\n7,NULL\n8,!\n",
        bcrypt("05"),
        bcrypt("20")
    ));
    let report = sh.run("audit - --json", &table).json();
    assert_eq!(report["formats"], json!({"{argon2}": 1, "{MD5}": 2, "bcrypt": 2}));
    assert_eq!(
        report["lines"],
        json!({"weak": [3, 5], "below_minimum": [6], "over_limits": [7], "unreadable": [8], "empty": [9, 10]})
    );
    assert_eq!(
        ["rows", "weak", "empty", "locked", "unreadable", "wrappable", "longest"]
            .map(|key| report[key].as_u64().unwrap()),
        [8, 2, 2, 1, 1, 3, 62]
    );

    let text = sh.run("audit -", &table).exits(1);
    assert!(
        ["8 rows", "cost=5", "██", "lines 3, 5", "--wrap"].iter().all(|part| text.contains(part)),
        "{text}"
    );
    assert!(["hunter2", "5f4d", "uuuu", "AAAA"].iter().all(|secret| !text.contains(secret)));
    assert!(sh.run("audit -", A).exits(0).contains("Nothing to do"));

    let headerless = sh.run("audit -", expand("alice,hunter2,user\ncarl,<M>,admin\n")).exits(1);
    assert!(headerless.starts_with("2 rows, hashes in column 2"), "{headerless}");
}
