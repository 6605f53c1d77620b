//! Files that find each other, and files that are wrong.

use super::{load, load_files, xsd};
use crate::schema::Schema;

fn roots(schema: &Schema) -> Vec<String> {
    let names = schema
        .roots
        .iter()
        .map(|&root| &schema.declaration(root).name);
    names
        .map(|name| format!("{{{}}}{}", name.uri, name.local))
        .collect()
}

fn bare(target: &str, body: &str) -> String {
    format!("<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema' {target}>{body}</x:schema>")
}

#[test]
fn a_chameleon_takes_each_includers_namespace() {
    let main = xsd(
        "<include schemaLocation='parts/shared'/><import namespace='urn:o' schemaLocation='parts/other'/>",
    );
    let other = bare(
        "targetNamespace='urn:o'",
        "<x:include schemaLocation='shared'/><x:import namespace='urn:t' schemaLocation='../main'/>",
    );
    let shared = bare(
        "",
        "<x:element name='e' type='E'/><x:complexType name='E'/>",
    );
    let schema = load_files(
        &[
            ("main", &main),
            ("parts/other", &other),
            ("parts/shared", &shared),
        ],
        &[],
    )
    .unwrap();
    assert_eq!(roots(&schema), ["{urn:t}e", "{urn:o}e"]);
}

#[test]
fn a_redefinition_builds_on_the_old_definition() {
    let extension = "<extension base='t:A'><attribute name='new'/></extension>";
    let main = xsd(&format!(
        "<redefine schemaLocation='old'><complexType name='A'><complexContent>{extension}</complexContent></complexType></redefine>"
    ));
    let old = xsd(
        "<element name='a' type='t:A'/><complexType name='A'><attribute name='old'/></complexType>",
    );
    let schema = load_files(&[("main", &main), ("old", &old)], &[]).unwrap();
    assert_eq!(schema.validate("<a xmlns='urn:t' old='' new=''/>"), Ok(()));
}

#[test]
fn catalogs_lead_to_local_copies() {
    let catalog = |entries| {
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>")
    };
    let first = catalog("<nextCatalog catalog='catalog'/><delegatePublic publicIdStartString='-//T' catalog='more/catalog'/>
        <group xml:base='more/'><rewriteURI uriStartString='https://example.org/' rewritePrefix='./'/></group>");
    let second = catalog("<public publicId='-//T//Parts' uri='parts'/>");
    let main_xsd = xsd("<include schemaLocation='https://example.org/included'/>");
    let included = xsd("<element name='x'/>");
    for (main, root) in [
        ("<!ENTITY % p PUBLIC '-//T//Parts' 'nowhere'> %p;", "{}d"),
        (&main_xsd, "{urn:t}x"),
    ] {
        let files = [
            ("main", main),
            ("catalog", &first),
            ("more/catalog", &second),
            ("more/parts", "<!ELEMENT d ANY>"),
            ("more/included", &included),
        ];
        assert_eq!(roots(&load_files(&files, &[]).unwrap()), [root]);
    }
}

#[test]
fn catalogs_resolve_as_oasis_says() {
    let catalog = |entries: &str| {
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>")
    };
    let next = "<nextCatalog catalog='next'/>";
    let (public, wrong) = (
        "<public publicId='-//X//M' uri='right'/>",
        "<system systemId='urn:m' uri='wrong'/>",
    );
    for (identifiers, first, second) in [
        ("PUBLIC '-//X//M' 'urn:m'", format!("{next}{public}"), wrong),
        ("PUBLIC '-//X//M' 'urn:m'", "<public publicId='-//X//M' uri='wrong'/><systemSuffix systemIdSuffix=':m' uri='right'/>".into(), ""),
        ("PUBLIC '-//X//M' 'urn:m'", format!("<group prefer='system'><public publicId='-//X//M' uri='wrong'/></group>{next}"), public),
        ("PUBLIC '-//X//M' 'urn:m'", "<delegatePublic publicIdStartString='-//X' catalog='next'/>".into(), &format!("{wrong}{public}")),
        ("SYSTEM 'urn:m'", format!("<uri name='urn:m' uri='wrong'/>{next}"), "<system systemId='urn:m' uri='right'/>"),
        ("SYSTEM 'urn:publicid:-:X:M'", public.into(), ""),
        ("SYSTEM 'urn:a é'", "<system systemId='urn:a%20%C3%A9' uri='right'/>".into(), ""),
    ] {
        let files = [
            ("main", &*format!("<!ENTITY % m {identifiers}> %m;")),
            ("catalog", &catalog(&first)),
            ("next", &catalog(second)),
            ("right", "<!ELEMENT right ANY>"),
            ("wrong", "<!ELEMENT wrong ANY>"),
        ];
        assert_eq!(roots(&load_files(&files, &[]).unwrap()), ["{}right"], "{first}");
    }
}

#[test]
fn schemas_share_substitution_groups_unless_they_clash() {
    let core = xsd(
        "<element name='h' abstract='true'/><element name='a'><complexType><sequence><element ref='t:h'/></sequence></complexType></element>",
    );
    let member = bare(
        "xmlns:t='urn:t'",
        "<x:import namespace='urn:t' schemaLocation='copy'/><x:element name='m' substitutionGroup='t:h'/>",
    );
    let rival = xsd("<element name='a' type='int'/>");
    let schema = load_files(
        &[
            ("core", &core),
            ("copy", &core),
            ("also-rival", &rival),
            ("also", &member),
        ],
        &[],
    )
    .unwrap();
    assert_eq!(schema.validate("<t:a xmlns:t='urn:t'><m/></t:a>"), Ok(()));
    assert_eq!(schema.validate("<a xmlns='urn:t'>1</a>"), Ok(()));
}

#[test]
fn a_second_import_of_a_namespace_counts_in_proofs_alone() {
    let main = xsd(
        "<import namespace='urn:o' schemaLocation='one'/><import namespace='urn:o' schemaLocation='two'/>",
    );
    let [one, two] = ["one", "two"].map(|name| {
        bare(
            "targetNamespace='urn:o'",
            &format!("<x:element name='{name}'/>"),
        )
    });
    let schema = load_files(&[("main", &main), ("one", &one), ("two", &two)], &[]).unwrap();
    assert_eq!(roots(&schema), ["{urn:o}one", "{urn:o}two"]);
    assert_eq!(schema.validate("<one xmlns='urn:o'/>"), Ok(()));
    assert!(schema.validate("<two xmlns='urn:o'/>").is_err());
}

#[test]
fn an_override_replaces_a_definition_under_the_old_defaults() {
    let main = xsd(
        "<override schemaLocation='old'><element name='a'><complexType><sequence><element name='b'/></sequence></complexType></element><element name='new'/></override>",
    );
    let old = bare(
        "xmlns:t='urn:t' targetNamespace='urn:t' elementFormDefault='qualified' defaultAttributes='t:g'",
        "<x:element name='a' type='x:int'/><x:attributeGroup name='g'><x:attribute name='k'/></x:attributeGroup>",
    );
    let schema = load_files(&[("main", &main), ("old", &old)], &[]).unwrap();
    assert_eq!(roots(&schema), ["{urn:t}a"]);
    assert_eq!(schema.validate("<a xmlns='urn:t' k=''><b/></a>"), Ok(()));
    assert!(schema.validate("<a xmlns='urn:t'>1</a>").is_err());
}

#[test]
fn roots_are_chosen_by_local_name() {
    let files = [("main", "<!ELEMENT article ANY><!ELEMENT p ANY>")];
    assert_eq!(roots(&load_files(&files, &["p"]).unwrap()), ["{}p"]);
    assert_eq!(
        load_files(&files, &["artcle"]).unwrap_err().help(),
        Some("did you mean `article`?")
    );
}

#[test]
fn a_prefix_without_a_default_may_have_any_namespace() {
    let schema = load("<!ELEMENT p:a EMPTY><!ATTLIST p:a xmlns:p CDATA #REQUIRED>").unwrap();
    assert!(
        schema
            .declaration(schema.roots[0])
            .name
            .matches("urn:anything", "a")
    );
}

#[test]
fn the_types_of_a_missing_import_allow_anything() {
    let schema = load(&xsd("<import namespace='urn:o' schemaLocation='https://example.org/o'/><element name='a' type='o:A'/>")).unwrap();
    assert!(
        schema.warnings[0]
            .message()
            .starts_with("cannot find `https://example.org/o`")
    );
    assert!(schema.types[0].children.is_some() && schema.types[0].other_attributes.is_some());
    assert!(
        schema
            .validate("<a xmlns='urn:t'/>")
            .unwrap_err()
            .ends_with("cannot be checked")
    );
}

#[test]
fn a_library_of_types_has_no_documents() {
    let schema = load(&xsd("<complexType name='A'/>")).unwrap();
    assert!(!schema.has_documents() && schema.warnings.len() == 1);
}

#[test]
fn faults_have_a_place_and_a_cause() {
    let using = |particle: &str| {
        format!(
            "<element name='a'><complexType><sequence>{particle}</sequence></complexType></element>"
        )
    };
    let double = |n| {
        format!(
            "<group name='g{n}'><sequence><group ref='t:g{0}'/><group ref='t:g{0}'/></sequence></group>",
            n + 1
        )
    };
    let doubling: String = (0..40).map(double).collect();
    let cases = [
        ("<element name='a' type='t:Nonesuch'/>".to_owned(), "the type `t:Nonesuch` is not defined"),
        ("<element name='a' type='u:A'/>".into(), "the prefix of `u:A` is not declared"),
        ("<include schemaLocation='https://example.org/x'/>".into(), "cannot find"),
        ("<element name='a' substitutionGroup='t:a'/>".into(), "form a cycle"),
        ("<complexType name='A'><complexContent><extension base='t:A'/></complexContent></complexType>".into(), "form a cycle"),
        (using("<group ref='t:g'/>") + "<group name='g'><choice><group ref='t:g'/></choice></group>", "in terms of itself"),
        (using("<group ref='t:g0'/>") + &doubling + "<group name='g40'><all/></group>", "exceeds the limit"),
        (using("<any maxOccurs='many'/>"), "must be a count"),
        (using("<any minOccurs='2'/>"), "greater than"),
        ("<override schemaLocation='x'/>".into(), "cannot find"),
        ("<element name='a'>".into(), "expected `</element>`"),
    ];
    for (body, cause) in cases {
        let error = load(&xsd(&format!("\n{body}"))).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
        assert!(
            error.file().is_some()
                && error.location().unwrap().line == 2
                && error.snippet().is_some()
        );
    }
    assert!(
        load("<grammar/>")
            .unwrap_err()
            .message()
            .contains("not the `schema` element")
    );
}
