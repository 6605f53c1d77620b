//! RELAX NG against Jing: on random schemas it must agree with the validator, accept every witness,
//! and accept no document that refutes a proof. Then the same for DocBook's witnesses.

use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use xq_testing::pick;
use xq_xpath::tree::Tree;

use super::refutation::{OPTIONS, matching_query, refute, seeds};
use super::{expr, is_needed, prover, witness};
use crate::prove::{Options, Verdict};
use crate::schema::Schema;

/// Patterns of values, each with some that match.
const VALUES: [(&str, &[&str]); 7] = [
    ("xsd:string", &["", "p", "1"]),
    ("xsd:integer", &["1", "02", " 2 "]),
    ("'p'", &["p", " p"]),
    ("(string '1' | '2' | xsd:decimal '3')", &["1", "2 ", "3.0"]),
    ("(xsd:NMTOKEN - 'p')", &["pq", "1"]),
    ("list { 'p', xsd:integer* }", &["p", "p 1 2"]),
    ("empty", &["", " "]),
];

enum Pattern {
    Empty,
    Text,
    /// With an index of `VALUES`.
    Data(usize),
    Attribute(&'static str, usize),
    Element(&'static str, Box<Pattern>),
    Binary(char, Box<[Pattern; 2]>),
    Repeat(char, Box<Pattern>),
}

/// `free` has the names of elements and attributes, and the text, that the standard's restrictions
/// still allow here.
fn pattern(rng: &mut Rng, free: &[&'static str], size: u8, depth: u8) -> Pattern {
    if size == 0 || free.is_empty() {
        return match rng.choice(free).copied() {
            None => Pattern::Empty,
            Some("text") => Pattern::Text,
            Some(name) if name.starts_with('@') => {
                Pattern::Attribute(&name[1..], rng.usize(..VALUES.len()))
            }
            Some(name) => element(rng, name, depth),
        };
    }
    let operator = ['|', '|', ',', ',', '&', '&', '?', '*', '+'][rng.usize(..9)];
    let mut sides = [Vec::new(), Vec::new()];
    for &name in free {
        match (operator, name.starts_with('@')) {
            ('*' | '+', true) => {}
            ('&', _) | (',', true) => sides[rng.usize(..2)].push(name),
            _ => sides.iter_mut().for_each(|side| side.push(name)),
        }
    }
    let mut part = |side: &Vec<_>| pattern(rng, side, size - 1, depth);
    match operator {
        '?' | '*' | '+' => Pattern::Repeat(operator, part(&sides[0]).into()),
        _ => Pattern::Binary(operator, sides.each_ref().map(part).into()),
    }
}

fn element(rng: &mut Rng, name: &'static str, depth: u8) -> Pattern {
    let content = if depth == 0 || rng.u8(..4) == 0 {
        let parts = [
            pattern(rng, &["@x", "@y"], 1, 0),
            Pattern::Data(rng.usize(..VALUES.len())),
        ];
        Pattern::Binary(',', parts.into())
    } else {
        pattern(
            rng,
            &["a", "b", "c", "@x", "@y", "text"],
            depth + 2,
            depth - 1,
        )
    };
    Pattern::Element(name, content.into())
}

impl Pattern {
    fn compact(&self) -> String {
        match self {
            Self::Empty => "empty".into(),
            Self::Text => "text".into(),
            Self::Data(value) => VALUES[*value].0.into(),
            Self::Attribute(name, value) => format!("attribute {name} {{ {} }}", VALUES[*value].0),
            Self::Element(name, content) => format!("element {name} {{ {} }}", content.compact()),
            Self::Binary(operator, parts) => {
                format!("({} {operator} {})", parts[0].compact(), parts[1].compact())
            }
            Self::Repeat(operator, part) => format!("({}){operator}", part.compact()),
        }
    }

    /// Attributes, each with a space before it, and children. One choice in `slips` is wrong.
    fn instance(&self, rng: &mut Rng, slips: u32) -> Vec<String> {
        let slip = rng.u32(..slips) == 0;
        let mut value =
            |index: usize| pick(rng, VALUES[(index + usize::from(slip)) % VALUES.len()].1);
        match self {
            Self::Empty => Vec::new(),
            Self::Text => vec![pick(rng, &["", "p", "1"]).into()],
            Self::Data(index) => vec![value(*index).replace(' ', "&#32;")],
            Self::Attribute(name, index) => vec![format!(" {name}='{}'", value(*index))],
            Self::Element(name, content) => {
                let (attributes, children): (Vec<_>, Vec<_>) = content
                    .instance(rng, slips)
                    .into_iter()
                    .partition(|item| item.starts_with(' '));
                vec![format!(
                    "<{name}{}>{}</{name}>",
                    attributes.concat(),
                    children.concat()
                )]
            }
            Self::Repeat(operator, part) => {
                let times = rng.usize(
                    usize::from(*operator == '+' && !slip)..if *operator == '?' { 2 } else { 3 },
                );
                (0..times).flat_map(|_| part.instance(rng, slips)).collect()
            }
            Self::Binary('|', parts) => parts[rng.usize(..2)].instance(rng, slips),
            Self::Binary(operator, parts) => {
                let [mut items, later] = [0, 1].map(|side| parts[side].instance(rng, slips));
                let mut place = if *operator == '&' || slip {
                    0
                } else {
                    items.len()
                };
                for item in later {
                    place = rng.usize(place..=items.len()) + 1;
                    items.insert(place - 1, item);
                }
                items
            }
        }
    }
}

/// Whether each document is valid. `None` if there is no Jing.
fn jing(schema: &Path, documents: &[String]) -> Option<Vec<bool>> {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("jing");
    command.arg("-c").arg(schema);
    for (index, document) in documents.iter().enumerate() {
        let file = folder.path().join(format!("{index}.xml"));
        std::fs::write(&file, document).unwrap();
        command.arg(file);
    }
    let report = String::from_utf8(is_needed("jing", command.output().ok())?.stdout).unwrap();
    assert!(
        !report.contains(".rnc:") && !report.contains("fatal"),
        "{report}"
    );
    Some(
        (0..documents.len())
            .map(|index| !report.contains(&format!("/{index}.xml:")))
            .collect(),
    )
}

#[test]
fn random_schemas_mean_what_they_mean_to_jing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("schema.rnc");
    // Jing is slow to start, so it gets all the schemas as one, each under a root of its own.
    let (mut all, mut documents, mut expected, mut asked) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let mut witnesses = Vec::new();
    for seed in seeds(25) {
        let rng = &mut Rng::with_seed(seed);
        let (root, inner) = (format!("r{seed}"), element(rng, "a", 2));
        all.push(format!("element {root} {{ {} }}", inner.compact()));
        std::fs::write(&file, all.last().unwrap()).unwrap();
        let (schema, prover) = (
            Schema::load(std::slice::from_ref(&file), &[], &[]).unwrap(),
            prover(&file, &root),
        );
        for slips in [u32::MAX, u32::MAX, u32::MAX, 5, 5, 10] {
            let document = format!("<{root}>{}</{root}>", inner.instance(rng, slips).concat());
            expected.push(schema.validate(&document).is_ok());
            if slips == u32::MAX {
                refute(&prover, rng, &document);
                let query = matching_query(rng, &Tree::parse(&document).unwrap());
                let verdict = prover.decide(
                    &expr(&query),
                    Options {
                        budget: 60_000,
                        ..OPTIONS
                    },
                );
                assert_ne!(
                    verdict,
                    Verdict::Unsatisfiable,
                    "{query}\nholds on {document}\n{}",
                    inner.compact()
                );
                witnesses.extend(witness(verdict));
                asked += 1;
            }
            documents.push(document);
        }
    }
    assert!(witnesses.len() * 2 > asked && expected.contains(&false));
    expected.extend(witnesses.iter().map(|_| true));
    documents.extend(witnesses);
    std::fs::write(&file, all.join("\n|")).unwrap();
    for ((is_valid, expected), document) in jing(&file, &documents)
        .into_iter()
        .flatten()
        .zip(expected)
        .zip(documents)
    {
        assert_eq!(is_valid, expected, "{document}");
    }
}

#[test]
fn docbook_has_the_same_verdicts_in_both_syntaxes() {
    let compact = Path::new("/usr/share/xml/docbook/schema/rng/5.0/docbook.rnc");
    if is_needed("docbook5-xml", compact.exists().then_some(())).is_none() {
        return;
    }
    let (live, dead) = (
        [
            "//d:xref[@linkend]",
            "//d:table[d:tgroup/@cols > 2]",
            "//d:table[d:tr]",
            "//d:info[d:subtitle/following-sibling::d:title]",
            "//d:biblioid[@otherclass]",
            "//d:co",
        ],
        [
            "//d:para/d:section",
            "//d:table[d:tgroup and d:tr]",
            "//d:biblioid[@class = 'doi' and @otherclass]",
            "//d:chapter/d:title[2]",
        ],
    );
    let mut witnesses = Vec::new();
    for file in [compact, &compact.with_extension("rng")] {
        let prover = prover(file, "book");
        let decide = |query| prover.decide(&expr(query), Options::default());
        witnesses.extend(live.map(|query| witness(decide(query)).expect(query)));
        for query in dead {
            assert!(
                prover.is_empty(
                    &expr(query),
                    Options {
                        wildcards: false,
                        ..Options::default()
                    }
                ),
                "{query}"
            );
        }
    }
    for (is_valid, document) in jing(compact, &witnesses)
        .into_iter()
        .flatten()
        .zip(witnesses)
    {
        assert!(is_valid, "{document}");
    }
}
