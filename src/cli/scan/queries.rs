//! The queries of a scan: those of a whole folder, and a warning for any that can never match.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use ignore::WalkBuilder;

use crate::cli::queries::QueryOptions;
use crate::cli::terminal;
use crate::query::Compiled;
use crate::{Error, QueryBuilder};
use xq_prove::prove::{Options, Prover};
use xq_source::Fault;
use xq_xml::is_name_char;
use xq_xpath::pattern::{Axis, Expr, ExprKind};
use xq_xpath::value::{Relation, Type};

/// So many queries are tried before the scan. The others wait until after it, when any match has
/// already shown that there is nothing to prove.
pub(super) const PROVED_FIRST: usize = 16;

/// Steps for each proof; `lint` allows far more.
const BUDGET: u64 = 20_000;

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

/// The query's text with a blank for its literal, if all that it asks of values is that one attribute
/// equals that literal. Whether it can match then does not depend on which that is.
fn without_its_literal(expr: &Expr) -> Option<String> {
    let (mut blank, mut comparisons, mut is_plain) = (expr.clone(), 0, true);
    blank.rewrite(&mut |part| match &mut part.kind {
        ExprKind::Compare {
            relation: Relation::Equal,
            left,
            right,
        } => {
            comparisons += 1;
            is_plain &=
                matches!(&left.kind, ExprKind::Step { step, .. } if step.axis == Axis::Attribute);
            match &mut right.kind {
                ExprKind::String(text) if !text.is_empty() && text.chars().all(is_name_char) => {
                    *text = "_".to_owned()
                }
                ExprKind::Number(number) if number.is_finite() => *number = 0.0,
                _ => {}
            }
        }
        ExprKind::String(_) | ExprKind::Number(_) => {}
        ExprKind::Context | ExprKind::Root | ExprKind::Step { .. } => {}
        ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Not(_) | ExprKind::Union(_) => {}
        _ => is_plain = false,
    });
    (is_plain && comparisons == 1).then(|| blank.canonical())
}

pub(super) fn warn_of_empty<'a>(queries: impl IntoIterator<Item = &'a Compiled>) {
    let prover = Prover::new(None);
    let options = Options {
        budget: BUDGET,
        ..Options::default()
    };
    let mut verdicts = HashMap::new();
    for query in queries {
        let expr = &query.pattern.expr;
        let prove = || expr.result() == Type::Nodes && prover.is_empty(expr, options);
        let is_empty = match without_its_literal(expr) {
            Some(shape) => *verdicts.entry(shape).or_insert_with(prove),
            None => prove(),
        };
        if is_empty {
            let subject = match &query.pattern.name {
                Some(name) => format!("the query `{name}`"),
                None => "this query".to_owned(),
            };
            let fault = Fault::new(format!("{subject} can never match"), expr.span);
            let fault = fault.with_help("`xq-rpda lint` says why");
            terminal::report(&query.source.error(fault).into_warning());
        }
    }
}
