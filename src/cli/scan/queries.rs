//! The queries of a scan: those of a whole folder, and a warning for any that can never match.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use ignore::WalkBuilder;

use crate::cli::queries::QueryOptions;
use crate::query::Compiled;
use crate::{Error, QueryBuilder};

/// So many queries are tried before the scan. The others wait until after it, when any match has
/// already shown that there is nothing to prove.
pub(super) const PROVED_FIRST: usize = 16;

/// Like `QueryOptions::load`, but the first path may be a folder. There is at least one query.
pub(super) fn load(
    options: &QueryOptions,
    builder: &QueryBuilder,
    paths: &mut Vec<PathBuf>,
) -> Result<Vec<Compiled>, Error> {
    if options.expressions.is_empty() && paths.first().is_some_and(|path| path.is_dir()) {
        builder.choose(of_folder(builder, &paths.remove(0))?)
    } else {
        options.load(builder, paths)
    }
}

fn of_folder(builder: &QueryBuilder, folder: &Path) -> Result<Vec<Compiled>, Error> {
    let mut walk = WalkBuilder::new(folder);
    walk.standard_filters(false)
        .hidden(true)
        .follow_links(true)
        .sort_by_file_name(Ord::cmp);
    let mut found = Vec::new();
    for entry in walk.build() {
        let path = entry
            .map_err(|error| Error::new(error.to_string()))?
            .into_path();
        if path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("q"))
            && !path.is_dir()
        {
            let file = path
                .strip_prefix(folder)
                .unwrap_or(&path)
                .display()
                .to_string();
            found.extend(
                builder
                    .file(&path)?
                    .into_iter()
                    .map(|query| (file.clone(), query)),
            );
        }
    }
    if found.is_empty() {
        return Err(Error::new("this folder has no `.q` file")
            .with_help("the queries come first: a `.q` file, a folder of them, or `-e XPATH`")
            .in_file(folder.to_string_lossy()));
    }
    let mut uses = HashMap::<_, usize>::new();
    for (_, query) in &found {
        *uses.entry(query.pattern.name.clone()).or_default() += 1;
    }
    let qualify = |(file, mut query): (String, Compiled)| {
        if uses[&query.pattern.name] > 1 {
            query.pattern.name = query.pattern.name.map(|name| format!("{file}:{name}"));
        }
        query
    };
    Ok(found.into_iter().map(qualify).collect())
}
