//! The options of `eval` or `scan` that write an outline's likely records as CSV.

use crate::cli::slips::quoted;
use crate::outline::{Outline, Path, PathId, ROOT};

/// A few fields are spelt out, to be edited. More are left to `--all-fields`.
const MOST_FIELDS: usize = 8;

pub(super) fn options(outline: &Outline, records: PathId) -> Vec<String> {
    let has_values = |&id: &PathId| outline.paths[id].datatypes.common().is_some();
    let mut fields: Vec<_> = [records]
        .into_iter()
        .chain(outline.descendants(records))
        .filter(has_values)
        .collect();
    let bare = |path: &Path| match path.prefix() {
        "xml" => path.step(),
        _ => [if path.is_attribute { "@" } else { "" }, path.local()].concat(),
    };
    let mut names: Vec<_> = (fields.iter().take(MOST_FIELDS + 1))
        .map(|&id| outline.relative(records, id, bare))
        .collect();
    let has_namesakes = (1..names.len()).any(|index| names[..index].contains(&names[index]));
    if names.len() > MOST_FIELDS || has_namesakes || outline.others() > 0 {
        (fields, names) = Default::default();
    }
    let mut named = fields
        .into_iter()
        .chain([records])
        .flat_map(|id| outline.lineage(id));
    let has_namespace =
        named.any(|id| !outline.paths[id].uri.is_empty() && outline.paths[id].prefix() != "xml");

    let mut words = vec!["-e".to_owned(), outline.relative(ROOT, records, bare)];
    words.extend(has_namespace.then(|| "--ignore-ns".to_owned()));
    if names.is_empty() {
        words.push("--all-fields".to_owned());
    } else {
        words.extend(names.into_iter().flat_map(|name| ["-f".to_owned(), name]));
        words.extend(["--format", "csv"].map(str::to_owned));
    }
    words.iter().map(|word| quoted(word).into_owned()).collect()
}
