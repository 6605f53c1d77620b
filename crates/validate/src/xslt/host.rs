//! What the evaluator asks of the rules: global variables, declared functions, and those of XSLT.
//! A variable is evaluated, and a key's index built, when it is first used in a document.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use xq_xpath::atomic::{Atomic, Collation, Failure, Key as Value, QName, Result, quoted};
use xq_xpath::evaluate::{Evaluator, Host};
use xq_xpath::functions::{self, NAMESPACES};
use xq_xpath::item::{Arguments, Focus, NodeRef, NodeSet, Runtime, Sequence, VariableId};
use xq_xpath::tree::Node;

use super::{Declarations, Function, Interpreter, Name};
use crate::patterns::Automaton;

/// The functions of XSLT that are supported, with their arities.
pub(super) const FUNCTIONS: [(&str, usize); 6] = [
    ("key", 2),
    ("key", 3),
    ("regex-group", 1),
    ("system-property", 1),
    ("function-available", 1),
    ("function-available", 2),
];

/// A result that is kept. An error has the node that it is about.
type Kept<T> = std::result::Result<T, (Failure, Option<NodeRef>)>;

fn raised<T>(kept: Kept<T>, evaluator: &mut Evaluator<'_>) -> Result<T> {
    kept.map_err(|(failure, node)| {
        evaluator.blame(node);
        failure
    })
}

type Index = HashMap<Value, NodeSet>;
/// With whether it outlasts the document.
type KeptIndex = (Kept<Rc<Index>>, bool);

/// One thread's state of the declarations.
pub(crate) struct Environment {
    declarations: Arc<Declarations>,
    /// By id. One that is being evaluated has the error that using it now would be.
    globals: RefCell<Vec<Option<Kept<Sequence>>>>,
    /// By the key's first declaration and the tree.
    indexes: RefCell<HashMap<(usize, u32), KeptIndex>>,
    /// What `regex-group` gives.
    pub(super) groups: RefCell<Vec<(i64, String)>>,
}

impl Environment {
    pub(crate) fn new(declarations: Arc<Declarations>) -> Self {
        let globals = vec![None; declarations.globals.len()].into();
        Self {
            declarations,
            globals,
            indexes: Default::default(),
            groups: Default::default(),
        }
    }

    pub(crate) fn forget_document(&self) {
        self.globals.borrow_mut().fill(None);
        self.indexes.borrow_mut().retain(|_, (_, lasts)| *lasts);
    }

    fn name(&self, written: &str, default: &str) -> Name {
        let (prefix, local) = written
            .trim()
            .split_once(':')
            .unwrap_or(("", written.trim()));
        let bound = self
            .declarations
            .prefixes
            .get(prefix)
            .map(String::as_str)
            .or(xq_xpath::pattern::standard_namespace(prefix));
        (
            bound
                .unwrap_or(if prefix.is_empty() { default } else { prefix })
                .into(),
            local.into(),
        )
    }

    fn function(&self, uri: &str, local: &str, arity: Option<usize>) -> Option<&Function> {
        let functions = self.declarations.functions.get(local)?;
        functions.iter().rfind(|function| {
            function.uri == uri && arity.is_none_or(|arity| arity == function.parameters.len())
        })
    }

    fn call_declared(
        &self,
        evaluator: &mut Evaluator<'static>,
        function: &Function,
        name: &QName,
        arguments: Arguments,
    ) -> Result<Sequence> {
        let mut values = Vec::new();
        for (index, ((id, wanted), argument)) in
            function.parameters.iter().zip(arguments).enumerate()
        {
            values.push(match wanted {
                Some(wanted) => (
                    *id,
                    wanted.convert(
                        argument,
                        evaluator,
                        &format_args!("argument {} of `{name}`", index + 1),
                    )?,
                ),
                None => (*id, argument),
            });
        }
        let first_binding = values
            .into_iter()
            .map(|(id, value)| evaluator.bind(id, value))
            .min();
        let groups = self.groups.take();
        let result = Interpreter {
            environment: self,
            evaluator,
        }
        .value(&function.body, &Focus::default());
        self.groups.replace(groups);
        first_binding
            .into_iter()
            .for_each(|binding| evaluator.unbind(binding));
        result
    }

    /// XSLT 1.0 compares keys as strings.
    fn key_value(&self, value: &Atomic, evaluator: &Evaluator<'_>) -> Value {
        match value.as_scalar() {
            Some(scalar) if !self.declarations.has_sequences => {
                Atomic::string(&*scalar.to_text()).map_key()
            }
            _ => value.equality_key(Collation::Codepoint, evaluator.clock().zone()),
        }
    }

    fn key(
        &self,
        evaluator: &mut Evaluator<'static>,
        written: &str,
        values: Sequence,
        top: NodeRef,
        is_bounded: bool,
    ) -> Result<Sequence> {
        let (keys, name) = (&self.declarations.keys, self.name(written, ""));
        let number = keys
            .iter()
            .position(|key| key.name == name)
            .ok_or_else(|| {
                Failure::new("XTDE1260", format!("there is no key {}", quoted(written)))
            })?;
        let known = self
            .indexes
            .borrow()
            .get(&(number, top.tree))
            .map(|(index, _)| index.clone());
        let index = known.unwrap_or_else(|| {
            let message = format!("the key {} is defined by itself", quoted(written));
            let circular = Err((Failure::new("XTDE0640", message), None));
            self.indexes
                .borrow_mut()
                .insert((number, top.tree), (circular, false));
            let index = self.index(evaluator, &name, top);
            let index = index.map_err(|failure| (failure, evaluator.failed_node()));
            let lasts = evaluator.path(top).is_some()
                && top.tree > 0
                && keys.iter().all(|key| key.name != name || key.is_constant);
            self.indexes
                .borrow_mut()
                .insert((number, top.tree), (index.clone(), lasts));
            index
        });
        let index = raised(index, evaluator)?;
        let values = values.atomized(evaluator)?;
        let sets: Vec<_> = values
            .atomics()
            .filter_map(|value| index.get(&self.key_value(&value, evaluator)))
            .collect();
        let is_within = |node: &NodeRef| {
            !is_bounded
                || evaluator
                    .tree(top)
                    .ancestors_or_self(node.node)
                    .any(|above| above == top.node)
        };
        Ok(match sets[..] {
            [only] if !is_bounded => only.clone(),
            _ => NodeSet::sorted(
                sets.iter()
                    .flat_map(|set| set.iter().copied())
                    .filter(is_within)
                    .collect(),
            ),
        }
        .into())
    }

    fn index(
        &self,
        evaluator: &mut Evaluator<'static>,
        name: &Name,
        top: NodeRef,
    ) -> Result<Rc<Index>> {
        let (tree, mut index) = (
            evaluator.document_of(top).clone(),
            HashMap::<_, Vec<_>>::new(),
        );
        let mut found = Vec::new();
        for key in self
            .declarations
            .keys
            .iter()
            .filter(|key| key.name == *name)
        {
            let mut automaton = Automaton::default();
            let mut matching = key.matcher.on(&tree, &mut automaton);
            for node in tree.nodes().map(|node| top.beside(node)) {
                matching.find(evaluator, node, |_| 0, &mut found);
                if !found.is_empty() {
                    let values = Interpreter {
                        environment: self,
                        evaluator,
                    }
                    .atomized(&key.value, &Focus::on(node))?;
                    values.atomics().for_each(|value| {
                        index
                            .entry(self.key_value(&value, evaluator))
                            .or_default()
                            .push(node)
                    });
                }
            }
        }
        Ok(Rc::new(
            index
                .into_iter()
                .map(|(value, nodes)| (value, NodeSet::sorted(nodes.into()).shared()))
                .collect(),
        ))
    }

    fn is_available(&self, written: &str, arity: Option<usize>) -> bool {
        let (uri, local) = self.name(written, NAMESPACES[0].1);
        let fits = |count| arity.is_none_or(|arity| arity == count);
        self.function(&uri, &local, arity).is_some()
            || functions::arities(&uri, &local)
                .is_some_and(|arities| arity.is_none_or(|arity| arities.contains(&arity)))
            || uri == NAMESPACES[0].1
                && FUNCTIONS
                    .iter()
                    .chain(&[("current", 0)])
                    .any(|&(known, count)| known == local && fits(count))
    }
}

impl Host<'static> for Environment {
    fn variable(&self, evaluator: &mut Evaluator<'static>, id: VariableId) -> Result<Sequence> {
        let index = id.0 as usize;
        let variable = self
            .declarations
            .globals
            .get(index)
            .ok_or_else(|| Failure::new("XPDY0002", "`current` has no value here"))?;
        if let Some(known) = &self.globals.borrow()[index] {
            return raised(known.clone(), evaluator);
        }
        let circular = Failure::new("XTDE0640", "the variable is defined by itself");
        self.globals.borrow_mut()[index] = Some(Err((circular, None)));
        let value = Interpreter {
            environment: self,
            evaluator,
        }
        .value(variable, &Focus::on(Node::ROOT));
        let kept = value
            .clone()
            .map_err(|failure| (failure, evaluator.failed_node()));
        self.globals.borrow_mut()[index] = Some(kept);
        value
    }

    fn call(
        &self,
        evaluator: &mut Evaluator<'static>,
        name: &QName,
        mut arguments: Arguments,
        focus: &Focus,
    ) -> Result<Sequence> {
        if let Some(function) = self.function(&name.uri, &name.local, Some(arguments.len())) {
            return self.call_declared(evaluator, function, name, arguments);
        }
        let text = |index: usize| {
            arguments
                .get(index)
                .and_then(|argument| argument.get(0))
                .map(|item| item.text(evaluator))
                .transpose()
        };
        let first = text(0)?.unwrap_or_default();
        Ok(match &*name.local {
            "key" => {
                let top = arguments.get(2).map_or_else(
                    || focus.node(),
                    |top| {
                        Focus {
                            item: top.single(),
                            ..Focus::default()
                        }
                        .node()
                    },
                )?;
                let is_bounded = arguments.len() > 2 && top.node != Node::ROOT;
                return self.key(evaluator, &first, arguments.swap_remove(1), top, is_bounded);
            }
            "regex-group" => {
                let groups = self.groups.borrow();
                Atomic::string(
                    groups
                        .iter()
                        .rfind(|(number, _)| first.parse() == Ok(*number))
                        .map_or("", |(_, text)| text),
                )
                .into()
            }
            "function-available" => self
                .is_available(&first, text(1)?.and_then(|arity| arity.parse().ok()))
                .into(),
            _ => Atomic::string(match first.rsplit(':').next() {
                Some("version") if self.declarations.has_sequences => "3.0",
                Some("version") => "1.0",
                Some("vendor" | "product-name") => "xq-rpda",
                _ => "",
            })
            .into(),
        })
    }
}
