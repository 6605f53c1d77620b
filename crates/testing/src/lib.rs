//! Random documents and queries over one tiny vocabulary, so that they meet often.

use fastrand::Rng;

const VALUES: [&str; 9] = ["1", "2", "3", "02", "p", "pq", "0.1", "0.7", " "];

const AXES: [&str; 14] = [
    "",
    "",
    "",
    "descendant::",
    "descendant-or-self::",
    "self::",
    "parent::",
    "ancestor::",
    "ancestor-or-self::",
    "following-sibling::",
    "preceding-sibling::",
    "following::",
    "preceding::",
    "../",
];

pub fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

pub fn document(rng: &mut Rng, most_elements: usize) -> String {
    let size = rng.usize(1..=most_elements);
    [
        pick(rng, &["", "", "<!--1-->"]).to_owned(),
        element(rng, size),
        pick(rng, &["", "", "<?p 2?>"]).to_owned(),
    ]
    .concat()
}

fn element(rng: &mut Rng, size: usize) -> String {
    let name = pick(rng, &["a", "b", "c"]);
    let mut text = format!(
        "<{name}{}",
        pick(
            rng,
            &[
                "",
                "",
                "",
                "",
                "",
                "",
                " xmlns:m='u'",
                " xmlns:n='u' xmlns:m='v'"
            ]
        )
    );
    for attribute in if rng.bool() { ["x", "y"] } else { ["y", "x"] } {
        if rng.u8(..10) < 6 {
            text += &format!(" {attribute}=\"{}\"", pick(rng, &VALUES));
        }
    }
    text.push('>');
    let mut left = size - 1;
    while left > 0 {
        let share = rng.usize(1..=(left * 2 / 3).max(1));
        text += pick(
            rng,
            &[
                "",
                "",
                "",
                "",
                "",
                "1",
                "p",
                "<!--2-->",
                "&amp;",
                ">",
                "<b/>",
                "<c>é</c >",
                "&#49;<![CDATA[>]]>",
                "1<?p 3?>2",
                "            ",
            ],
        );
        text += &element(rng, share);
        left -= share;
    }
    if rng.u8(..10) < if size > 1 { 2 } else { 7 } {
        text += pick(rng, &VALUES);
    }
    text + &format!("</{name}>")
}

pub struct Queries<'a>(pub &'a mut Rng);

impl Queries<'_> {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        pick(self.0, choices)
    }

    fn one_in(&mut self, cases: u8) -> bool {
        self.0.u8(..cases) == 0
    }

    pub fn selection(&mut self) -> String {
        match self.0.u8(..8) {
            0 => format!("(//{})[{}]", self.path(1), self.predicate(1)),
            1 => format!("//{} | /{}", self.path(1), self.path(1)),
            2 => format!(
                "//@{}[{}]/{}",
                self.pick(&["x", "*"]),
                self.predicate(1),
                self.path(0)
            ),
            3 | 4 => format!("//*/{}", self.path(2)),
            _ => format!(
                "//{}[{}]",
                self.pick(&["a", "*", "*", "node()"]),
                self.predicate(1)
            ),
        }
    }

    fn step(&mut self, depth: u8) -> String {
        let mut step = [
            self.pick(&AXES),
            self.pick(&["a", "b", "c", "*", "*", "*", "node()", "text()"]),
        ]
        .concat();
        while depth > 0 && self.0.u8(..10) < 4 {
            step += &format!("[{}]", self.predicate(depth - 1));
        }
        step
    }

    pub fn path(&mut self, depth: u8) -> String {
        match self.0.u8(..16) {
            0..=3 => format!("{}/{}", self.step(depth), self.step(depth)),
            4 => format!("{}//{}", self.step(depth), self.step(depth)),
            5 => format!("({} | {})", self.step(depth), self.operand(0)),
            6 => format!("({}/.)[{}]", self.operand(0), self.position()),
            7 => format!("{}[{}]", self.step(0), self.position()),
            _ => self.step(depth),
        }
    }

    pub fn operand(&mut self, depth: u8) -> String {
        let attribute = self.pick(&["@x", "@x", "@y", "@y", "@*"]);
        match self.0.u8(..12) {
            0 | 1 => attribute.to_owned(),
            2 => format!("//{}/{attribute}", self.step(depth)),
            3 => self
                .pick(&[".", "..", "(/)", ".//@x", "../@y", "//comment()", "//c"])
                .to_owned(),
            4..=8 => format!("{}/{attribute}", self.path(depth)),
            _ => self.path(depth),
        }
    }

    fn position(&mut self) -> &'static str {
        self.pick(&[
            "1",
            "1",
            "2",
            "3",
            "last()",
            "last() - 1",
            "position() > 1",
            "position() < last()",
            "position() != 2",
            "position() < 3",
            "position() mod 2 = 0",
            "position() = @x",
            "position() = 1 or @y",
            "position() > 1 and position() < 4",
            "last() = 2",
            "position() >= 1.5][1",
        ])
    }

    fn predicate(&mut self, depth: u8) -> String {
        if self.one_in(4) {
            self.position().to_owned()
        } else {
            self.condition(depth)
        }
    }

    pub fn condition(&mut self, depth: u8) -> String {
        let value = self.pick(&VALUES);
        match self.0.u8(..16) {
            0 | 1 => format!(
                "({} {} {})",
                self.condition(0),
                self.pick(&["and", "or"]),
                self.condition(depth)
            ),
            2 | 3 => format!("not({})", self.condition(depth)),
            4..=6 => self.join(depth),
            7 | 8 => format!(
                "{} {} '{value}'",
                self.operand(depth),
                self.pick(&["=", "!=", ">"])
            ),
            9 => format!(
                "{}({}, '{value}')",
                self.pick(&["contains", "starts-with", "ends-with"]),
                self.operand(depth)
            ),
            10 | 11 => format!(
                "{} {} {}",
                self.scalar(depth),
                self.pick(&["=", "<", ">", "!="]),
                self.0.u8(..4)
            ),
            12 => format!(
                "{} {} {}",
                self.scalar(depth),
                self.pick(&["=", "<=", "!="]),
                self.operand(depth)
            ),
            _ => format!("boolean({})", self.operand(depth)),
        }
    }

    pub fn join(&mut self, depth: u8) -> String {
        format!(
            "{} {} {}",
            self.operand(depth),
            self.pick(&["=", "=", "=", "=", "!=", "<", ">="]),
            self.operand(depth)
        )
    }

    pub fn scalar(&mut self, depth: u8) -> String {
        let operand = self.operand(depth);
        match self.0.u8(..10) {
            0 => format!("sum(({operand})[. > 0])"),
            1 => format!("sum({}[@x > 0]/@x)", self.step(depth)),
            2 => format!("concat({operand}, {})", self.operand(0)),
            3 => format!("(if ({}) then count({operand}) else 2)", self.condition(0)),
            _ => format!(
                "{}({operand})",
                self.pick(&[
                    "count",
                    "count",
                    "count",
                    "string",
                    "name",
                    "string-length",
                    "normalize-space",
                    "number",
                    "not"
                ])
            ),
        }
    }
}
