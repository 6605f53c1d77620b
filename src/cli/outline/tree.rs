//! An outline for people: a line for each path, and the namespaces.

use std::fmt::Write;

use console::{Style, measure_text_width, truncate_str};

use crate::outline::{Outline, Path, PathId, ROOT};

/// A longer name pushes its line out, rather than all lines.
const WIDEST_NAME: usize = 48;

/// Deeper paths are indented no further, and say their depth instead.
const DEEPEST: usize = 40;

/// The least room that examples get, even if lines then wrap.
const NARROWEST_EXAMPLES: usize = 24;

struct Line {
    branches: String,
    id: PathId,
    /// Name, count, count for one parent, and type.
    cells: [String; 4],
}

/// 1,234,567.
fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// On one line, and unable to steer a terminal.
fn printable(text: &str) -> String {
    let words: Vec<_> = text.split_whitespace().collect();
    words.join(" ").replace(char::is_control, "?")
}

fn lines(outline: &Outline) -> Vec<Line> {
    let last_children: Vec<_> = (0..outline.paths.len())
        .map(|id| outline.children(id).pop())
        .collect();
    // The paths above the present one, and whether more of their siblings are to come.
    let mut above: Vec<(PathId, bool)> = Vec::new();
    let line = |id: PathId| {
        let path = &outline.paths[id];
        while above.pop_if(|(other, _)| *other != path.parent).is_some() {}
        let (depth, has_more) = (above.len(), last_children[path.parent] != Some(id));
        let trunks = above.iter().skip(1).take(DEEPEST);
        let mut branches: String = trunks
            .map(|&(_, goes_on)| if goes_on { "│ " } else { "  " })
            .collect();
        if depth > 0 {
            branches += if has_more { "├ " } else { "└ " };
        }
        if depth > DEEPEST {
            branches += &format!("({depth}) ");
        }
        above.push((id, has_more));
        let each = match (outline.least(id), path.most) {
            _ if depth == 0 => String::new(),
            (least, most) if least == most => grouped(most),
            (least, most) => format!("{}–{}", grouped(least), grouped(most)),
        };
        let datatype = path.type_name().unwrap_or_default().to_owned();
        let cells = [path.step(), grouped(path.count), each, datatype];
        Line {
            branches,
            id,
            cells,
        }
    };
    outline.descendants(ROOT).map(line).collect()
}

/// As many as fit; a long one is cut short to leave room for the next.
fn examples(path: &Path, room: usize) -> String {
    let (room, mut text) = (room.max(NARROWEST_EXAMPLES), String::new());
    for example in &path.examples {
        let separator = if text.is_empty() { "" } else { " · " };
        let left = room.saturating_sub(measure_text_width(&text) + measure_text_width(separator));
        let example = printable(example);
        if measure_text_width(&example) > left && left < NARROWEST_EXAMPLES {
            break;
        }
        text.extend([
            separator,
            &truncate_str(&example, left.min(2 * NARROWEST_EXAMPLES), "…"),
        ]);
    }
    text
}

/// Examples are cut to fit into `width` columns.
pub(super) fn draw(outline: &Outline, width: usize, colour: bool) -> String {
    let paint = |style: &Style, text: &str| match text {
        "" => String::new(),
        _ => style
            .clone()
            .force_styling(colour)
            .apply_to(text)
            .to_string(),
    };
    let (faint, element, attribute) = (
        Style::new().dim(),
        Style::new().blue().bold(),
        Style::new().cyan(),
    );
    let (lines, titles) = (lines(outline), ["path", "count", "each", "type"]);
    let size = |line: &Line, column: usize| {
        measure_text_width(&line.cells[column])
            + if column == 0 {
                line.branches.chars().count()
            } else {
                0
            }
    };
    let [names, counts, eaches, types] = std::array::from_fn(|column| {
        let sizes = lines.iter().map(|line| size(line, column));
        sizes
            .fold(titles[column].len(), usize::max)
            .min(WIDEST_NAME)
    });
    let [name, count, each, datatype] = titles;
    let header =
        format!("{name:names$}  {count:>counts$}  {each:eaches$}  {datatype:types$}  examples");
    let mut text = paint(&faint, &header) + "\n";
    for line in &lines {
        let (path, [name, count, each, datatype]) = (&outline.paths[line.id], &line.cells);
        let room = width.saturating_sub(names.max(size(line, 0)) + counts + eaches + types + 8);
        let row = format!(
            "{}{}{:gap$}  {count:>counts$}  {each:eaches$}  {}{:pad$}  {}",
            paint(&faint, &line.branches),
            paint(
                if path.is_attribute {
                    &attribute
                } else {
                    &element
                },
                name
            ),
            "",
            paint(&Style::new().yellow(), datatype),
            "",
            paint(&Style::new().green(), &examples(path, room)),
            gap = names.saturating_sub(size(line, 0)),
            pad = types - datatype.len(),
        );
        text.extend([row.trim_end(), "\n"]);
    }
    if outline.others() > 0 {
        let _ = writeln!(
            text,
            "{:names$}  {:>counts$}",
            "(others)",
            grouped(outline.others())
        );
    }
    let mut seen = hashbrown::HashSet::new();
    for path in outline
        .paths
        .iter()
        .filter(|path| !path.uri.is_empty() && path.prefix() != "xml")
    {
        if seen.is_empty() {
            text.push('\n');
        }
        if seen.insert((path.prefix(), &path.uri)) {
            let name = format!("xmlns:{}", path.prefix());
            let name = paint(&attribute, name.trim_end_matches(':'));
            let _ = writeln!(text, "{name}=\"{}\"", printable(&path.uri));
        }
    }
    text
}
