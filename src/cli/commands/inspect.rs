use anyhow::Result;
use serde_json::json;

use crate::cli::secrets::settings::{self, Setup};
use crate::cli::terminal::output::plain;
use crate::cli::terminal::{Outcome, output};

/// Show a stored value's format and cost, and how it stands against OWASP's minimum
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring inspect '{MD5}5f4dcc3b5aa765d61d8327deb882cf99'
  saltspring inspect --json \"$HASH\"")]
pub struct Args {
    /// Print JSON
    ///
    /// It has the fields `format`, `algorithm`, `cost`, `standing`, `over_limit`, `wrapped` and
    /// `sealed`. The standing is `weak`, `below_minimum`, `meets_minimum` or `unknown`.
    #[arg(long, verbatim_doc_comment)]
    json: bool,
    #[command(flatten)]
    setup: Setup,
    /// The salt, for a source that keeps it in another column
    #[arg(long, value_name = "TEXT", requires = "settings", allow_hyphen_values = true)]
    salt: Option<String>,
    /// The stored value
    hash: String,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let info =
        args.setup.encoder()?.inspect(&settings::joined(&args.hash, args.salt.as_deref()))?;
    if args.json {
        return output::line(json!({
            "format": info.format,
            "algorithm": info.algorithm,
            "cost": info.cost,
            "standing": output::rating_key(info.rating),
            "over_limit": info.over_limit.is_some(),
            "wrapped": info.wrapped,
            "sealed": info.sealed,
        }));
    }
    let mut lines = vec![
        plain(format!(
            "format:    {}\nalgorithm: {}\ncost:      {}",
            info.format, info.algorithm, info.cost
        )),
        (format!("standing:  {}", info.rating), info.rating),
    ];
    lines.extend(info.sealed.then(|| plain("sealed:    yes")));
    lines.extend(info.over_limit.map(|error| plain(format!("refused:   {error}"))));
    output::coloured(&lines)
}
