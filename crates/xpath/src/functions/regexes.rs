//! The functions that take a regular expression.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;
use xq_xml::write::write_text;

use super::markup::{ROOT_DECLARATION, built_element};
use super::strings::string;
use super::{Call, Function, function};
use crate::atomic::{Atomic, Failure, Result, Text, quoted};
use crate::item::{MOST_ITEMS, Sequence, check_length, check_text};
use crate::value::{Exhausted, Groups, Matcher, expand, is_replacement, is_space, unknown_flag};

/// How many compiled patterns a thread keeps.
const CACHED: usize = 1_024;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "matches(xs:string?, xs:string, [xs:string]) as xs:boolean",
        "Whether the pattern matches anywhere in it.",
        |call| Ok(compiled(call, 2)?.matcher.is_match(call.text(0))?.into()),
    ),
    function(
        "replace(xs:string?, xs:string, xs:string, [xs:string]) as xs:string",
        "With each match replaced; `$1` is the first group.",
        replace,
    ),
    function(
        "tokenize(xs:string?, [xs:string], [xs:string]) as xs:string*",
        "The parts between the matches, or between white space.",
        tokenize,
    ),
    function(
        "analyze-string(xs:string?, xs:string, [xs:string]) as element()",
        "The matches, their groups and the rest, as `fn:match`, `fn:group` and `fn:non-match`.",
        analyze,
    ),
];

struct Compiled {
    matcher: Matcher,
    matches_nothing: bool,
}

impl From<Exhausted> for Failure {
    fn from(exhausted: Exhausted) -> Self {
        Self::new("XPDY0130", exhausted.to_string())
    }
}

/// The pattern in the second argument, with the flags in the given one.
fn compiled(call: &Call<'_>, flags: usize) -> Result<Rc<Compiled>> {
    thread_local! {
        static CACHE: RefCell<HashMap<[Text; 2], Rc<Compiled>>> = RefCell::default();
    }
    let key = [1, flags].map(|index| call.atomic(index).map(Atomic::to_text).unwrap_or_default());
    if let Some(known) = CACHE.with_borrow(|cache| cache.get(&key).cloned()) {
        return Ok(known);
    }
    let [pattern, flags] = &key;
    let matcher = Matcher::new(pattern, flags).map_err(|cause| match unknown_flag(flags) {
        Some(_) => Failure::new("FORX0001", cause),
        None => Failure::new(
            "FORX0002",
            format!(
                "the regular expression {} is invalid: {cause}",
                quoted(pattern)
            ),
        ),
    })?;
    let matches_nothing = matcher.is_match("")?;
    let compiled = Rc::new(Compiled {
        matcher,
        matches_nothing,
    });
    CACHE.with_borrow_mut(|cache| {
        if cache.len() == CACHED {
            cache.clear();
        }
        cache.insert(key, compiled.clone())
    });
    Ok(compiled)
}

/// A pattern that cuts a text in pieces.
fn separator(call: &Call<'_>, flags: usize) -> Result<Rc<Compiled>> {
    let compiled = compiled(call, flags)?;
    if compiled.matches_nothing {
        let message = format!(
            "the regular expression {} matches the empty string",
            quoted(call.text(1))
        );
        return Err(Failure::new("FORX0003", message));
    }
    Ok(compiled)
}

fn replace(call: &mut Call<'_>) -> Result<Sequence> {
    let (compiled, text, replacement) = (separator(call, 3)?, call.text(0), call.text(2));
    let expands = !call.text(3).contains('q') && replacement.contains(['$', '\\']);
    if expands && !is_replacement(replacement) {
        return Err(Failure::new(
            "FORX0004",
            r"in a replacement, write `\$` for `$` and `\\` for `\`",
        ));
    }
    let (mut replaced, mut done) = (String::new(), 0);
    compiled
        .matcher
        .for_each_match(text, expands, |found, groups| {
            replaced += &text[std::mem::replace(&mut done, found.end)..found.start];
            match expands {
                true => expand(
                    replacement,
                    groups.len(),
                    |index| text.get(groups.get(index)?.clone()?),
                    &mut replaced,
                ),
                false => replaced += replacement,
            }
            check_text(replaced.len())
        })?;
    string(replaced + &text[done..])
}

fn tokenize(call: &mut Call<'_>) -> Result<Sequence> {
    let (text, mut tokens, mut done) = (call.text(0), Vec::new(), 0);
    if call.has(1) {
        separator(call, 2)?
            .matcher
            .for_each_match(text, false, |found, _| {
                tokens.push(
                    Atomic::string(&text[std::mem::replace(&mut done, found.end)..found.start])
                        .into(),
                );
                check_length(tokens.len())
            })?;
        tokens.extend((!text.is_empty()).then(|| Atomic::string(&text[done..]).into()));
    } else {
        let words = text.split(is_space).filter(|word| !word.is_empty());
        tokens.extend(
            words
                .take(MOST_ITEMS + 1)
                .map(|word| Atomic::string(word).into()),
        );
    }
    check_length(tokens.len())?;
    Ok(Sequence::of(tokens))
}

fn analyze(call: &mut Call<'_>) -> Result<Sequence> {
    let (compiled, text) = (separator(call, 2)?, call.text(0));
    let (mut xml, mut done) = (format!("<analyze-string-result{ROOT_DECLARATION}>"), 0);
    let write_rest = |rest: &str, xml: &mut String| {
        if !rest.is_empty() {
            *xml += "<non-match>";
            write_text(rest, xml);
            *xml += "</non-match>";
        }
    };
    compiled
        .matcher
        .for_each_match(text, true, |found, groups| {
            write_rest(
                &text[std::mem::replace(&mut done, found.end)..found.start],
                &mut xml,
            );
            xml += "<match>";
            write_group(
                text,
                (0, found),
                groups,
                compiled.matcher.parents(),
                &mut xml,
            );
            xml += "</match>";
            check_text(xml.len())
        })?;
    write_rest(&text[done..], &mut xml);
    built_element(call, &(xml + "</analyze-string-result>")).map(Into::into)
}

/// Writes a group's content. One inside it that matched only in an earlier round of a loop is left out.
fn write_group(
    text: &str,
    (group, range): (usize, Range<usize>),
    groups: &Groups,
    parents: &[usize],
    xml: &mut String,
) {
    let inner = (group + 1..groups.len()).filter(|&inner| parents[inner] == group);
    let mut inner: Vec<_> = inner
        .filter_map(|inner| Some((inner, groups[inner].clone()?)))
        .collect();
    inner.sort_by_key(|(_, range)| (range.start, range.end));
    let mut done = range.start;
    for (inner, found) in inner {
        if done <= found.start && found.end <= range.end {
            write_text(
                &text[std::mem::replace(&mut done, found.end)..found.start],
                xml,
            );
            *xml += &format!("<group nr=\"{inner}\">");
            write_group(text, (inner, found), groups, parents, xml);
            *xml += "</group>";
        }
    }
    write_text(&text[done..range.end], xml);
}
