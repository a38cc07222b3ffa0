//! MySQL's cells whose bytes are not the text that they are read as.
//!
//! Text is read and written as UTF-8, and the server converts it. Where that loses bytes, an undo could not
//! put them back, and a hash or a ciphertext would be made from other text than the service has.

use encoding_rs::WINDOWS_1252;

use crate::cli::tables::rows::record::Cell;

const LOST: &str = "it has bytes that do not survive conversion from their column's character set to \
                    Unicode and back: write that cell again with the text that is meant";
const MISLABELLED: &str = "it has what looks like UTF-8 in a latin1 column, and would be read garbled: \
                           convert the column to utf8mb4, and then mend that cell if it is garbled";

/// A text column's character set, by MySQL's name for it.
#[derive(Clone)]
pub struct Charset(String);

impl Charset {
    /// `None` for a column that has none. The name goes into SQL, so it must be a word.
    pub fn named(name: String) -> Option<Self> {
        let is_word = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        (is_word && name != "binary").then_some(Self(name))
    }

    /// The SQL for `text`, which is `column` as Unicode. Where that does not convert back to the same bytes,
    /// it gives a byte that no UTF-8 has.
    pub fn checked(&self, column: &str, text: String) -> String {
        match self.0.as_str() {
            // Every cell of these converts back.
            "utf8mb4" | "latin1" => text,
            // A cast to bytes gives null beyond `max_allowed_packet`, and a digest has no such limit.
            name => format!(
                "IF(SHA2(CONVERT({text} USING {name}), 256) <=> SHA2({column}, 256), \
                 CONVERT({text} USING binary), X'FF')"
            ),
        }
    }

    /// Why a cell that was [`checked`](Self::checked) cannot be used.
    pub fn loss(&self, cell: &Cell) -> Option<&'static str> {
        matches!(cell, Cell::Bytes(_)).then_some(LOST)
    }

    /// Why a cell is probably not the text that its service means. A service that connects as latin1 can
    /// store UTF-8 there for years, and gets it back unchanged.
    pub fn doubt(&self, cell: &Cell) -> Option<&'static str> {
        let Cell::Text(text) = cell else { return None };
        // MySQL's latin1 is Windows-1252.
        let is_utf8 = || str::from_utf8(&WINDOWS_1252.encode(text).0).is_ok();
        (self.0 == "latin1" && !text.is_ascii() && is_utf8()).then_some(MISLABELLED)
    }
}
