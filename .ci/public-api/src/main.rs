//! Lists the public API in a rustdoc JSON file, one item a line.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a rustdoc JSON file")?;
    let api = public_api::Builder::from_rustdoc_json(path).omit_blanket_impls(true).build()?;
    // Which other marker traits there are changes with the compiler.
    let is_marker = |line: &str| {
        ["Freeze", "Unpin", "UnwindSafe"].iter().any(|name| line.contains(&format!("{name} for ")))
    };
    api.items()
        .map(ToString::to_string)
        .filter(|line| !is_marker(line))
        .for_each(|line| println!("{line}"));
    Ok(())
}
