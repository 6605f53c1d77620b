//! Slips on the command line, and what was likely meant.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use xq_xpath::syntax;

use crate::Error;

/// A word as a POSIX shell must be given it.
pub(super) fn quoted(word: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_alphanumeric() || "_-./@:=,+".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else if word.contains('\'') && !word.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{word}\"").into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''")).into()
    }
}

fn is_path_expression(word: &str) -> bool {
    word.contains(['/', '(', '[', '@']) && !Path::new(word).exists() && syntax::parse(word).is_ok()
}

/// `eval -e` with these words, of which the first that is an expression takes its due place.
fn as_eval(words: &[Cow<'_, str>]) -> Option<String> {
    let index = words.iter().position(|word| is_path_expression(word))?;
    let is_rest =
        |(at, word): &(usize, &Cow<'_, str>)| *at != index && (*at + 1, &***word) != (index, "-e");
    let rest = words
        .iter()
        .enumerate()
        .filter(is_rest)
        .map(|(_, word)| word);
    let words: Vec<_> = [&words[index]]
        .into_iter()
        .chain(rest)
        .map(|word| quoted(word))
        .collect();
    Some(format!("xq-rpda eval -e {}", words.join(" ")))
}

/// For arguments that begin with no command, as those of other XPath tools do.
pub(super) fn missing_command(arguments: &[OsString]) -> Option<Error> {
    let words: Vec<_> = arguments
        .iter()
        .map(|word| word.to_string_lossy())
        .collect();
    let first = words
        .first()
        .filter(|_| !words.iter().any(|word| word == "eval" || word == "scan"))?;
    let is_file = first.contains(['.', '/']) && Path::new(&**first).exists();
    let help = match as_eval(&words) {
        Some(command) if is_file || first.starts_with('-') || is_path_expression(first) => {
            format!("try `{command}`")
        }
        _ if is_file && first.ends_with(".q") => format!("try `xq-rpda eval {} …`", quoted(first)),
        _ if is_file => format!(
            "`xq-rpda outline {0}` shows what is in it, and `xq-rpda eval -e XPATH {0}` selects from it",
            quoted(first)
        ),
        _ => return None,
    };
    Some(Error::new("a command must come first").with_help(help))
}

/// Refuses a document in the query file's place by its first bytes, since it may be huge.
pub(super) fn refuse_document(path: &Path, others: &[impl AsRef<Path>]) -> Result<(), Error> {
    let mut head = Vec::new();
    // A pipe can be read only once.
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(512).read_to_end(&mut head));
    }
    let is_filler =
        |byte: &&u8| byte.is_ascii_whitespace() || b"\0\xEF\xBB\xBF\xFE\xFF".contains(byte);
    let is_xml = head.iter().find(|byte| !is_filler(byte)) == Some(&b'<');
    let magic: [&[u8]; 6] = [
        b"\x1F\x8B",
        b"BZh",
        b"\xFD7zXZ",
        b"\x28\xB5\x2F\xFD",
        b"PK\x03\x04",
        b"7z\xBC\xAF",
    ];
    let is_packed =
        magic.iter().any(|magic| head.starts_with(magic)) || head.get(257..263) == Some(b"ustar\0");
    if !is_xml && !is_packed {
        return Ok(());
    }
    let paths = [path].into_iter().chain(others.iter().map(AsRef::as_ref));
    let mut help = "the query comes first: a `.q` file, or `-e XPATH`".to_owned();
    if let Some(command) = as_eval(&paths.map(Path::to_string_lossy).collect::<Vec<_>>()) {
        help += &format!("; try `{command}`");
    }
    let error = Error::new("this is a document, not a query file").with_help(help);
    Err(error.in_file(path.to_string_lossy()))
}

/// An expression in the query file's place.
pub(super) fn explain_missing_file(error: Error, path: &Path) -> Error {
    let is_expression = error.io_kind().is_some()
        && path.extension().is_none_or(|extension| extension != "q")
        && path
            .to_str()
            .is_some_and(|text| syntax::parse(text).is_ok());
    if path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
    {
        error.with_help("the query comes first: a `.q` file, or `-e XPATH`")
    } else if is_expression {
        error.with_help("an expression needs `-e` before it")
    } else {
        error
    }
}
