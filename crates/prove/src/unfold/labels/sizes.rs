//! The smallest instance of each type of a schema.

use crate::schema::{self, Particle, Schema, TypeId};
use crate::unfold::bits::Bits;

/// The size of what has no finite instance.
pub(crate) const ENDLESS: u64 = u64::MAX;

/// For each type, the nodes of its smallest instance. A type is looked at again when one inside
/// it has shrunk.
pub(crate) fn sizes(schema: &Schema) -> Vec<u64> {
    let mut users = vec![Vec::new(); schema.types.len()];
    for (id, element_type) in schema.types.iter().enumerate() {
        element_type.children.iter().for_each(|particle| {
            particle.for_each_leaf(&mut |term| {
                if let schema::Term::Element(declaration) = term {
                    schema
                        .declaration(*declaration)
                        .types
                        .iter()
                        .for_each(|inner: &TypeId| users[inner.0 as usize].push(id));
                }
            });
        });
    }
    let mut sizes = vec![ENDLESS; schema.types.len()];
    let mut stale: Bits = (0..sizes.len()).collect();
    while !stale.is_empty() {
        for id in std::mem::take(&mut stale).iter::<usize>() {
            let element_type = &schema.types[id];
            let own = 1 + element_type
                .attributes
                .iter()
                .filter(|attribute| attribute.required)
                .count() as u64;
            let size = plus(
                own,
                element_type
                    .children
                    .as_ref()
                    .map_or(0, |particle| size(schema, &sizes, particle)),
            );
            if size < sizes[id] {
                sizes[id] = size;
                users[id].iter().for_each(|&user| _ = stale.insert(user));
            }
        }
    }
    sizes
}

/// A finite size stays finite, however large.
fn plus(one: u64, other: u64) -> u64 {
    if one.max(other) == ENDLESS {
        ENDLESS
    } else {
        (one + other).min(u32::MAX.into())
    }
}

fn size(schema: &Schema, sizes: &[u64], particle: &Particle) -> u64 {
    if particle.min == 0 {
        return 0;
    }
    let of = |part| size(schema, sizes, part);
    let once = match &particle.term {
        schema::Term::Element(id) => schema
            .declaration(*id)
            .types
            .iter()
            .map(|id| sizes[id.0 as usize])
            .min(),
        schema::Term::Wildcard(_) => Some(1),
        schema::Term::Choice(parts) => parts.iter().map(of).min(),
        schema::Term::Sequence(parts) | schema::Term::Interleave(parts) => {
            Some(parts.iter().map(of).fold(0, plus))
        }
    };
    once.filter(|&once| once != ENDLESS)
        .map_or(ENDLESS, |once| plus(0, once * u64::from(particle.min)))
}
