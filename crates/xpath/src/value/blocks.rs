//! The Unicode blocks that `\p{IsName}` can name. The `regex` crate has scripts, but no blocks.

use unicode_blocks::find_unicode_block;

/// The block's characters, as the members of a class.
pub(super) fn block(name: &str) -> Option<String> {
    // XSD keeps three names of Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return Some(r"\p{Co}".into()),
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => {
            return Some(r"[^\x00-\x{10FFFF}]".into());
        }
        name => name,
    };
    // Every block begins at a multiple of 16.
    let mut blocks = (0..=char::MAX as u32).step_by(16).filter_map(|code| {
        find_unicode_block(char::from_u32(code)?).filter(|block| block.start() == code)
    });
    let block = blocks.find(|block| block.name().replace(' ', "") == name)?;
    Some(format!(
        r"\x{{{:X}}}-\x{{{:X}}}",
        block.start(),
        block.end()
    ))
}
