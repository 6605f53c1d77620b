//! Random documents that lean on the borders between the paths.

use fastrand::Rng;

const NAMES: &[&str] = &[
    "a",
    "b",
    "c",
    "ab",
    "p:a",
    "q:a",
    "naïve",
    "a-name-of-just-thirty-one-bytes",
    "a-name-of-just-thirty-two-bytes_",
    "a-name-that-is-longer-than-one-block",
    "a-name-that-is-longer-than-one-block-and-then-even-longer-than-two-blocks",
];
const ATTRIBUTES: &[&str] = &[
    "k",
    "id",
    "p:k",
    "q:j",
    "xml:id",
    "an-attribute-with-a-rather-long-name",
];
const VALUES: &[&str] = &[
    "",
    "v",
    "v",
    "12",
    " a  b ",
    "a value that is longer than one block of bytes",
    "x>y",
    "/",
    "a[1]",
    "]]>",
    "&amp;",
    "&t;",
    "&lt;p&gt;&s;&#xA;\t&quot;&#233;, and more than one block of bytes after the last reference",
    "&s;",
    "a\tb\r\nc",
    "日本",
];
const TEXTS: &[&str] = &[
    "x",
    "\n  ",
    "\n  ",
    "some more text, \"quoted\" > that",
    "\r\n",
    "\r",
    "é€😀\u{FFFD}",
    "[1]]x",
    "&lt;",
    "&#x20AC;",
    "&t;",
    "&m;",
    "&s;",
    "&lt;a&gt; [[x]] &amp;&#10;&#x1F600;&apos;",
    "a\r\n\r\nb\r\n",
    "&far;",
    "<!-- <a> & ]]> - -->",
    "<![CDATA[<b>]] &</a>]]>",
    "<![CDATA[]]>",
    "<?pi <a k='?>",
];
const DECLARATIONS: &[&str] = &[
    " xmlns='urn:d'",
    " xmlns=''",
    " xmlns:p='urn:2'",
    " xmlns:q=\"urn:1\"",
    " xmlns:r='urn:3'",
];
const SUBSETS: &[&str] = &[
    "",
    "<!ATTLIST a id ID #IMPLIED k NMTOKENS ' d  e '><!-- it's > ] -->",
    "<!ATTLIST b xmlns:r CDATA 'urn:r'>",
    "<!ATTLIST c p:j CDATA 'default'>",
];
const DAMAGE: &[&[u8]] = &[
    b"<",
    b">",
    b"&",
    b"\"",
    b"'",
    b"/",
    b"]]>",
    b"--",
    b"\x01",
    b"\xFF",
    b"\xEF\xBF\xBE",
    b"\xC3",
    b" k='v'",
    b"<r:a/>",
    b"<c r:k=''/>",
    b"</a>",
    b"<!--",
    b"<![CDATA[",
    b" ",
    b"\xE9",
    b"&nbsp;",
    b"&#55357;&#56832;",
    b" k=v",
    b"<br>",
    b"</r>",
    b"<?xml version='1.0'?>",
    b"<?pi ",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn element(rng: &mut Rng, depth: usize, out: &mut String) {
    if depth > 0 && rng.u8(..30) == 0 {
        let record = format!(
            "<b{}>{}<a k='v'/></b>\r\n",
            pick(rng, DECLARATIONS),
            pick(rng, TEXTS)
        );
        *out += &record.repeat(rng.usize(2..5));
    }
    let common = if rng.bool() { 3 } else { NAMES.len() };
    // Bound in some places only, so that a spelling is not well-formed everywhere.
    let name = if out.contains("xmlns:r='") && rng.u8(..40) == 0 {
        "r:a"
    } else {
        pick(rng, &NAMES[..common])
    };
    *out += &format!("<{name}");
    for attribute in ATTRIBUTES {
        if rng.u8(..8) == 0 {
            let gap = pick(rng, &[" ", " ", " ", "\n   "]);
            let quote = pick(rng, &["\"", "\"", "'"]);
            *out += &format!("{gap}{attribute}={quote}{}{quote}", pick(rng, VALUES));
        }
    }
    if rng.u8(..10) == 0 {
        *out += pick(rng, DECLARATIONS);
    }
    if rng.u8(..5) == 0 {
        *out += pick(rng, &["/>", "/>", " />"]);
        return;
    }
    *out += pick(rng, &[">", ">", ">", " >"]);
    content(rng, depth, out);
    *out += &format!("</{name}{}", pick(rng, &[">", ">", ">", ">", "\n>"]));
}

fn content(rng: &mut Rng, depth: usize, out: &mut String) {
    for _ in 0..rng.usize(..=2 * depth + 1) {
        if depth > 0 && rng.u8(..5) < 3 {
            element(rng, depth - 1, out);
        } else {
            *out += pick(rng, TEXTS);
        }
    }
}

/// Nearly always well-formed.
pub(super) fn document(rng: &mut Rng) -> String {
    let mut out = pick(
        rng,
        &["", "<?xml version='1.0' encoding='UTF-8'?>\n", "\u{FEFF}"],
    )
    .to_owned();
    out += "<!DOCTYPE r [<!ENTITY t 'te&#9;xt'><!ENTITY m '<a k=\"&t;\">m</a>'><!ENTITY far SYSTEM 'far'>";
    out += pick(
        rng,
        &[
            "<!ENTITY s 'a text that is longer than its name'>",
            "<!ENTITY s '&#252;'>",
        ],
    );
    out += pick(rng, SUBSETS);
    out += "]><r xmlns:p='urn:1' xmlns:q='urn:2'>";
    content(rng, 4, &mut out);
    out + "</r>" + pick(rng, &["", "\n", "<!--end-->"])
}

/// A prolog and an element, with no attribute types, defaults or external entities.
pub(super) fn document_without_defaults(rng: &mut Rng) -> (&'static str, String) {
    let mut element = "<r xmlns:p='urn:1' xmlns:q='urn:2'>".to_owned();
    content(rng, 3, &mut element);
    let prolog = "<!DOCTYPE r [<!ENTITY t 'te\txt'><!ENTITY m '<a k=\"&t;\">m</a>'><!ENTITY s 'ü'><!ENTITY far ''>]>";
    (prolog, element.replace("xml:id", "xml:lang") + "</r>")
}

/// A document in UTF-8 or in a legacy encoding, or one of XML 1.1.
pub(super) fn encoded(rng: &mut Rng) -> Vec<u8> {
    let text = document(rng);
    let body = &text[text.find("<!DOCTYPE").unwrap()..];
    match rng.u8(..6) {
        0 => {
            let declared = format!("<?xml version='1.0' encoding='cp1252'?>{body}");
            encoding_rs::WINDOWS_1252.encode(&declared).0.into_owned()
        }
        1 => format!("<?xml version='1.1'?>{body}")
            .replace('€', "\r\u{85}&#1;\u{2028}")
            .into(),
        _ => text.into(),
    }
}

pub(super) fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..=bytes.len());
    match rng.u8(..20) {
        0 => bytes.truncate(at),
        1..5 if at < bytes.len() => _ = bytes.remove(at),
        _ => _ = bytes.splice(at..at, DAMAGE[rng.usize(..DAMAGE.len())].iter().copied()),
    }
}
