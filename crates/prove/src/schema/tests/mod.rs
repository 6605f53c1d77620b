//! Schemas from text, and the documents and values that they allow.

mod documents;
mod loading;
mod relax;
mod values;

use super::Schema;
use xq_xml::Error;

/// An XSD of the namespace `t`, in which XSD's own names need no prefix.
fn xsd(body: &str) -> String {
    let namespaces = "xmlns='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:t' xmlns:o='urn:o'";
    format!("<schema {namespaces} targetNamespace='urn:t'>{body}</schema>")
}

/// Writes the files and loads the first, and those whose names start with `also`, with
/// a file called `catalog` as the catalog.
fn load_files(files: &[(&str, &str)], roots: &[&str]) -> Result<Schema, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let catalogs = Vec::from_iter(Some(folder.path().join("catalog")).filter(|path| path.exists()));
    let roots: Vec<String> = roots.iter().map(|&root| root.into()).collect();
    let given = files
        .iter()
        .filter(|(name, _)| *name == files[0].0 || name.starts_with("also"));
    Schema::load(
        &Vec::from_iter(given.map(|(name, _)| folder.path().join(name))),
        &roots,
        &catalogs,
    )
}

fn load(text: &str) -> Result<Schema, Error> {
    load_files(&[("schema", text)], &[])
}

/// The lines of a data file, each split after its first word.
fn entries(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.filter_map(|line| line.trim().split_once(' '))
}
