//! The functions that read text from outside the query.

use encoding_rs::{Encoding, UTF_8};

use super::{Call, Function, function};
use crate::atomic::{Atomic, Failure, Result, quoted};
use crate::item::{Sequence, check_text};

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "unparsed-text(xs:string?, [xs:string]) as xs:string?",
        "The text of a local file, in UTF-8 or the given encoding.",
        |call| Ok(Sequence::optional(xml_text(call)?.map(Atomic::string))),
    ),
    function(
        "unparsed-text-lines(xs:string?, [xs:string]) as xs:string*",
        "Its lines.",
        |call| {
            let text = xml_text(call)?.unwrap_or_default().replace("\r\n", "\n");
            Ok(text
                .split_terminator(['\r', '\n'])
                .map(Atomic::string)
                .collect())
        },
    ),
    function(
        "unparsed-text-available(xs:string?, [xs:string]) as xs:boolean",
        "Whether `unparsed-text` would succeed.",
        |call| Ok(matches!(xml_text(call), Ok(Some(_))).into()),
    ),
    function(
        "environment-variable(xs:string) as xs:string?",
        "Always empty: a query does not see the environment.",
        |_| Ok(Sequence::empty()),
    ),
    function(
        "available-environment-variables() as xs:string*",
        "Always empty.",
        |_| Ok(Sequence::empty()),
    ),
];

fn xml_text(call: &Call<'_>) -> Result<Option<String>> {
    let text = file_text(call, call.atomic(1).and_then(Atomic::as_str))?;
    match text
        .iter()
        .flat_map(|text| text.chars())
        .find(|&character| !xq_xml::is_char(character))
    {
        Some(bad) => Err(Failure::new(
            "FOUT1190",
            format!(
                "{} has U+{:04X}, which XML forbids",
                quoted(call.text(0)),
                bad as u32
            ),
        )),
        None => Ok(text),
    }
}

/// The text of the file that the first argument names. A byte order mark outranks the encoding.
pub(super) fn file_text(call: &Call<'_>, encoding: Option<&str>) -> Result<Option<String>> {
    let Some(name) = call.atomic(0).and_then(Atomic::as_str) else {
        return Ok(None);
    };
    let failure =
        |code, cause: &str| Failure::new(code, format!("{} is not read: {cause}", quoted(name)));
    let unreadable = |error| failure("FOUT1170", xq_source::Error::from(error).message());
    let path = call.path(name, "FOUT1170")?;
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(failure("FOUT1170", "it is no regular file"));
    }
    check_text(metadata.len().try_into().unwrap_or(usize::MAX))?;
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let declared = encoding.map_or(Some(UTF_8), |label| Encoding::for_label(label.as_bytes()));
    match declared
        .ok_or_else(|| failure("FOUT1190", "the encoding is unknown"))?
        .decode(&bytes)
    {
        (text, _, false) => Ok(Some(text.into_owned())),
        (_, used, true) => Err(failure(
            if encoding.is_some() {
                "FOUT1190"
            } else {
                "FOUT1200"
            },
            &format!("it is not valid {}", used.name()),
        )),
    }
}
