//! What letters, errors and DTDs tell beyond their values.

use std::path::Path;
use std::sync::Arc;

use super::{Options, Reader, Transcript, multiple, read, transcribe};
use crate::dtd::{AttributeType, Content, Particle, Presence, Term};
use crate::{Dtd, decode};

fn in_detail(text: &str) -> String {
    let transcript = Transcript {
        detailed: true,
        ..Transcript::default()
    };
    transcribe(
        &mut Reader::new(Options::default()),
        &mut text.as_bytes(),
        transcript,
    )
}

#[test]
fn locations_namespaces_and_verbatim_tags() {
    let got = in_detail("\u{FEFF}<é xmlns:p='u'>\r\n<b k=\"1\"/>x<c  k=\"2\"/></é>");
    let expected = [
        "",
        r#"1:1 (é|[("p", "u")][("p", "u")]None"#,
        "1:16 ",
        "",
        "2:1 (b",
        r#"2:4  k=1|[][("p", "u")]Some("<b k=\"1\"")"#,
        "0:0 )",
        "2:11 x",
        "2:12 (c",
        r#"2:16  k=2|[][("p", "u")]None"#,
        "0:0 )",
        "0:0 )",
        "0:0 . 3 48",
    ];
    assert_eq!(got.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn a_snippet_ends_with_the_faulty_markup() {
    let got = in_detail("<a>\n\t<b k=1>more</b></a>");
    assert!(got.ends_with(r#"Some((" <b k=1>", 6))"#), "{got}");
}

#[test]
fn an_empty_input_is_no_documents() {
    assert_eq!(read(multiple(), b" \n"), "");
}

#[test]
fn whole_texts_are_decoded() {
    let latin = b"<?xml encoding='latin1'?>\r\n\xE9";
    assert_eq!(decode(latin).unwrap(), "<?xml encoding='latin1'?>\né");
    assert_eq!(decode(b"\xFF\xFEa\0").unwrap(), "a");
    assert_eq!(decode(b"a\n\xFF").unwrap_err().location().unwrap().line, 2);
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

const MAIN: &str = "<?xml encoding='UTF-8'?>
    <!ENTITY % draft 'IGNORE'> <!ENTITY % parts SYSTEM 'the%20parts.ent'> %parts;
    <![%draft;[ <!ELEMENT a ANY> <![INCLUDE[ ]]> ]]>
    <![ INCLUDE [ <!ELEMENT a (%inline;)+> ]]>
    <!ATTLIST a k (x|y) 'x' id ID #REQUIRED>";
const PARTS: &str = "<!ENTITY % b 'b?'> <!ENTITY % inline '%b; | c'> <!ENTITY e 'é'>";

fn main_dtd(folder: &Path) -> Dtd {
    Dtd::load(&folder.join("main.dtd")).unwrap()
}

#[test]
fn a_dtd_file_gives_its_declarations() {
    let folder = folder(&[("main.dtd", MAIN), ("the parts.ent", PARTS)]);
    let dtd = main_dtd(folder.path());
    let particle = |term, optional, repeated| Particle {
        term,
        optional,
        repeated,
    };
    let element = |name: &str, optional| particle(Term::Element(name.into()), optional, false);
    let choice = Term::Choice(vec![element("b", true), element("c", false)]);
    assert_eq!(dtd.elements().len(), 1);
    assert_eq!(
        dtd.elements()[0].content,
        Content::Children(particle(choice, false, true))
    );
    let [k, id] = dtd.attributes("a") else {
        panic!("two attributes are declared");
    };
    assert_eq!(
        k.kind,
        AttributeType::Enumeration(vec!["x".into(), "y".into()])
    );
    assert_eq!(
        (k.default(), &id.presence),
        (Some("x"), &Presence::Required)
    );
}

#[test]
fn a_given_dtd_stands_behind_the_internal_subset() {
    let folder = folder(&[("main.dtd", MAIN), ("the parts.ent", PARTS)]);
    let dtd = Some(Arc::new(main_dtd(folder.path())));
    let text = b"<a>&e;</a><!DOCTYPE a SYSTEM 'a' [<!ENTITY e '2'><!ATTLIST a j CDATA '3'>]><a id='i'>&e;</a>";
    assert_eq!(
        read(Options { dtd, ..multiple() }, text),
        "(a k=x|é).(a id#i j=3 k=x|2)."
    );
}

#[test]
fn an_error_in_a_dtd_names_its_file() {
    let folder = folder(&[("main.dtd", MAIN), ("the parts.ent", "\n<!ELEMENT a>")]);
    let error = Dtd::load(&folder.path().join("main.dtd")).unwrap_err();
    assert!(error.file().unwrap().ends_with("the parts.ent"));
    assert_eq!(
        super::describe(&error),
        "2:12: expected white space, found `>`"
    );
    let error = Dtd::load_with(&folder.path().join("main.dtd"), &mut |_, _, _| None).unwrap_err();
    assert!(error.message().starts_with("cannot find `the%20parts.ent`"));
    assert!(
        Dtd::load(&folder.path().join("none.dtd"))
            .unwrap_err()
            .io()
            .is_some()
    );
}

#[test]
fn only_a_trusted_input_loads_entity_files() {
    let folder = folder(&[("parts.ent", PARTS), ("b.xml", "<b/>")]);
    let text =
        "<!DOCTYPE a [<!ENTITY b SYSTEM 'b.xml'><!ENTITY % p SYSTEM 'parts.ent'>%p;]><a>&b;&e;</a>";
    let mut reader = Reader::new(Options::default());
    reader.load_entities_beside(&folder.path().join("rules.xsl"));
    let mut run = || {
        let got = transcribe(&mut reader, &mut text.as_bytes(), Transcript::default());
        reader.reset();
        got
    };
    assert_eq!(run(), "(a|(b|)é).");
    assert!(run().starts_with("(a| warning 1:80: `&b;` is left out"));
}
