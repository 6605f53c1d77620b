//! Runs `documents.txt`.

use super::{entries, load, xsd};
use crate::schema::Schema;
use xq_xml::compact::RELAX_NG;

const NAMESPACES: &str =
    " xmlns:t='urn:t' xmlns:o='urn:o' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

#[test]
fn each_document_has_its_verdict() {
    let (mut schema, mut namespaces) = (Schema::default(), "");
    for (kind, text) in entries(include_str!("documents.txt")) {
        match kind {
            "dtd" => (schema, namespaces) = (load(text).unwrap(), ""),
            "xsd" => (schema, namespaces) = (load(&xsd(text)).unwrap(), NAMESPACES),
            "rnc" => (schema, namespaces) = (load(text).unwrap(), ""),
            "rng" => {
                (schema, namespaces) = (
                    load(&text.replacen(' ', &format!(" xmlns='{RELAX_NG}' "), 1)).unwrap(),
                    "",
                )
            }
            _ => {
                let (name, rest) = text.split_at(text.find([' ', '/', '>']).unwrap());
                let verdict = schema.validate(&format!("{name}{namespaces}{rest}"));
                assert_eq!(verdict.is_ok(), kind == "+", "{text}: {verdict:?}");
            }
        }
    }
}
