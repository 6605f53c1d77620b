//! Complete candidates that still have to wait, written to a log so that they cost no memory.

use std::collections::VecDeque;
use std::io;
use std::mem::take;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::capture::Excerpt;
use super::log::Log;
use super::{Field, Pending};
use xq_xml::Location;
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Scalar;

const KINDS: [NodeKind; 6] = [
    NodeKind::Root,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::Instruction,
];

/// The digits that give a record's length.
const LENGTH_DIGITS: u64 = 12;

/// All that is kept of a candidate, apart from its verdict, path and fields.
pub(super) struct Parts {
    pub(super) query: usize,
    pub(super) kind: NodeKind,
    pub(super) location: Location,
    pub(super) value: Excerpt,
    pub(super) xml: Excerpt,
}

/// Candidates that follow each other, both in the queue and in the log.
pub(super) struct PackedCandidates<P> {
    answers: Answers<P>,
    range: Range<u64>,
    pub(super) candidates: u64,
    /// The first candidate, once it has been read back.
    front: Option<Box<Unpacked>>,
}

/// The verdicts, and the fields that were not known in time. Records name them by their numbers.
struct Answers<P> {
    /// How far back a record looks for one that it can share.
    reach: usize,
    first: usize,
    kept: VecDeque<P>,
}

impl<P: Pending> Answers<P> {
    fn number(&mut self, answer: P, can_stand_for_it: impl Fn(&P) -> bool) -> usize {
        let mut latest = self.kept.iter().enumerate().rev().take(self.reach);
        let known = latest.find(|(_, other)| other.same(&answer) || can_stand_for_it(other));
        let index = known.map_or(self.kept.len(), |(index, _)| index);
        if index == self.kept.len() {
            self.kept.push_back(answer);
        }
        self.first + index
    }

    fn get(&self, number: usize) -> &P {
        &self.kept[number - self.first]
    }

    /// A record with this number has left, and no later one could look back much further.
    fn pass(&mut self, number: usize) {
        let spent = number.saturating_sub(self.first + self.reach);
        self.kept.drain(..spent);
        self.first += spent;
    }
}

pub(super) struct Unpacked {
    verdict: usize,
    pub(super) parts: Parts,
    pub(super) path: String,
    stored: Vec<StoredField>,
    /// Empty until it is known to be a match.
    pub(super) fields: Vec<Field>,
}

#[derive(Serialize, Deserialize)]
struct Record<S>([u64; 9], [S; 3], Vec<StoredField>);

#[derive(Serialize, Deserialize)]
enum StoredField {
    Nodes(Vec<String>),
    Boolean(bool),
    /// The bits, since JSON has no NaN.
    Number(u64),
    String(String),
    /// The number of an answer.
    Awaited(usize),
}

impl<P: Pending> PackedCandidates<P> {
    pub(super) fn new(log: &Log, shared_answers: usize) -> Self {
        Self {
            answers: Answers {
                reach: shared_answers,
                first: 0,
                kept: VecDeque::new(),
            },
            range: log.end()..log.end(),
            candidates: 0,
            front: None,
        }
    }

    pub(super) fn can_grow(&self, log: &Log) -> bool {
        self.range.end == log.end()
    }

    pub(super) fn push(
        &mut self,
        log: &mut Log,
        verdict: P,
        parts: &Parts,
        path: &str,
        fields: &[P],
    ) {
        let truth = verdict.verdict();
        let index = self
            .answers
            .number(verdict, |other| truth.is_some() && other.verdict() == truth);
        let fields = fields.iter().map(|field| {
            field.field().map_or_else(
                || StoredField::Awaited(self.answers.number(field.clone(), |_| false)),
                StoredField::from,
            )
        });
        let Parts {
            query,
            kind,
            location,
            value,
            xml,
        } = parts;
        let numbers = [
            index as u64,
            *query as u64,
            *kind as u64,
            location.line,
            location.column,
            value.range.start,
            value.range.end,
            xml.range.start,
            xml.range.end,
        ];
        let record = Record(numbers, [path, &value.head, &xml.head], fields.collect());
        match serde_json::to_string(&record) {
            Ok(text) => log.push(&format!(
                "{:0digits$}{text}",
                text.len(),
                digits = LENGTH_DIGITS as usize
            )),
            Err(error) => log.error = Some(error.into()),
        }
        self.range.end = log.end();
        self.candidates += 1;
    }

    /// Takes out the first candidate, with its verdict, if it has one and needs no field that is open.
    pub(super) fn pop_decided(&mut self, log: &mut Log) -> Option<(bool, Box<Unpacked>)> {
        if self.front.is_none() {
            match self.read_front(log) {
                Ok(front) => self.front = Some(Box::new(front)),
                Err(error) => _ = log.error.get_or_insert(error),
            }
        }
        let Unpacked {
            verdict,
            stored,
            fields,
            ..
        } = &mut **self.front.as_mut()?;
        let selected = self.answers.get(*verdict).verdict()?;
        while selected && let Some(next) = stored.get_mut(fields.len()) {
            fields.push(next.take(&self.answers)?);
        }
        self.answers.pass(*verdict);
        self.candidates -= 1;
        Some((selected, self.front.take()?))
    }

    /// Where the records that are still to be read begin.
    pub(super) fn start(&self) -> u64 {
        self.range.start
    }

    fn read_front(&mut self, log: &mut Log) -> io::Result<Unpacked> {
        let start = self.range.start + LENGTH_DIGITS;
        let length: u64 = log
            .read(self.range.start..start)
            .parse()
            .map_err(io::Error::other)?;
        let Record::<String>(numbers, [path, value, xml], fields) =
            serde_json::from_str(log.read(start..start + length))?;
        self.range.start = start + length;
        let [
            verdict,
            query,
            kind,
            line,
            column,
            value_start,
            value_end,
            xml_start,
            xml_end,
        ] = numbers;
        let parts = Parts {
            query: query as usize,
            kind: KINDS[kind as usize],
            location: Location { line, column },
            value: Excerpt {
                head: value,
                range: value_start..value_end,
            },
            xml: Excerpt {
                head: xml,
                range: xml_start..xml_end,
            },
        };
        Ok(Unpacked {
            verdict: verdict as usize,
            parts,
            path,
            stored: fields,
            fields: Vec::new(),
        })
    }
}

impl From<Field> for StoredField {
    fn from(field: Field) -> Self {
        match field {
            Field::Nodes(values) => Self::Nodes(values),
            Field::Item(_) | Field::Items(_) => unreachable!("no residual waits in the queue"),
            Field::Scalar(Scalar::Boolean(truth)) => Self::Boolean(truth),
            Field::Scalar(Scalar::Number(number)) => Self::Number(number.to_bits()),
            Field::Scalar(Scalar::String(text)) => Self::String(text.into_owned()),
        }
    }
}

impl StoredField {
    fn take<P: Pending>(&mut self, answers: &Answers<P>) -> Option<Field> {
        Some(match self {
            Self::Nodes(values) => Field::Nodes(take(values)),
            Self::Boolean(truth) => Field::Scalar(Scalar::Boolean(*truth)),
            Self::Number(bits) => Field::Scalar(Scalar::Number(f64::from_bits(*bits))),
            Self::String(text) => Field::Scalar(Scalar::String(take(text).into())),
            Self::Awaited(number) => answers.get(*number).field()?,
        })
    }
}
