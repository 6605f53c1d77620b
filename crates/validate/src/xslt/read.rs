//! From XSLT elements to instructions. What is not supported is refused by name.

use xq_rules::markup::{Content, Element, Source};
use xq_rules::value_template::{Segment, segments};
use xq_rules::xslt::kind;
use xq_source::Error;
use xq_xpath::functions::NAMESPACES;
use xq_xpath::item::SequenceType;
use xq_xpath::pattern::{Expr, Scope};
use xq_xpath::value::is_space;

use super::host::FUNCTIONS;
use super::{Analysis, Declarations, Function, Instruction, Key, NodeName, Template, Variable};
use crate::expressions::Compiler;
use crate::patterns::Matcher;

type Read<T> = Result<T, Error>;

fn required(element: Element<'_>, name: &str) -> Read<Source> {
    element.attribute(name).ok_or_else(|| {
        element.error(format!(
            "`{}` needs the attribute `{name}`",
            element.node.name.written
        ))
    })
}

fn refused(element: Element<'_>) -> Error {
    element.error(format!("`{}` is not supported here", element.node.name.written)).with_help(
        "rules may have `xsl:key` and `xsl:function`, with `param`, `variable`, `sequence`, `value-of`, `text`, `if`, `choose`, \
         `for-each`, `analyze-string`, `element`, `attribute`, `copy-of` and literal elements",
    )
}

fn parameters(function: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    function
        .children()
        .filter(|child| kind(*child) == Some("param"))
}

impl Declarations {
    /// A scope that has the functions of XSLT, and those that are declared.
    pub(crate) fn scope(compiler: &mut Compiler, declarations: &[Element<'_>]) -> Read<Scope> {
        let mut scope = Scope::default();
        for (local, arity) in FUNCTIONS {
            scope.declare_function(NAMESPACES[0].1, local, arity);
        }
        for &function in declarations
            .iter()
            .filter(|element| kind(**element) == Some("function"))
        {
            let (uri, local) =
                compiler.name(function, required(function, "name")?.text.text.trim())?;
            scope.declare_function(&uri, &local, parameters(function).count());
        }
        Ok(scope)
    }

    pub(crate) fn new(
        compiler: &mut Compiler,
        elements: &[Element<'_>],
        globals: Vec<Variable>,
        scope: &Scope,
    ) -> Read<Self> {
        let mut declarations = Self {
            globals,
            functions: Default::default(),
            keys: Vec::new(),
            has_sequences: compiler.has_sequences(),
            prefixes: compiler.prefixes.clone(),
        };
        for &element in elements {
            let mut name = || compiler.name(element, required(element, "name")?.text.text.trim());
            match kind(element) {
                Some("function") => {
                    let (uri, local) = name()?;
                    let function = compiler.function(element, uri, scope.clone())?;
                    declarations
                        .functions
                        .entry(local)
                        .or_default()
                        .push(function);
                }
                Some("key") => {
                    let (name, mut matcher) = (name()?, Matcher::default());
                    let pattern = compiler.pattern(element, &required(element, "match")?, scope)?;
                    matcher.add(0, &pattern);
                    let value = compiler.selected(element, "use", scope)?;
                    let is_constant = pattern.free_variables().is_empty()
                        && matches!(&value[..], [Instruction::Select(value)] if value.is_core());
                    declarations.keys.push(Key {
                        name,
                        matcher,
                        value,
                        is_constant,
                    });
                }
                _ => return Err(refused(element)),
            }
        }
        Ok(declarations)
    }
}

impl Compiler {
    fn function(&mut self, element: Element<'_>, uri: String, mut scope: Scope) -> Read<Function> {
        let mut declared = Vec::new();
        for parameter in parameters(element) {
            declared.push((scope.next_id(), self.declared_type(parameter, &scope)?));
            scope.bind(required(parameter, "name")?.text.text.trim(), None);
        }
        let body = Variable {
            id: scope.next_id(),
            content: self.content(element, &scope)?,
            wanted: self.declared_type(element, &scope)?,
            is_document: false,
            place: self.place(element),
        };
        Ok(Function {
            uri,
            parameters: declared,
            body,
        })
    }

    fn declared_type(&mut self, element: Element<'_>, scope: &Scope) -> Read<Option<SequenceType>> {
        let resolve = |source: Source| {
            scope
                .resolve_type(&source.text.text, self.options(element))
                .map_err(|fault| source.error(fault))
        };
        element.attribute("as").map(resolve).transpose()
    }

    /// A `let` or an `xsl:variable`, which is to have the scope's next id.
    pub(crate) fn variable(
        &mut self,
        element: Element<'_>,
        select: Option<&Source>,
        scope: &Scope,
    ) -> Read<Variable> {
        let wanted = self.declared_type(element, scope)?;
        let mut content = match select {
            Some(select) => vec![Instruction::Select(self.value(element, select, scope)?)],
            None => self.content(element, scope)?,
        };
        let is_document = select.is_none() && wanted.is_none() && !content.is_empty();
        if content.is_empty() && wanted.is_none() {
            content.push(Instruction::Select(self.fixed(element, "''", scope)?));
        }
        Ok(Variable {
            id: scope.next_id(),
            content,
            wanted,
            is_document,
            place: self.place(element),
        })
    }

    fn content(&mut self, parent: Element<'_>, scope: &Scope) -> Read<Vec<Instruction>> {
        let (mut instructions, mut scope) = (Vec::new(), scope.clone());
        for content in parent.content() {
            match content {
                Content::Text(text) if text.chars().all(is_space) => {}
                Content::Text(text) => instructions.push(Instruction::Text(text.into())),
                Content::Element(child)
                    if kind(child) == Some("param") && kind(parent) == Some("function") => {}
                Content::Element(child) => instructions.push(self.instruction(child, &mut scope)?),
            }
        }
        Ok(instructions)
    }

    /// The expression in an attribute, or else the element's content.
    fn selected(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        scope: &Scope,
    ) -> Read<Vec<Instruction>> {
        match element.attribute(attribute) {
            Some(select) => Ok(vec![Instruction::Select(
                self.value(element, &select, scope)?,
            )]),
            None => self.content(element, scope),
        }
    }

    pub(crate) fn value_of(&self, select: Expr) -> Instruction {
        Instruction::ValueOf {
            content: vec![Instruction::Select(select)],
            separator: vec![Instruction::Text(" ".into())],
            first_only: !self.has_sequences(),
        }
    }

    fn template(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        scope: &Scope,
    ) -> Read<Option<Template>> {
        let segment = |segment| match segment {
            Segment::Text(text) => Ok(Instruction::Text(text)),
            Segment::Expression(source) => self
                .value(element, &source, scope)
                .map(|select| self.value_of(select)),
        };
        element
            .attribute(attribute)
            .map(|source| segments(&source)?.into_iter().map(segment).collect())
            .transpose()
    }

    fn text_of(&mut self, element: Element<'_>, scope: &Scope) -> Read<Instruction> {
        let has_select = element.attribute("select").is_some();
        let space = || Vec::from_iter(has_select.then(|| Instruction::Text(" ".into())));
        Ok(Instruction::ValueOf {
            content: self.selected(element, "select", scope)?,
            separator: self
                .template(element, "separator", scope)?
                .unwrap_or_else(space),
            first_only: has_select && !self.has_sequences(),
        })
    }

    /// A variable is added to the scope.
    pub(crate) fn instruction(
        &mut self,
        element: Element<'_>,
        scope: &mut Scope,
    ) -> Read<Instruction> {
        if let Some(attribute) = [
            "use-when",
            "expand-text",
            "default-collation",
            "xpath-default-namespace",
        ]
        .into_iter()
        .find(|name| element.attribute(name).is_some())
        .filter(|_| kind(element).is_some())
        {
            return Err(element.error(format!("the attribute `{attribute}` is not supported")));
        }
        Ok(match kind(element) {
            None => return self.literal(element, scope),
            Some("text") => Instruction::Text(element.node.text.clone()),
            Some("sequence" | "copy-of") => {
                Instruction::Choose(vec![(None, self.selected(element, "select", scope)?)])
            }
            Some("value-of") => self.text_of(element, scope)?,
            Some("variable") => {
                let variable =
                    self.variable(element, element.attribute("select").as_ref(), scope)?;
                scope.bind(
                    required(element, "name")?.text.text.trim(),
                    variable.known(),
                );
                Instruction::Variable(variable)
            }
            Some("if") => Instruction::Choose(vec![self.branch(element, scope)?]),
            Some("choose") => Instruction::Choose(
                element
                    .children()
                    .map(|branch| self.branch(branch, scope))
                    .collect::<Read<_>>()?,
            ),
            Some("for-each") => Instruction::ForEach(
                self.value(element, &required(element, "select")?, scope)?,
                self.content(element, &at_any_item(scope))?,
            ),
            Some("analyze-string") => {
                Instruction::AnalyzeString(self.analysis(element, scope)?.into())
            }
            Some("element") => Instruction::Element(
                self.computed_name(element, scope)?,
                self.content(element, scope)?,
            ),
            Some("attribute") => Instruction::Attribute(
                self.computed_name(element, scope)?,
                vec![self.text_of(element, scope)?],
            ),
            Some(_) => return Err(refused(element)),
        })
    }

    fn branch(
        &mut self,
        element: Element<'_>,
        scope: &Scope,
    ) -> Read<(Option<Expr>, Vec<Instruction>)> {
        let test = match kind(element) {
            Some("if" | "when") => Some(self.test(element, &required(element, "test")?, scope)?),
            Some("otherwise") => None,
            _ => return Err(refused(element)),
        };
        Ok((test, self.content(element, scope)?))
    }

    fn analysis(&mut self, element: Element<'_>, scope: &Scope) -> Read<Analysis> {
        required(element, "regex")?;
        let mut analysis = Analysis {
            input: self.value(element, &required(element, "select")?, scope)?,
            regex: self.template(element, "regex", scope)?.unwrap_or_default(),
            flags: self.template(element, "flags", scope)?.unwrap_or_default(),
            matching: Vec::new(),
            others: Vec::new(),
        };
        for child in element.children() {
            *match kind(child) {
                Some("matching-substring") => &mut analysis.matching,
                Some("non-matching-substring") => &mut analysis.others,
                _ => return Err(refused(child)),
            } = self.content(child, &at_any_item(scope))?;
        }
        Ok(analysis)
    }

    fn computed_name(&mut self, element: Element<'_>, scope: &Scope) -> Read<Box<NodeName>> {
        required(element, "name")?;
        let declared = self
            .prefixes
            .iter()
            .map(|(prefix, uri)| (prefix.clone(), uri.clone()));
        let prefixes = element
            .node
            .in_force
            .iter()
            .cloned()
            .chain(declared)
            .collect();
        Ok(Box::new(NodeName {
            written: self.template(element, "name", scope)?.unwrap_or_default(),
            namespace: self.template(element, "namespace", scope)?,
            prefixes,
            place: self.place(element),
        }))
    }

    fn literal(&mut self, element: Element<'_>, scope: &Scope) -> Read<Instruction> {
        let place = self.place(element);
        let fixed = |name: &xq_xml::node::NodeName| {
            let [written, uri] =
                [&name.written, &name.uri].map(|text| vec![Instruction::Text(text.clone())]);
            Box::new(NodeName {
                written,
                namespace: Some(uri),
                prefixes: Vec::new(),
                place,
            })
        };
        let mut content = Vec::new();
        for (name, _) in &element.node.attributes {
            let value = self
                .template(element, &name.written, scope)?
                .unwrap_or_default();
            content.push(Instruction::Attribute(fixed(name), value));
        }
        content.extend(self.content(element, scope)?);
        Ok(Instruction::Element(fixed(&element.node.name), content))
    }
}

fn at_any_item(scope: &Scope) -> Scope {
    let mut scope = scope.foreign();
    scope.has_any_context = true;
    scope
}
