//! What each fuzz target checks. Any bytes may come, and a fault of ours is a panic.
//!
//! An input of several parts has a line `%%` between them. The tests replay `tests/fuzz/TARGET/`,
//! which holds the seeds and every input that has ever failed.

use std::io::Read;
use std::sync::Arc;

use crate::Error;
use crate::Query;
use crate::query::{Engine, Prepared, Runner};
use xq_pushdown::{Grammar, Rpda, Word};
use xq_stream::record::{Needs, NodeRecord, Sink};
use xq_xml::Dtd;
use xq_xml::transcript::{Trickle, assert_levels_agree, assert_recovers};
use xq_xpath::item::Detached;
use xq_xpath::pattern::{self, Binding, Mode};
use xq_xpath::syntax;

/// Of steps: enough for small automata, and quick to run out.
const BUDGET: u64 = 5_000;

/// Missing parts are empty.
fn parts<const N: usize>(mut data: &[u8]) -> [&[u8]; N] {
    std::array::from_fn(|_| {
        let end = memchr::memmem::find(data, b"\n%%\n").unwrap_or(data.len());
        let part = &data[..end];
        data = data.get(end + 4..).unwrap_or_default();
        part
    })
}

/// A number below `bound` that any change to the input may change.
fn choice(data: &[u8], bound: usize) -> usize {
    data.iter()
        .fold(0, |sum, &byte| (sum * 31 + usize::from(byte)) % 65_521)
        % bound
}

/// Drawing an error follows its span into its excerpt.
fn render(error: &Error) {
    let handler = miette::NarratableReportHandler::new();
    handler
        .render_report(&mut String::new(), error)
        .expect("the error can be drawn");
}

/// The document element as XML.
fn rewrite(document: &[u8]) -> Result<String, Error> {
    thread_local!(static ELEMENT: Query = Query::new("/*").expect("a query"));
    let matches: Result<Vec<_>, _> = ELEMENT.with(|query| query.matches(document).collect());
    let [element] = matches?.try_into().expect("one document element");
    Ok(element.xml().to_owned())
}

/// A document is refused with a place, or is written as XML that reads back the same.
pub fn xml(data: &[u8]) {
    match rewrite(data) {
        // What XML 1.1 allows may not read back as 1.0. `recover` checks those.
        Ok(_) if memchr::memmem::find(data, b"1.1").is_some() => {}
        Ok(written) => assert_eq!(rewrite(written.as_bytes()).expect(&written), written),
        Err(error) => {
            assert!(error.line().is_some(), "{error}");
            render(&error);
        }
    }
}

/// Recovery changes nothing in a well-formed document, gives well-formed XML for any other, and reads
/// alike on every path.
pub fn recover(data: &[u8]) {
    assert_recovers(data);
    // Damage that makes recovery look past a change of encoding or version may read in two ways.
    let last = |word: &str| memchr::memmem::rfind(data, word.as_bytes());
    if last("1.1").is_some_and(|at| at > "<?xml version='".len()) {
        return;
    }
    let options = xq_xml::Options {
        recover: true,
        encoding: last("encoding").and(xq_xml::Charset::named("windows-1250")),
        multiple: choice(data, 5) == 0,
        ..Default::default()
    };
    let choosy = choice(data, 23).checked_sub(12);
    assert_levels_agree(data, &options, 1 + choice(data, 199), choosy);
}

/// The parts are a DTD, the file behind all its external entities, and a document to read with it.
pub fn dtd(data: &[u8]) {
    let [main, entity, document] = parts(data);
    let folder = tempfile::tempdir().expect("a temporary folder");
    let [main, entity] = [("main", main), ("entity", entity)].map(|(name, bytes)| {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).expect("a temporary file");
        path
    });
    match Dtd::load_with(&main, &mut |_, _, _| Some(entity.clone())) {
        Ok(dtd) => {
            let options = xq_xml::Options {
                dtd: Some(Arc::new(dtd)),
                ..Default::default()
            };
            assert_levels_agree(document, &options, 64, None);
        }
        Err(error) => render(&error.into_error()),
    }
}

/// RELAX NG's compact syntax is refused with a place, or loads and has a query linted against it.
pub fn compact(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    if let Err(error) = xq_xml::compact::parse(&text) {
        return assert!(error.location().is_some(), "{error}");
    }
    // Without these it can name no file outside its folder.
    if text.contains(['/', '\\', '%']) {
        return;
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("schema.rnc");
    std::fs::write(&path, &*text).expect("a temporary file");
    let linter = crate::lint::Linter::new().schema(path).budget(BUDGET);
    drop(linter.expression("//*[@* = 1]/*[2]").inspect_err(render));
}

/// A `.q` file, or XPath, is refused with a place or compiles, for `eval` and for `lint`.
pub fn query(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    match Query::builder().variable("v", "1").build_source(&text) {
        // The document may lack a prefix of the query.
        Ok(query) => drop(query.count(&b"<a k='1'>x</a>"[..])),
        Err(error) => render(&error),
    }
    let Ok(syntax) = syntax::parse(&text) else {
        return;
    };
    for binding in [Binding::Query, Binding::XPath1, Binding::XPath2] {
        let options = pattern::Options {
            mode: Mode::Lint(binding),
            ..Default::default()
        };
        match pattern::resolve(&syntax, &options) {
            Ok(expr) => drop(expr.print(&Default::default())),
            Err(fault) => render(&Error::at(&text, fault)),
        }
    }
}

/// The parts are an automaton, a grammar, a formula or a Turing machine; and a word.
pub fn rpda(data: &[u8]) {
    let [text, word] = parts(data).map(String::from_utf8_lossy);
    let word = word.parse::<Word>().inspect_err(render).unwrap_or_default();
    let reread: Word = word.to_string().parse().expect("a printed word");
    assert!(reread.letters().eq(word.letters()));
    let readings = [
        text.parse::<Rpda>(),
        text.parse::<Grammar>().map(|grammar| grammar.to_rpda()),
        Rpda::from_cnf(&text).map(|(rpda, _)| rpda),
        Rpda::from_turing_machine(&text).map(|(rpda, _)| rpda),
    ];
    for reading in readings {
        match reading {
            Ok(rpda) => check_automaton(&rpda, &word),
            Err(error) => render(&error),
        }
    }
}

/// It prints as it parses, and membership agrees with emptiness.
fn check_automaton(rpda: &Rpda, word: &Word) {
    let printed = rpda.to_string();
    assert_eq!(
        printed.parse::<Rpda>().expect(&printed).to_string(),
        printed
    );
    let accepts = |word| rpda.accepts(word, BUDGET).ok();
    match rpda.witness(BUDGET) {
        Ok(Some(witness)) => assert_ne!(accepts(&witness), Some(false), "{witness}"),
        Ok(None) => assert_ne!(accepts(word), Some(true)),
        Err(_) => drop(accepts(word)),
    }
}

/// Every vector level, and reading in chunks, against the careful path.
pub fn vector(data: &[u8]) {
    let options = xq_xml::Options {
        multiple: choice(data, 5) == 0,
        ..Default::default()
    };
    let choosy = choice(data, 23).checked_sub(12);
    assert_levels_agree(data, &options, 1 + choice(data, 199), choosy);
}

#[derive(Debug, Default, PartialEq)]
struct Results {
    records: Vec<String>,
    counts: std::collections::BTreeMap<usize, u64>,
}

impl Sink for Results {
    fn node(&mut self, record: &NodeRecord<'_>) {
        self.records.push(format!("{record:?}"));
    }

    fn item(&mut self, query: usize, value: &Detached) {
        self.records.push(format!("{query}: {value:?}"));
    }

    fn count(&mut self, query: usize, matches: u64) {
        if matches > 0 {
            *self.counts.entry(query).or_default() += matches;
        }
    }
}

/// `None` if the document is refused.
fn results(prepared: &Prepared, document: &mut dyn Read) -> Option<Results> {
    let (mut runner, mut results) = (Runner::new(prepared), Results::default());
    while runner.pump(document, &mut results).ok()? {}
    Some(results)
}

/// The streaming engine against the tree. The parts are XPath, a document, and a field or nothing.
pub fn stream(data: &[u8]) {
    let [xpath, document, field] = parts(data);
    let mut builder = Query::builder().variable("v", "1");
    if !field.is_empty() {
        builder = builder.field("f", String::from_utf8_lossy(field));
    }
    let Ok(query) = builder.expression(&String::from_utf8_lossy(xpath), None) else {
        return;
    };
    let queries = [query];
    let counting = Needs::default();
    let printing = Needs {
        location: true,
        path: true,
        value: true,
        xml: true,
        fields: true,
        ..counting
    };
    for needs in [counting, printing] {
        let prepare = |engine| Prepared::new(&queries, needs, engine, Default::default());
        let (Ok(stream), Ok(tree)) = (prepare(Engine::Stream), prepare(Engine::Tree)) else {
            return;
        };
        let mut pieces = Trickle::new(document, 1 + choice(data, 97));
        let both = [
            results(&stream, &mut pieces),
            results(&tree, &mut &*document),
        ];
        // XPath 3.1 lets an engine raise an error, or not, where the answer does not depend on it.
        if queries[0].explanation().is_none() || both.iter().all(Option::is_some) {
            assert_eq!(both[0], both[1]);
        }
    }
}

#[cfg(test)]
mod tests {
    fn replay(name: &str, target: fn(&[u8])) {
        let folder = format!("{}/tests/fuzz/{name}", env!("CARGO_MANIFEST_DIR"));
        let cases: Vec<_> = std::fs::read_dir(folder).unwrap().collect();
        assert!(!cases.is_empty());
        for path in cases.into_iter().map(|entry| entry.unwrap().path()) {
            println!("{}", path.display());
            target(&std::fs::read(path).unwrap());
        }
    }

    #[test]
    fn the_kept_inputs_pass() {
        replay("xml", super::xml);
        replay("recover", super::recover);
        replay("dtd", super::dtd);
        replay("compact", super::compact);
        replay("query", super::query);
        replay("rpda", super::rpda);
        replay("vector", super::vector);
        replay("stream", super::stream);
    }
}
