//! `.q` files, and expressions given alone.

use std::path::Path;
use std::sync::Arc;

use super::{Context, Directive, Expression, File, Origin, Place, Role, RuleSet, Text};
use xq_source::Error;
use xq_source::Span;
use xq_xpath::pattern::{self, Binding, Mode, Options};
use xq_xpath::syntax::{self, QueryFile};

pub fn query_file(path: &Path, names: &Options) -> Result<RuleSet, Error> {
    let mut set = query_source(File::read(path)?, names)?;
    for schema in &mut set.schemas {
        *schema = path.parent().unwrap_or(path).join(&schema);
    }
    for query in &mut set.expressions {
        query.name = query
            .name
            .take()
            .or_else(|| Some(path.file_stem()?.to_string_lossy().into_owned()));
    }
    Ok(set)
}

/// The queries of a text in the syntax of a `.q` file.
pub fn query_source(file: Arc<File>, names: &Options) -> Result<RuleSet, Error> {
    let text = Text::of_file(&file);
    let parsed = QueryFile::parse(&file.text).map_err(|fault| text.error(fault))?;
    Ok(queries(&file, text, &parsed, names))
}

/// One expression. `origin` stands for its file's name.
pub fn expression(xpath: &str, origin: &str, names: &Options) -> Result<RuleSet, Error> {
    let file = File::new(origin.to_owned(), None, xpath.to_owned());
    let text = Text::of_file(&file);
    let parsed = syntax::parse(xpath).map_err(|fault| text.error(fault))?;
    Ok(queries(&file, text, &QueryFile::bare(parsed), names))
}

fn queries(file: &Arc<File>, text: Text, parsed: &QueryFile, names: &Options) -> RuleSet {
    let options = Options {
        mode: Mode::Lint(Binding::Query),
        document_prefixes: false,
        ..names.within(parsed)
    };
    let (text, prefixes, root) = (
        Arc::new(text),
        Arc::new(options.namespaces.clone()),
        Arc::new(Context {
            nodes: crate::context::root(),
            origin: Origin::INPUT,
            cause: None,
        }),
    );
    let place = |span| Place {
        file: file.clone(),
        span,
    };
    let directives: Vec<_> = parsed
        .comments
        .iter()
        .filter_map(|&span| {
            Directive::parse(text.slice(span).trim_start_matches('#'), || place(span))
        })
        .collect();
    let mut set = RuleSet {
        schemas: parsed.schemas.iter().map(|(path, _)| path.into()).collect(),
        ..RuleSet::default()
    };
    let mut previous_end = 0;
    for query in &parsed.queries {
        // A query has the comments before it, inside it, and on its last line.
        let end = file.text[query.span.end..]
            .find('\n')
            .map_or(file.text.len(), |rest| query.span.end + rest);
        let reach = std::mem::replace(&mut previous_end, end)..end;
        let own = directives.iter().filter(|directive| {
            !directive.is_for_file() && reach.contains(&directive.place.span.start)
        });
        match pattern::resolve_query(query, &options) {
            Ok(pattern) => set.expressions.push(Expression {
                role: Role::Query,
                expr: pattern.expr,
                fields: pattern.fields,
                text: text.clone(),
                place: place(Span::new(query.span.start, query.syntax.span.end)),
                written: query.syntax.span,
                name: pattern.name,
                context: root.clone(),
                prefixes: prefixes.clone(),
                directives: directives
                    .iter()
                    .filter(|directive| directive.is_for_file())
                    .chain(own)
                    .cloned()
                    .collect(),
                variables: Vec::new(),
                earlier_rules: Vec::new(),
                site: None,
            }),
            Err(fault) => set.errors.push(text.error(fault)),
        }
    }
    set
}
