//! Finds valid values: the type and each facet make guesses, and the type judges them.

use super::{Facet, Family, SimpleType, Variety};

const MOST_SAMPLES: usize = 8;
/// No sample is longer.
const LONGEST: usize = 1 << 12;

impl SimpleType {
    pub(super) fn find_samples(&self) -> Vec<String> {
        let mut guesses: Vec<String> = self.enumeration().unwrap_or_default().to_vec();
        match &self.variety {
            Variety::Atomic(builtin) => {
                guesses.extend(builtin.samples.split(' ').map(str::to_owned))
            }
            Variety::List(item) => guesses.extend_from_slice(item.samples()),
            Variety::Union(members) => {
                guesses.extend(members.iter().flat_map(|member| member.samples()).cloned())
            }
        }
        for facet in self.facets.iter().rev() {
            match facet {
                Facet::Patterns(patterns) => {
                    guesses.extend(patterns.iter().flat_map(|pattern| pattern.examples()))
                }
                Facet::Length(range) if *range.start() <= LONGEST => {
                    guesses.extend(self.of_length(*range.start()))
                }
                Facet::Bound { limit, .. } => guesses.push(limit.clone()),
                Facet::SurelyOnly(values) => guesses.extend_from_slice(values),
                _ => {}
            }
        }
        guesses.extend(self.near_limits());
        let mut samples = Vec::new();
        for guess in guesses {
            if samples.len() < MOST_SAMPLES && !samples.contains(&guess) && self.accepts(&guess) {
                samples.push(guess);
            }
        }
        samples
    }

    /// Guesses at a value that no other serial number gives, where a pattern decides what is valid.
    pub(crate) fn numbered(&self, serial: usize) -> Vec<String> {
        let patterns = self.facets.iter().rev().flat_map(|facet| match facet {
            Facet::Patterns(patterns) => &**patterns,
            _ => &[],
        });
        patterns
            .filter_map(|pattern| pattern.numbered(serial))
            .collect()
    }

    fn of_length(&self, length: usize) -> Vec<String> {
        match (&self.variety, self.family()) {
            (Variety::List(item), _) => item
                .samples()
                .iter()
                .map(|item| vec![item.as_str(); length].join(" "))
                .collect(),
            (_, Some(Family::Hex)) => vec!["00".repeat(length)],
            (_, Some(Family::Base64)) => {
                vec!["AAAA".repeat(length / 3) + ["", "AA==", "AAA="][length % 3]]
            }
            _ => ["a", "b", "1"].map(|letter| letter.repeat(length)).into(),
        }
    }

    fn near_limits(&self) -> Vec<String> {
        let limits = self.facets.iter().filter_map(|facet| match facet {
            Facet::Bound { limit, .. } => limit.parse::<f64>().ok(),
            _ => None,
        });
        let limits: Vec<f64> = limits.collect();
        let beside = limits
            .iter()
            .flat_map(|limit| [1.0, -1.0, 2.0, -2.0].map(|step| limit + step));
        let between = limits
            .iter()
            .flat_map(|first| limits.iter().map(move |second| first.midpoint(*second)));
        beside
            .chain(between)
            .map(|number| number.to_string())
            .collect()
    }
}
