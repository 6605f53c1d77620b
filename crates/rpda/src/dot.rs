//! Pictures of automata, in Graphviz's DOT language.

use std::collections::BTreeMap;
use std::fmt;

use super::Rpda;

/// Rules on one arrow, past which the rest are only counted.
const MOST_LINES: usize = 8;

/// States by number, of which 0 is the start. The rules between two states share an arrow.
#[derive(Default)]
pub struct Drawing {
    pub states: Vec<String>,
    arrows: BTreeMap<(usize, usize), Vec<String>>,
    pub caption: Vec<String>,
}

impl Drawing {
    pub fn rule(&mut self, from: usize, to: usize, text: String) {
        self.arrows.entry((from, to)).or_default().push(text);
    }
}

/// Lines as a string of DOT, in which Graphviz finds no escape and no entity of the user's.
fn string<'a>(lines: impl IntoIterator<Item = &'a String>, line_end: &str) -> String {
    let mut out = String::from('"');
    for line in lines {
        for c in line.chars() {
            match c {
                '"' | '\\' => out.extend(['\\', c]),
                '&' => out += "&amp;",
                _ => out.push(if c.is_control() { ' ' } else { c }),
            }
        }
        out += line_end;
    }
    out + "\""
}

impl fmt::Display for Drawing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "digraph {\n  graph [fontname=Helvetica, fontsize=11, labeljust=l, nodesep=0.4",
        )?;
        if !self.caption.is_empty() {
            write!(f, ", label={}", string(&self.caption, "\\l"))?;
        }
        f.write_str("]\n  node [fontname=Helvetica, shape=box, style=\"rounded,filled\", fillcolor=\"#eef3fa\", color=\"#44618c\"]\n")?;
        f.write_str("  edge [fontname=Helvetica, fontsize=10, color=\"#44618c\"]\n  start [shape=point]\n  start -> 0\n")?;
        for (number, name) in self.states.iter().enumerate() {
            let lines: Vec<_> = name.split('\n').map(str::to_owned).collect();
            writeln!(f, "  {number} [label={}]", string(&lines, "\\n"))?;
        }
        for ((from, to), rules) in &self.arrows {
            let mut lines: Vec<_> = rules
                .iter()
                .take(MOST_LINES)
                .map(|rule| format!(" {rule} "))
                .collect();
            lines.extend(
                (rules.len() > MOST_LINES)
                    .then(|| format!(" and {} more", rules.len() - MOST_LINES)),
            );
            writeln!(f, "  {from} -> {to} [label={}]", string(&lines, "\\l"))?;
        }
        writeln!(f, "}}")
    }
}

impl Rpda {
    /// A picture of it, for Graphviz.
    pub fn to_dot(&self) -> String {
        let mut drawing = Drawing::default();
        let names =
            (0..self.states.len()).map(|state| self.states.text(state as u32).replace('\n', " "));
        drawing.states.extend(names);
        for rule in &self.rules {
            let text = format!("{} / {}", self.condition_text(rule), rule.write);
            drawing.rule(rule.from.0 as usize, rule.to.0 as usize, text);
        }
        drawing.to_string()
    }
}
