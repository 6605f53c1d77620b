//! A match's XML, taken apart again and indented.
//!
//! The engines write one narrow form (`xq_xml::write`): single spaces, double quotes, no CDATA, and no
//! `<` or `>` in a text or a value. So `quick-xml` refuses none of it, and its events are kept as they are written.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

/// Deeper elements are indented no further, so that the output stays linear in the input.
const DEEPEST_INDENT: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    /// `<a>` or `<a/>`.
    Start(StartTag<'a>),
    End(&'a str),
    /// Plain text, or one reference.
    Text(&'a str),
    /// A comment or a processing instruction.
    Aside(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StartTag<'a>(&'a str);

impl<'a> Token<'a> {
    pub(crate) fn as_str(self) -> &'a str {
        match self {
            Self::Start(StartTag(text)) | Self::End(text) | Self::Text(text) => text,
            Self::Aside(text) => text,
        }
    }
}

impl<'a> StartTag<'a> {
    pub(crate) fn name(self) -> &'a str {
        let is_end = |byte| matches!(byte, b' ' | b'/' | b'>');
        &self.0[1..self.0.bytes().position(is_end).unwrap_or(self.0.len())]
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0.ends_with("/>")
    }

    /// Names, and values that are still escaped. Namespace declarations are among them.
    pub(crate) fn attributes(self) -> impl Iterator<Item = (&'a str, Cow<'a, str>)> {
        let mut all = Attributes::new(self.0.trim_end_matches(['/', '>']), 1 + self.name().len());
        all.with_checks(false);
        all.flatten()
            .map(|attribute| (attribute.key.0, attribute.value))
    }
}

pub(crate) fn tokens(xml: &str) -> impl Iterator<Item = Token<'_>> {
    let (mut reader, mut start) = (Reader::from_str(xml), 0);
    reader.config_mut().check_end_names = false;
    std::iter::from_fn(move || {
        let (token, end): (fn(_) -> _, _) =
            match (reader.read_event(), reader.buffer_position() as usize) {
                (Ok(Event::Eof), _) => return None,
                (Ok(Event::Start(_) | Event::Empty(_)), end) => {
                    (|tag| Token::Start(StartTag(tag)), end)
                }
                (Ok(Event::End(_)), end) => (Token::End, end),
                (Ok(Event::Text(_) | Event::GeneralRef(_)), end) => (Token::Text, end),
                (Ok(_), end) => (Token::Aside, end),
                (Err(_), _) => (Token::Text, xml.len()),
            };
        Some(token(xml.get(std::mem::replace(&mut start, end)..end)?))
    })
}

pub(crate) fn unescape(escaped: &str, text: &mut String) {
    text.push_str(&quick_xml::escape::unescape(escaped).unwrap_or(escaped.into()));
}

pub(crate) fn is_blank(text: &str) -> bool {
    text.trim_ascii_start().is_empty()
}

/// For each element that has an end tag, whether white space may be put between its children.
fn indentable(xml: &str) -> Vec<bool> {
    #[derive(Default)]
    struct Open {
        index: usize,
        has_markup: bool,
        begins_with_space: bool,
        is_kept: bool,
    }
    let (mut verdicts, mut open) = (Vec::new(), Vec::<Open>::new());
    for token in tokens(xml) {
        match (token, open.last_mut()) {
            (Token::End(_), _) => {
                let element = open.pop().unwrap_or_default();
                verdicts[element.index] = element.has_markup && !element.is_kept;
            }
            (Token::Text(text), Some(parent)) => {
                parent.begins_with_space |= !parent.has_markup;
                // As in `<p><b>one</b> <i>two</i></p>`.
                let parts_words = !parent.begins_with_space && !text.contains('\n');
                parent.is_kept |= parts_words || !is_blank(text);
            }
            (_, Some(parent)) => parent.has_markup = true,
            (_, None) => {}
        }
        if let Token::Start(tag) = token
            && !tag.is_empty()
        {
            open.push(Open {
                index: verdicts.len(),
                is_kept: tag
                    .attributes()
                    .any(|it| it == ("xml:space", "preserve".into())),
                ..Open::default()
            });
            verdicts.push(false);
        }
    }
    verdicts
}

/// The tokens with each child on a line of its own, but for mixed content and `xml:space="preserve"`.
pub(crate) fn indent(xml: &str, mut write: impl FnMut(Token<'_>)) {
    let margin = format!("\n{}", "  ".repeat(DEEPEST_INDENT));
    let margin = |depth: usize| Token::Text(&margin[..1 + 2 * depth.min(DEEPEST_INDENT)]);
    let mut verdicts = indentable(xml).into_iter();
    // The open elements that are indented, and those within them that are not.
    let (mut depth, mut kept) = (0, 0);
    for (index, token) in tokens(xml).enumerate() {
        match token {
            Token::Text(_) if kept == 0 => continue,
            Token::End(_) if kept > 0 => kept -= 1,
            Token::End(_) => {
                depth -= 1;
                write(margin(depth));
            }
            _ if kept == 0 && index > 0 => write(margin(depth)),
            _ => {}
        }
        write(token);
        if matches!(token, Token::Start(tag) if !tag.is_empty()) {
            match verdicts.next() {
                Some(true) if kept == 0 => depth += 1,
                _ => kept += 1,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn indented(xml: &str) -> String {
        let mut text = String::new();
        indent(xml, |token| text.push_str(token.as_str()));
        text
    }

    #[test]
    fn element_content_is_indented_anew() {
        assert_eq!(
            indented("<r> <a k=\"/\"><b/></a>\n\t<!--<c>--><?p a>b?><d> </d><e></e></r>"),
            "<r>\n  <a k=\"/\">\n    <b/>\n  </a>\n  <!--<c>-->\n  <?p a>b?>\n  <d> </d>\n  <e></e>\n</r>"
        );
    }

    #[test]
    fn white_space_that_may_matter_is_kept() {
        for xml in [
            "<p><q><b/></q>late text</p>",
            "<p><b>one</b> <i>two</i></p>",
            "<p>\n&amp;<!--><a>--><!--->--><b/>\n</p>",
            "<p xml:space=\"preserve\"><a><b/></a></p>",
        ] {
            assert_eq!(indented(xml), xml);
        }
    }

    #[test]
    fn unescaping_undoes_the_writer() {
        let (value, mut xml, mut text) = ("<é>&amp;\"\t\r\n\x01=/", "<a".to_owned(), String::new());
        xq_xml::write::write_attribute("k", value, &mut xml);
        xml.push_str("/>");
        let attributes: Vec<_> = StartTag(&xml).attributes().collect();
        unescape(&attributes[0].1, &mut text);
        assert_eq!((attributes.len(), attributes[0].0, &*text), (1, "k", value));
    }
}
