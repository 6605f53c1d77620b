//! Matches that come whole from the input, against the tree's, however their tags are spelt.

use fastrand::Rng;

use super::{Needs, Streamer, dfa, each_seed, pattern, reference};

const QUERIES: [&str; 9] = [
    "/r/a",
    "//a",
    "//b",
    "/r/*",
    "//a[@x = '1']",
    "//a[b]",
    "//a | //b/@x",
    "/r/a[. = 't']/b",
    "//a[2]",
];

fn pick<'a>(rng: &mut Rng, usual: &'a str, others: &[&'a str]) -> &'a str {
    if rng.u8(..8) > 0 {
        usual
    } else {
        others[rng.usize(..others.len())]
    }
}

fn element(rng: &mut Rng, depth: u8, xml: &mut String) {
    let name = if depth == 2 || rng.u8(..6) == 0 {
        "a"
    } else {
        pick(rng, "b", &["c", "p:c"])
    };
    let attributes = [
        " x='1'",
        " x='\"'",
        " x=\">\"",
        " x=\"&lt;\"",
        "\n\tx = \"2\"  y=\"\"",
        " x=\"a\tb\"",
        " xmlns:p=\"urn:q\"",
        "",
    ];
    xml.extend([
        "<",
        name,
        pick(rng, " x=\"1\"", &attributes),
        pick(rng, "", &[" ", "\n"]),
    ]);
    if rng.u8(..4) == 0 {
        return xml.push_str("/>");
    }
    xml.push('>');
    for _ in 0..rng.u8(..4) {
        if depth > 0 && rng.bool() {
            element(rng, depth - 1, xml);
        } else {
            xml.push_str(pick(
                rng,
                "t",
                &[
                    "é\n",
                    ">",
                    "&amp;",
                    "&#65;",
                    "&quot;",
                    "<!-->-->",
                    "<![CDATA[<]]>",
                    "<?i d?>",
                ],
            ));
        }
    }
    xml.extend(["</", name, pick(rng, ">", &[">", " >"])]);
}

#[test]
fn whole_records_are_written_as_the_tree_writes_them() {
    each_seed(60, |rng| {
        let dtd = pick(
            rng,
            "",
            &[
                "<!DOCTYPE r [<!ATTLIST b y CDATA 'd'>]>",
                "<!DOCTYPE r [<!ATTLIST a x NMTOKENS #IMPLIED>]>",
            ],
        );
        let mut document = format!("{dtd}<r xmlns:p='urn:p'>");
        (0..80).for_each(|_| element(rng, 2, &mut document));
        document.push_str("</r>");
        if rng.bool() {
            document = document.replace(" xmlns:p='urn:p'", "").replace("p:c", "d");
        }
        let queries: Vec<_> = (0..rng.u8(1..3))
            .map(|_| QUERIES[rng.usize(..QUERIES.len())])
            .collect();
        let patterns: Vec<_> = queries.iter().map(|query| pattern(query, &[])).collect();
        for bits in 1..8 {
            let needs = Needs {
                xml: bits & 1 != 0,
                value: bits & 2 != 0,
                path: bits & 4 != 0,
                location: true,
                ..Needs::default()
            };
            let streamed = Streamer::new(&patterns, needs, dfa::CACHE_CAP)
                .results(&document, 256 << rng.u8(..8));
            assert_eq!(
                streamed.unwrap(),
                reference(&patterns, needs, &document),
                "{queries:?} on {document}, {needs:?}"
            );
        }
    });
}
