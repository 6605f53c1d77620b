//! Checks `unique`, `key` and `keyref`. Two values must be surely different to count as different,
//! and surely the same to count as the same.

use super::{Checked, Identity, Validation};
use crate::schema::SimpleType;
use crate::schema::model::{Constraint, ConstraintKind, Step};
use xq_xml::node::{Node, XSI};

type Row<'a> = Vec<&'a (&'a SimpleType, String)>;

impl Validation<'_> {
    pub(super) fn constraints(&self) -> Checked {
        for &(scope, id) in &self.scopes {
            for constraint in &self.schema.declaration(id).constraints {
                let rows = self.rows(scope, constraint)?;
                let holds = if let ConstraintKind::Reference(key) = &constraint.kind {
                    let keys = self.keys(scope, key)?;
                    // A key that two inner scopes have is in neither's table.
                    rows.iter().all(|row| {
                        let mut alike = keys.iter().filter_map(|key| {
                            Some(are_same(row, key)).filter(|same| *same != Some(false))
                        });
                        alike.next() == Some(Some(true)) && alike.next().is_none()
                    })
                } else {
                    let is_new = |(index, row): (usize, &Row<'_>)| {
                        rows[..index]
                            .iter()
                            .all(|earlier| are_same(row, earlier) == Some(false))
                    };
                    rows.iter().enumerate().all(is_new)
                };
                if !holds {
                    return Err(complaint(constraint));
                }
            }
        }
        Ok(())
    }

    /// The rows of the named constraint at an element, or else at those inside it.
    fn keys<'s>(&'s self, scope: &Node, name: &str) -> Result<Vec<Row<'s>>, String> {
        let declared = self
            .scopes
            .iter()
            .filter(|(node, _)| std::ptr::eq(*node, scope));
        let mut constraints =
            declared.flat_map(|&(_, id)| &self.schema.declaration(id).constraints);
        if let Some(key) = constraints.find(|constraint| constraint.name == name) {
            return self.rows(scope, key);
        }
        let inner = scope.children.iter().map(|child| self.keys(child, name));
        Ok(inner.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The fields of each selected element that has them all.
    fn rows<'s>(&'s self, scope: &Node, constraint: &Constraint) -> Result<Vec<Row<'s>>, String> {
        let mut selected: Vec<&Node> = constraint
            .selector
            .iter()
            .flat_map(|path| elements(scope, path))
            .collect();
        selected.sort_by_key(|node| std::ptr::from_ref(*node));
        selected.dedup_by_key(|node| std::ptr::from_ref(*node));
        let mut rows = Vec::new();
        for node in selected {
            let mut row = Vec::new();
            for field in &constraint.fields {
                match field
                    .iter()
                    .flat_map(|path| self.field(node, path))
                    .collect::<Vec<_>>()[..]
                {
                    [] if constraint.kind != ConstraintKind::Key => {}
                    [only] => row.push(
                        self.values
                            .get(&only)
                            // libxml2 takes an empty list for no value at all.
                            .filter(|(of_type, value)| {
                                !value.is_empty() || of_type.family().is_some()
                            })
                            .ok_or_else(|| complaint(constraint))?,
                    ),
                    _ => return Err(complaint(constraint)),
                }
            }
            rows.extend((row.len() == constraint.fields.len()).then_some(row));
        }
        Ok(rows)
    }

    /// An attribute that a validator would supply is found too, as a node without a value. So is an
    /// `xsi:` attribute, to which libxml2 gives none.
    fn field(&self, node: &Node, path: &[Step]) -> Vec<Identity> {
        let [path @ .., Step::Attribute(test)] = path else {
            return elements(node, path)
                .iter()
                .map(|node| &raw const node.name)
                .collect();
        };
        let mut found = Vec::new();
        for owner in elements(node, path) {
            let names = owner.attributes.iter().map(|(name, _)| name);
            found.extend(
                names
                    .filter(|name| test.passes(&name.uri, &name.local))
                    .map(|name| {
                        if name.uri == XSI {
                            std::ptr::null()
                        } else {
                            std::ptr::from_ref(name)
                        }
                    }),
            );
            let declared = self
                .types
                .get(&(&raw const owner.name))
                .map_or(&[][..], |of_type| &of_type.attributes);
            let supplied = declared
                .iter()
                .filter(|a| a.has_default && owner.raw(&a.name.uri, &a.name.local).is_none());
            found.extend(
                supplied
                    .filter(|a| test.passes(&a.name.uri, &a.name.local))
                    .map(|_| std::ptr::null()),
            );
        }
        found
    }
}

fn complaint(constraint: &Constraint) -> String {
    let name = constraint.name.rsplit('}').next().unwrap_or_default();
    format!("the constraint `{name}` may not hold")
}

fn elements<'n>(from: &'n Node, path: &[Step]) -> Vec<&'n Node> {
    let mut nodes = vec![from];
    for step in path {
        if let Step::Child(test) = step {
            let children = nodes.iter().flat_map(|node| &node.children);
            nodes = children
                .filter(|child| test.passes(&child.name.uri, &child.name.local))
                .collect();
        } else {
            let mut next = 0;
            while let Some(&node) = nodes.get(next) {
                nodes.extend(&node.children);
                next += 1;
            }
        }
    }
    nodes
}

fn are_same(first: &Row<'_>, second: &Row<'_>) -> Option<bool> {
    let pairs = first
        .iter()
        .zip(second)
        .map(|((one_type, one), (other_type, other))| {
            let comparable = std::ptr::eq(*one_type, *other_type)
                || one_type.family().is_some() && one_type.family() == other_type.family();
            one_type.same_value(one, other).filter(|_| comparable)
        });
    let verdicts: Vec<_> = pairs.collect();
    if verdicts.contains(&Some(false)) {
        return Some(false);
    }
    (!verdicts.contains(&None)).then_some(true)
}
