//! Small random XSDs: their instances must refute no proof, and xmllint must accept every witness.

use std::path::Path;
use std::process::Command;

use fastrand::Rng;

use super::refutation::{OPTIONS, matching_query, refute, seeds};
use super::{expr, is_needed, prover, witness};
use crate::prove::{Options, Verdict};
use xq_testing::pick;
use xq_xpath::tree::Tree;

const NAMES: [&str; 3] = ["a", "b", "c"];
const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// Simple types, each with some of its values.
const SIMPLE: [(&str, &[&str]); 7] = [
    ("xs:string", &["", "p", " ", "1", "pq"]),
    ("xs:integer", &["1", "02", "+3", " 2 ", "-1"]),
    ("xs:decimal", &["0.1", "2", "+.7", "3."]),
    ("xs:boolean", &["1", "true", " 0"]),
    ("Word", &["p", " pq", "1 "]),
    ("Exact", &["p", "02"]),
    ("Small", &["1", "02", "+3"]),
];

const SIMPLE_TYPES: &str = r#"
<xs:simpleType name="Word"><xs:restriction base="xs:token"><xs:enumeration value="p"/><xs:enumeration value="pq"/><xs:enumeration value="1"/></xs:restriction></xs:simpleType>
<xs:simpleType name="Exact"><xs:restriction base="xs:string"><xs:enumeration value="p"/><xs:enumeration value="02"/></xs:restriction></xs:simpleType>
<xs:simpleType name="Small"><xs:restriction base="xs:integer"><xs:minExclusive value="0"/><xs:maxInclusive value="3"/></xs:restriction></xs:simpleType>"#;

enum Term {
    /// An index of `NAMES`.
    Element(usize),
    Wildcard,
    Group(&'static str, Vec<Particle>),
}

struct Particle {
    term: Term,
    min: usize,
    max: Option<usize>,
}

/// The declaration of one name. Only later names are required in it, so it has finite instances.
struct Declaration {
    /// Each with an index of `SIMPLE`, and whether it is required.
    attributes: Vec<(&'static str, usize, bool)>,
    /// Or else an index of `SIMPLE`.
    content: Result<Particle, usize>,
    mixed: bool,
    nillable: bool,
}

fn particle(rng: &mut Rng, term: Term, optional: bool) -> Particle {
    let (min, max) = [
        (1, Some(1)),
        (0, Some(1)),
        (0, None),
        (1, None),
        (2, Some(3)),
        (0, Some(2)),
    ][rng.usize(..6)];
    Particle {
        term,
        min: if optional { 0 } else { min },
        max,
    }
}

fn content(rng: &mut Rng, owner: usize) -> Particle {
    let mut names = [0, 1, 2];
    rng.shuffle(&mut names);
    let mut parts: Vec<_> = names[rng.usize(..2)..]
        .iter()
        .map(|&name| particle(rng, Term::Element(name), name <= owner))
        .collect();
    if rng.u8(..5) == 0 {
        parts
            .iter_mut()
            .for_each(|part| (part.min, part.max) = (part.min.min(1), Some(1)));
        return Particle {
            term: Term::Group("all", parts),
            min: 1,
            max: Some(1),
        };
    }
    if rng.u8(..4) == 0 {
        parts.push(particle(rng, Term::Wildcard, false));
    }
    let mut group = |parts| {
        let term = Term::Group(pick(rng, &["sequence", "choice"]), parts);
        if rng.bool() {
            Particle {
                term,
                min: 1,
                max: Some(1),
            }
        } else {
            particle(rng, term, false)
        }
    };
    if parts.len() > 2 {
        let inner = group(parts.split_off(1));
        parts.push(inner);
    }
    group(parts)
}

fn declaration(rng: &mut Rng, owner: usize) -> Declaration {
    let attributes = ["x", "y"]
        .map(|name| (rng.u8(..4) > 0).then(|| (name, rng.usize(..SIMPLE.len()), rng.bool())));
    Declaration {
        attributes: attributes.into_iter().flatten().collect(),
        content: if rng.usize(..2) < owner {
            Err(rng.usize(..SIMPLE.len()))
        } else {
            Ok(content(rng, owner))
        },
        mixed: rng.u8(..3) == 0,
        nillable: rng.u8(..4) == 0,
    }
}

impl Particle {
    fn xsd(&self) -> String {
        let max = self.max.map_or("unbounded".into(), |max| max.to_string());
        let bounds = format!("minOccurs='{}' maxOccurs='{max}'", self.min);
        match &self.term {
            Term::Element(name) => format!("<xs:element ref='{}' {bounds}/>", NAMES[*name]),
            Term::Wildcard => {
                format!("<xs:any namespace='urn:t' processContents='skip' {bounds}/>")
            }
            Term::Group(kind, parts) => format!(
                "<xs:{kind} {bounds}>{}</xs:{kind}>",
                parts.iter().map(Self::xsd).collect::<String>()
            ),
        }
    }

    fn instance(
        &self,
        rng: &mut Rng,
        schema: &[Declaration],
        depth: u8,
        children: &mut Vec<String>,
    ) {
        let more = usize::from(depth > 0 && rng.bool());
        for _ in 0..(self.min + more).min(self.max.unwrap_or(usize::MAX)) {
            match &self.term {
                Term::Element(name) => {
                    children.push(instance(rng, schema, *name, depth.saturating_sub(1)))
                }
                Term::Wildcard => children.push(
                    pick(
                        rng,
                        &[
                            "<t:a xmlns:t='urn:t'/>",
                            "<t:d xmlns:t='urn:t' x='1'><c>p</c></t:d>",
                        ],
                    )
                    .into(),
                ),
                Term::Group("choice", parts) => {
                    parts[rng.usize(..parts.len())].instance(rng, schema, depth, children)
                }
                Term::Group(kind, parts) => {
                    parts
                        .iter()
                        .for_each(|part| part.instance(rng, schema, depth, children));
                    if *kind == "all" {
                        rng.shuffle(children);
                    }
                }
            }
        }
    }
}

fn xsd(schema: &[Declaration]) -> String {
    let mut xsd = format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{SIMPLE_TYPES}");
    for (name, declaration) in NAMES.iter().zip(schema) {
        let attribute = |&(name, simple, required): &(&str, usize, bool)| {
            format!(
                "<xs:attribute name='{name}' type='{}' use='{}'/>",
                SIMPLE[simple].0,
                if required { "required" } else { "optional" }
            )
        };
        let attributes: String = declaration.attributes.iter().map(attribute).collect();
        let content = match &declaration.content {
            Ok(particle) => format!(
                " mixed='{}'>{}{attributes}",
                declaration.mixed,
                particle.xsd()
            ),
            Err(simple) => format!(
                "><xs:simpleContent><xs:extension base='{}'>{attributes}</xs:extension></xs:simpleContent>",
                SIMPLE[*simple].0
            ),
        };
        xsd += &format!(
            "\n<xs:element name='{name}' nillable='{}'><xs:complexType{content}</xs:complexType></xs:element>",
            declaration.nillable
        );
    }
    xsd + "</xs:schema>"
}

fn instance(rng: &mut Rng, schema: &[Declaration], index: usize, depth: u8) -> String {
    let (name, declaration) = (NAMES[index], &schema[index]);
    let mut tag = name.to_owned();
    for &(attribute, simple, required) in &declaration.attributes {
        if required || rng.bool() {
            tag += &format!(" {attribute}='{}'", pick(rng, SIMPLE[simple].1));
        }
    }
    if declaration.nillable && rng.u8(..3) == 0 {
        return format!("<{tag} xmlns:xsi='{XSI}' xsi:nil='true'/>");
    }
    let content = match &declaration.content {
        Err(simple) => pick(rng, SIMPLE[*simple].1).to_owned(),
        Ok(particle) => {
            let mut children = Vec::new();
            particle.instance(rng, schema, depth, &mut children);
            let text = if declaration.mixed { "p" } else { " " };
            children
                .into_iter()
                .map(|child| child + pick(rng, &["", "", "", text, "<!--1-->"]))
                .collect()
        }
    };
    format!("<{tag}>{content}</{name}>")
}

/// `None` if there is no xmllint.
fn xmllint(schema: &Path, documents: &[String]) -> Option<Result<(), String>> {
    let mut command = Command::new("xmllint");
    command.args(["--noout", "--nonet", "--schema"]).arg(schema);
    for (index, document) in documents.iter().enumerate() {
        let file = schema.with_file_name(format!("{index}.xml"));
        std::fs::write(&file, document).unwrap();
        command.arg(file);
    }
    let output = is_needed("xmllint", command.output().ok())?;
    // Some versions take a repeated group with counted parts for ambiguous, and refuse the schema.
    let refused = output.status.code() == Some(5);
    Some(if output.status.success() || refused {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    })
}

#[test]
fn xmllint_accepts_the_keys_of_witnesses() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("schema.xsd");
    std::fs::write(&file, include_str!("keys.xsd")).unwrap();
    let prover = prover(&file, "shop");
    let witnesses = [
        "//order",
        "//order[@item = 'i-7']/following-sibling::order[@item = 'i-8']",
        "//order[not(@item = //item[@sale]/@id)]",
        "/shop[count(items/item) > 20]",
        "//item[maker = 'x']",
        "//maker[. != //firm/name]",
    ]
    .map(|query| witness(prover.decide(&expr(query), Options::default())).expect(query));
    assert_eq!(xmllint(&file, &witnesses).unwrap_or(Ok(())), Ok(()));
}

#[test]
fn instances_refute_no_proof_and_witnesses_are_valid() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("schema.xsd");
    let (mut witnessed, mut asked) = (0, 0);
    for seed in seeds(30) {
        let rng = &mut Rng::with_seed(seed);
        let schema: Vec<_> = (0..NAMES.len())
            .map(|owner| declaration(rng, owner))
            .collect();
        std::fs::write(&file, xsd(&schema)).unwrap();
        let prover = prover(&file, "a");
        let mut witnesses = Vec::new();
        for _ in 0..4 {
            let document = instance(rng, &schema, 0, 2);
            refute(&prover, rng, &document);
            let query = matching_query(rng, &Tree::parse(&document).unwrap());
            match prover.decide(
                &expr(&query),
                Options {
                    budget: 60_000,
                    ..OPTIONS
                },
            ) {
                verdict @ Verdict::Satisfiable(_) => witnesses.extend(witness(verdict)),
                verdict => assert_ne!(
                    verdict,
                    Verdict::Unsatisfiable,
                    "{query}\nholds on {document}\n{}",
                    xsd(&schema)
                ),
            }
            asked += 1;
        }
        witnessed += witnesses.len();
        if !witnesses.is_empty()
            && let Some(Err(error)) = xmllint(&file, &witnesses)
        {
            panic!("{error}\n{witnesses:#?}\n{}", xsd(&schema));
        }
    }
    assert!(
        witnessed * 2 > asked,
        "{witnessed} witnesses for {asked} queries"
    );
}
