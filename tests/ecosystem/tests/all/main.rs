//! The crate beside others, in one binary so that it links once.

mod password_crates;
mod sessions;

/// Asserts that `page` shows the part of `source` that is between its two `// manual` lines.
fn assert_manual_shows(page: &str, source: &str) {
    let recipe = source.split("// manual\n").nth(1).unwrap();
    assert!(page.contains(recipe.trim()), "the manual lacks:\n{recipe}");
}
