//! `.rpda` and `.rcfg` files.

use std::path::Path;

use super::{Directive, File, Place, has_extension};
use xq_pushdown::Rpda;
use xq_source::Error;
use xq_source::Span;

pub struct AutomatonFile {
    pub rpda: Rpda,
    pub is_grammar: bool,
    pub name: Option<String>,
    /// The line that names the start.
    pub start: Place,
    pub directives: Vec<Directive>,
}

/// Whether a file's name says that it holds an automaton or a grammar.
pub fn is_automaton(path: &Path) -> bool {
    has_extension(path, "rpda") || has_extension(path, "rcfg")
}

pub(super) fn read(path: &Path) -> Result<AutomatonFile, Error> {
    let file = File::read(path)?;
    let (rpda, class) = Rpda::of_either(&file.text).map_err(|error| error.in_file(&file.name))?;
    let mut lines = file.text.split('\n').scan(0, |offset, line| {
        let span = Span::new(*offset, *offset + line.len());
        *offset = span.end + 1;
        Some((
            line.trim(),
            Place {
                file: file.clone(),
                span,
            },
        ))
    });
    let directives = lines
        .clone()
        .filter_map(|(line, place)| Directive::parse(line.strip_prefix('#')?, || place))
        .collect();
    let start = lines.find(|(line, _)| line.split_whitespace().next() == Some("start"));
    Ok(AutomatonFile {
        rpda,
        is_grammar: class.is_some(),
        name: path
            .file_stem()
            .map(|stem| stem.to_string_lossy().into_owned()),
        start: start.map_or_else(
            || Place {
                file: file.clone(),
                span: Span::default(),
            },
            |(_, place)| place,
        ),
        directives,
    })
}
