//! The grammar of the compact syntax, by recursive descent.

use std::sync::Arc;

use hashbrown::HashMap;
use xq_source::Fault;

use super::lexer::{Kind, Token};
use super::{RELAX_NG, XSD_DATATYPES};
use crate::Location;
use crate::node::{Node, NodeName, XML};

/// Brackets of any kind inside one another.
const DEEPEST: usize = 64;

const KEYWORDS: [&str; 19] = [
    "attribute",
    "default",
    "datatypes",
    "div",
    "element",
    "empty",
    "external",
    "grammar",
    "include",
    "inherit",
    "list",
    "mixed",
    "namespace",
    "notAllowed",
    "parent",
    "start",
    "string",
    "text",
    "token",
];

pub(super) type Parsed<T> = Result<T, Fault>;

pub(super) struct Parser {
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    /// By prefix, which is empty for the default. `None` is the namespace of the including file.
    namespaces: HashMap<String, Option<String>>,
    libraries: HashMap<String, String>,
    in_force: Arc<Vec<(String, String)>>,
}

pub(super) fn schema(tokens: Vec<Token>) -> Parsed<Node> {
    let mut parser = Parser {
        tokens,
        at: 0,
        depth: 0,
        namespaces: [("".into(), None), ("xml".into(), Some(XML.into()))].into(),
        libraries: [("xsd".into(), XSD_DATATYPES.into())].into(),
        in_force: Arc::default(),
    };
    parser.declarations()?;
    let start = parser.at;
    parser.leading()?;
    let is_grammar = parser.is_at_annotation()
        || ["div", "include"].iter().any(|word| parser.is(word))
        || matches!(
            (parser.peek(0), parser.peek(1)),
            (Kind::End, _) | (_, Kind::Symbol("=" | "|=" | "&="))
        );
    parser.at = start;
    let mut root = parser.node("grammar");
    if is_grammar {
        while *parser.peek(0) != Kind::End {
            root.children.push(parser.component()?);
        }
    } else {
        root = parser.pattern()?;
    }
    if *parser.peek(0) != Kind::End {
        return Err(parser.expected("the end of the schema"));
    }
    root.declared = parser.in_force.to_vec();
    Ok(root)
}

/// Gives the node an attribute, if there is a value.
fn set(node: &mut Node, attribute: &str, value: impl Into<Option<String>>) {
    if let Some(value) = value.into() {
        let name = NodeName {
            written: attribute.into(),
            local: attribute.into(),
            uri: String::new(),
        };
        node.attributes.push((name, value));
        node.attribute_locations.push(node.location);
    }
}

fn rename(node: &mut Node, kind: &str) {
    (node.name.written, node.name.local) = (kind.into(), kind.into());
}

/// Tokens.
impl Parser {
    pub(super) fn peek(&self, ahead: usize) -> &Kind {
        self.tokens
            .get(self.at + ahead)
            .map_or(&Kind::End, |token| &token.kind)
    }

    pub(super) fn location(&self) -> Location {
        self.tokens[self.at].location
    }

    pub(super) fn advance(&mut self) {
        self.at = (self.at + 1).min(self.tokens.len() - 1);
    }

    /// Whether a symbol or a keyword is next.
    pub(super) fn is(&self, text: &str) -> bool {
        match self.peek(0) {
            Kind::Symbol(symbol) => *symbol == text,
            Kind::Word(word) => word == text,
            _ => false,
        }
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.is(text).then(|| self.advance()).is_some()
    }

    /// Takes the first of the symbols that is next, and gives what it means.
    fn eat_one<T: Copy>(&mut self, meanings: &[(&'static str, T)]) -> Option<(&'static str, T)> {
        meanings
            .iter()
            .copied()
            .find(|(symbol, _)| self.eat(symbol))
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        self.eat(text)
            .then_some(())
            .ok_or_else(|| self.expected(&format!("`{text}`")))
    }

    fn fault(&self, message: String) -> Fault {
        Fault::new(message, self.tokens[self.at].span)
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        self.fault(format!("expected {what}"))
    }

    /// An identifier or a keyword.
    pub(super) fn word(&mut self, what: &str) -> Parsed<String> {
        let (Kind::Word(word) | Kind::Quoted(word)) = self.peek(0).clone() else {
            return Err(self.expected(what));
        };
        self.advance();
        Ok(word)
    }

    fn identifier(&mut self, what: &str) -> Parsed<String> {
        match KEYWORDS.iter().find(|keyword| self.is(keyword)) {
            Some(keyword) => Err(self.expected(what).with_help(format!(
                "`{keyword}` is a keyword; as a name it is `\\{keyword}`"
            ))),
            None => self.word(what),
        }
    }

    pub(super) fn literal(&mut self) -> Parsed<String> {
        let mut value = String::new();
        loop {
            let Kind::Literal(segment) = self.peek(0) else {
                return Err(self.expected("a literal in quotes"));
            };
            value += segment;
            self.advance();
            if !self.eat("~") {
                return Ok(value);
            }
        }
    }

    pub(super) fn namespace(&self, prefix: &str) -> Parsed<Option<String>> {
        let known = self.namespaces.get(prefix).cloned();
        known.ok_or_else(|| self.fault(format!("the prefix `{prefix}` is not declared")))
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            return Err(self.fault(format!(
                "brackets are nested deeper than the limit of {DEEPEST}"
            )));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn between<T>(
        &mut self,
        [open, close]: [&str; 2],
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect(open)?;
        let parsed = self.nested(parse)?;
        self.expect(close).map(|()| parsed)
    }

    /// An element of RELAX NG, at the next token.
    pub(super) fn node(&self, kind: &str) -> Node {
        let mut node = Node {
            location: self.location(),
            in_force: self.in_force.clone(),
            ..Node::default()
        };
        node.name.uri = RELAX_NG.into();
        rename(&mut node, kind);
        node
    }

    fn around(&self, kind: &str, child: Node) -> Node {
        Node {
            location: child.location,
            children: vec![child],
            ..self.node(kind)
        }
    }
}

/// Constructs.
impl Parser {
    fn declarations(&mut self) -> Parsed<()> {
        let mut declared = Vec::new();
        while ["datatypes", "default", "namespace"]
            .iter()
            .any(|word| self.is(word))
            && !self.is_at_annotation()
        {
            if self.eat("datatypes") {
                let prefix = self.word("a prefix")?;
                self.expect("=")?;
                let library = self.literal()?;
                self.libraries.insert(prefix, library);
                continue;
            }
            let mut prefixes = Vec::from_iter(self.eat("default").then(String::new));
            self.expect("namespace")?;
            if prefixes.is_empty() || !self.is("=") {
                prefixes.push(self.word("a prefix")?);
            }
            self.expect("=")?;
            let uri = if self.eat("inherit") {
                None
            } else {
                Some(self.literal()?)
            };
            for prefix in prefixes {
                declared.extend(
                    uri.clone()
                        .filter(|_| !prefix.is_empty())
                        .map(|uri| (prefix.clone(), uri)),
                );
                self.namespaces.insert(prefix, uri.clone());
            }
        }
        self.in_force = Arc::new(declared);
        Ok(())
    }

    /// What a grammar is made of.
    fn component(&mut self) -> Parsed<Node> {
        if self.is_at_annotation() {
            return self.annotation();
        }
        let annotations = self.leading()?;
        let mut node = self.node("define");
        node.children = annotations;
        if self.eat("div") {
            rename(&mut node, "div");
            self.components(&mut node)?;
        } else if self.eat("include") {
            rename(&mut node, "include");
            self.location_of_file(&mut node)?;
            if self.is("{") {
                self.components(&mut node)?;
            }
        } else {
            match self.eat("start") {
                true => rename(&mut node, "start"),
                false => set(&mut node, "name", self.identifier("a definition")?),
            }
            let assignment = self.eat_one(&[
                ("=", None),
                ("|=", Some("choice")),
                ("&=", Some("interleave")),
            ]);
            let (_, combine) = assignment.ok_or_else(|| self.expected("`=`, `|=` or `&=`"))?;
            set(&mut node, "combine", combine.map(String::from));
            node.children.push(self.pattern()?);
        }
        Ok(node)
    }

    fn components(&mut self, node: &mut Node) -> Parsed<()> {
        self.between(["{", "}"], |this| {
            while !this.is("}") && *this.peek(0) != Kind::End {
                node.children.push(this.component()?);
            }
            Ok(())
        })
    }

    /// After `include` or `external`.
    fn location_of_file(&mut self, node: &mut Node) -> Parsed<()> {
        set(node, "href", self.literal()?);
        let mut uri = self.namespace("")?;
        if self.eat("inherit") {
            self.expect("=")?;
            if let Kind::Word(prefix) | Kind::Quoted(prefix) = self.peek(0) {
                uri = self.namespace(prefix)?;
            }
            self.word("a prefix")?;
        }
        set(node, "ns", uri);
        Ok(())
    }

    fn pattern(&mut self) -> Parsed<Node> {
        const OPERATORS: [(&str, &str); 3] = [(",", "group"), ("|", "choice"), ("&", "interleave")];
        let first = self.particle()?;
        let Some((operator, kind)) = self.eat_one(&OPERATORS) else {
            return Ok(first);
        };
        let mut node = self.around(kind, first);
        node.children.push(self.particle()?);
        while self.eat(operator) {
            node.children.push(self.particle()?);
        }
        match OPERATORS.iter().find(|(other, _)| self.is(other)) {
            Some((other, _)) => Err(self.fault(format!(
                "`{operator}` and `{other}` cannot be mixed without parentheses"
            ))),
            None => Ok(node),
        }
    }

    fn particle(&mut self) -> Parsed<Node> {
        let mut node = self.annotated(Self::primary)?;
        if node.kind() == "data" && self.eat("-") {
            let except = self.annotated(Self::primary)?;
            node.children.push(self.around("except", except));
        }
        match self.eat_one(&[("?", "optional"), ("*", "zeroOrMore"), ("+", "oneOrMore")]) {
            Some((_, kind)) => self.trailing(self.around(kind, node)),
            None => Ok(node),
        }
    }

    fn annotated(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Node>) -> Parsed<Node> {
        let annotations = self.leading()?;
        let mut node = parse(self)?;
        node.children.splice(..0, annotations);
        self.trailing(node)
    }

    fn primary(&mut self) -> Parsed<Node> {
        if self.is("(") {
            return self.between(["(", ")"], Self::pattern);
        }
        let word = match self.peek(0) {
            Kind::Word(word) => word.clone(),
            Kind::Literal(_) | Kind::Prefixed(..) => return self.datatype(),
            _ => String::new(),
        };
        let mut node = self.node(&word);
        match &*word {
            "string" | "token" => return self.datatype(),
            "empty" | "text" | "notAllowed" => self.advance(),
            "element" | "attribute" | "list" | "mixed" => {
                self.advance();
                if word == "element" || word == "attribute" {
                    node.children.push(self.name_class(word == "attribute")?);
                }
                node.children.push(self.between(["{", "}"], Self::pattern)?);
            }
            "grammar" => {
                self.advance();
                self.components(&mut node)?;
            }
            "external" => {
                self.advance();
                rename(&mut node, "externalRef");
                self.location_of_file(&mut node)?;
            }
            _ => {
                rename(
                    &mut node,
                    if self.eat("parent") {
                        "parentRef"
                    } else {
                        "ref"
                    },
                );
                set(&mut node, "name", self.identifier("a pattern")?);
            }
        }
        Ok(node)
    }

    /// A value, or a type with its parameters.
    fn datatype(&mut self) -> Parsed<Node> {
        let mut node = self.node("data");
        let name = match self.peek(0).clone() {
            Kind::Prefixed(prefix, local) => {
                let library = self.libraries.get(&prefix).cloned();
                let undeclared = || {
                    self.fault(format!(
                        "the prefix `{prefix}` is not declared with `datatypes`"
                    ))
                };
                set(
                    &mut node,
                    "datatypeLibrary",
                    library.ok_or_else(undeclared)?,
                );
                Some(local)
            }
            Kind::Word(word) => Some(word),
            _ => None,
        };
        if name.is_some() {
            self.advance();
        }
        set(&mut node, "type", name);
        if matches!(self.peek(0), Kind::Literal(_)) {
            rename(&mut node, "value");
            node.text = self.literal()?;
        } else if self.eat("{") {
            while !self.eat("}") {
                node.children.extend(self.leading()?);
                let mut parameter = self.node("param");
                set(&mut parameter, "name", self.word("a parameter")?);
                self.expect("=")?;
                parameter.text = self.literal()?;
                node.children.push(parameter);
            }
        }
        Ok(node)
    }

    fn name_class(&mut self, of_attribute: bool) -> Parsed<Node> {
        let simple = |this: &mut Self| this.annotated(|this| this.simple_name_class(of_attribute));
        let mut members = Vec::new();
        while members.is_empty() || self.eat("|") {
            let mut member = simple(self)?;
            if matches!(member.kind(), "anyName" | "nsName") && self.eat("-") {
                let except = simple(self)?;
                member.children.push(self.around("except", except));
            }
            members.push(member);
        }
        let first = members.remove(0);
        if members.is_empty() {
            return Ok(first);
        }
        let mut choice = self.around("choice", first);
        choice.children.append(&mut members);
        Ok(choice)
    }

    fn simple_name_class(&mut self, of_attribute: bool) -> Parsed<Node> {
        let (kind, uri, local) = match self.peek(0).clone() {
            Kind::Symbol("(") => {
                return self.between(["(", ")"], |this| this.name_class(of_attribute));
            }
            Kind::Symbol("*") => ("anyName", None, String::new()),
            Kind::Namespace(prefix) => ("nsName", self.namespace(&prefix)?, String::new()),
            Kind::Prefixed(prefix, local) => ("name", self.namespace(&prefix)?, local),
            Kind::Word(local) | Kind::Quoted(local) if of_attribute => {
                ("name", Some(String::new()), local)
            }
            Kind::Word(local) | Kind::Quoted(local) => ("name", self.namespace("")?, local),
            _ => return Err(self.expected("a name")),
        };
        let mut node = self.node(kind);
        node.text = local;
        set(&mut node, "ns", uri);
        self.advance();
        Ok(node)
    }
}
