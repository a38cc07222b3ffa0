//! Copies the manual's pages for rustdoc, which cannot follow links between Markdown files. It reads
//! `docs/`, writes to Cargo's output folder, and has no effect on the compiled code.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=docs");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    // A copy without its manual, as in a container's build stage, still compiles.
    let Ok(entries) = fs::read_dir("docs") else { return Ok(()) };
    for entry in entries {
        let entry = entry?;
        if entry.path().extension().is_some_and(|extension| extension == "md") {
            let page = fs::read_to_string(entry.path())?;
            fs::write(out.join(entry.file_name()), for_rustdoc(&page)?)?;
        }
    }
    Ok(())
}

fn for_rustdoc(page: &str) -> io::Result<String> {
    let (mut copy, mut is_code) = (String::new(), false);
    // rustdoc gives the page its own title.
    for line in page.lines().skip(1) {
        is_code ^= line.starts_with("```");
        if is_code {
            copy += line;
        } else if let Some((_, chart)) =
            line.strip_prefix("![").and_then(|rest| rest.split_once("]("))
        {
            let chart = fs::read_to_string(Path::new("docs").join(chart.trim_end_matches(')')))?;
            copy += &format!("<div>\n{}\n</div>", chart.trim());
        } else {
            copy += &with_links(line);
        }
        copy.push('\n');
    }
    Ok(copy)
}

/// A link to a page becomes one to its module, and a link to another file becomes its text.
fn with_links(line: &str) -> String {
    let parts = || {
        let (head, tail) = line.split_once("](")?;
        Some((head.rsplit_once('[')?, tail.split_once(')')?))
    };
    let Some(((before, text), (target, after))) = parts() else { return line.to_owned() };
    let link = match target.split_once(".md") {
        _ if target.starts_with("../") => text.to_owned(),
        Some((page, anchor)) if !target.contains("://") => {
            format!("[{text}](crate::manual::{}{anchor})", page.replace('-', "_"))
        }
        _ => format!("[{text}]({target})"),
    };
    format!("{before}{link}{}", with_links(after))
}
