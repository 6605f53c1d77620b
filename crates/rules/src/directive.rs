//! Comments that allow or deny lint rules: `xq-rpda: allow(dead-path, always-true)`.

use super::Place;

#[derive(Clone, Debug)]
pub struct Directive {
    /// What follows `xq-rpda:`.
    pub(crate) text: String,
    pub place: Place,
}

impl Directive {
    /// `comment` is without its delimiters.
    pub(super) fn parse(comment: &str, place: impl FnOnce() -> Place) -> Option<Self> {
        let text = comment.trim().strip_prefix("xq-rpda:")?;
        Some(Self {
            text: text.trim().to_owned(),
            place: place(),
        })
    }

    /// The verb and the names in its parentheses. Anything after those is the writer's reason.
    pub fn parts(&self) -> Option<(&str, impl Iterator<Item = &str>)> {
        let (verb, rest) = self.text.split_once('(')?;
        Some((
            verb.trim(),
            rest.split_once(')')?.0.split(',').map(str::trim),
        ))
    }

    pub(super) fn is_for_file(&self) -> bool {
        self.parts()
            .is_some_and(|(verb, _)| verb.ends_with("-file"))
    }
}
