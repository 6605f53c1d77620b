//! Complete candidates that still have to wait, written to a log so that they cost no memory.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::log::Log;
use super::transcript::Excerpt;
use super::{Field, Pending};
use crate::pattern::NodeKind;
use crate::value::Scalar;
use crate::xml::Location;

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

/// How far back a run looks for a verdict that it can share.
const SHARED_VERDICTS: usize = 4;

/// All that is kept of a candidate, apart from its verdict, path and fields.
pub(super) struct Parts {
    pub(super) query: usize,
    pub(super) kind: NodeKind,
    pub(super) location: Location,
    pub(super) value: Excerpt,
    pub(super) xml: Excerpt,
}

/// Candidates that follow each other, both in the queue and in the log.
pub(super) struct Run<P> {
    verdicts: Vec<P>,
    range: Range<u64>,
    pub(super) candidates: u64,
    /// The first candidate, once it has been read back.
    front: Option<Box<Unpacked>>,
}

pub(super) struct Unpacked {
    verdict: usize,
    pub(super) parts: Parts,
    pub(super) path: String,
    pub(super) fields: Vec<Field>,
}

#[derive(Serialize, Deserialize)]
struct Record<S>([u64; 9], [S; 3], Vec<StoredField>);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredField {
    Nodes(Vec<String>),
    Boolean(bool),
    /// The bits, since JSON has no NaN.
    Number(u64),
    String(String),
}

impl<P: Pending> Run<P> {
    pub(super) fn new(log: &Log) -> Self {
        Self {
            verdicts: Vec::new(),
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
        fields: Vec<Field>,
    ) {
        let known = self
            .verdicts
            .iter()
            .enumerate()
            .rev()
            .take(SHARED_VERDICTS)
            .find(|(_, other)| {
                other.same(&verdict)
                    || other.verdict().is_some() && other.verdict() == verdict.verdict()
            });
        let index = known.map_or(self.verdicts.len(), |(index, _)| index);
        if index == self.verdicts.len() {
            self.verdicts.push(verdict);
        }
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
        let record = Record(
            numbers,
            [path, &value.head, &xml.head],
            fields.into_iter().map(StoredField::from).collect(),
        );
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

    /// Takes out the first candidate, with its verdict, if it has one.
    pub(super) fn pop_decided(&mut self, log: &mut Log) -> Option<(bool, Box<Unpacked>)> {
        if self.front.is_none() {
            match self.read_front(log) {
                Ok(front) => self.front = Some(Box::new(front)),
                Err(error) => _ = log.error.get_or_insert(error),
            }
        }
        let verdict = self.verdicts[self.front.as_ref()?.verdict].verdict()?;
        self.candidates -= 1;
        Some((verdict, self.front.take()?))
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
            fields: fields.into_iter().map(Field::from).collect(),
        })
    }
}

impl From<Field> for StoredField {
    fn from(field: Field) -> Self {
        match field {
            Field::Nodes(values) => Self::Nodes(values),
            Field::Scalar(Scalar::Boolean(truth)) => Self::Boolean(truth),
            Field::Scalar(Scalar::Number(number)) => Self::Number(number.to_bits()),
            Field::Scalar(Scalar::String(text)) => Self::String(text.into_owned()),
        }
    }
}

impl From<StoredField> for Field {
    fn from(field: StoredField) -> Self {
        match field {
            StoredField::Nodes(values) => Self::Nodes(values),
            StoredField::Boolean(truth) => Self::Scalar(Scalar::Boolean(truth)),
            StoredField::Number(bits) => Self::Scalar(Scalar::Number(f64::from_bits(bits))),
            StoredField::String(text) => Self::Scalar(Scalar::String(text.into())),
        }
    }
}
