//! XML as every engine writes it, so that a match reads back as the same nodes.
//!
//! Unlike a general escaper, this also protects the white space that a parser would normalise.

pub fn write_text(text: &str, xml: &mut String) {
    escape(text, false, xml);
}

/// With a space before it.
pub fn write_attribute(name: &str, value: &str, xml: &mut String) {
    xml.extend([" ", name, "=\""]);
    escape(value, true, xml);
    xml.push('"');
}

/// With a space before it. An empty prefix declares the default namespace.
pub fn write_declaration(prefix: &str, uri: &str, xml: &mut String) {
    xml.extend([
        " xmlns",
        if prefix.is_empty() { "" } else { ":" },
        prefix,
        "=\"",
    ]);
    escape(uri, true, xml);
    xml.push('"');
}

pub fn write_comment(text: &str, xml: &mut String) {
    xml.extend(["<!--", text, "-->"]);
}

pub fn write_instruction(target: &str, data: &str, xml: &mut String) {
    xml.extend([
        "<?",
        target,
        if data.is_empty() { "" } else { " " },
        data,
        "?>",
    ]);
}

fn escape(text: &str, in_attribute: bool, xml: &mut String) {
    // With no early exit this vectorises, and most texts have nothing to escape.
    if !text.bytes().fold(false, |found, byte| {
        found | (byte < b' ') | (byte | 4 == b'&') | (byte | 2 == b'>')
    }) {
        return xml.push_str(text);
    }
    let mut written = 0;
    for (index, byte) in text.bytes().enumerate() {
        let reference = match byte {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'\r' => "&#13;",
            b'"' if in_attribute => "&quot;",
            b'\t' if in_attribute => "&#9;",
            b'\n' if in_attribute => "&#10;",
            b'\t' | b'\n' => continue,
            // Only XML 1.1 has these.
            ..b' ' => &format!("&#{byte};"),
            _ => continue,
        };
        xml.extend([&text[written..index], reference]);
        written = index + 1;
    }
    xml.push_str(&text[written..]);
}
