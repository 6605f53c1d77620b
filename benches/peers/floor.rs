//! `floor memchr|quick-xml FILE`: two passes that answer no query, for scale. One counts the `<`
//! bytes, and the other the elements, with their namespaces and attributes read.

use std::error::Error;
use std::fs::File;
use std::io::{BufRead, BufReader};

use quick_xml::NsReader;
use quick_xml::events::Event;

fn brackets(mut input: impl BufRead) -> Result<usize, Box<dyn Error>> {
    let mut count = 0;
    loop {
        let bytes = input.fill_buf()?;
        let length = bytes.len();
        if length == 0 {
            return Ok(count);
        }
        // Visits each one, as a parser must.
        count += memchr::memchr_iter(b'<', bytes)
            .map(std::hint::black_box)
            .fold(0, |count, _| count + 1);
        input.consume(length);
    }
}

fn elements(input: impl BufRead) -> Result<usize, Box<dyn Error>> {
    let (mut reader, mut buffer, mut count) = (NsReader::from_reader(input), Vec::new(), 0);
    loop {
        match reader.read_resolved_event_into(&mut buffer)?.1 {
            Event::Eof => return Ok(count),
            Event::Start(tag) | Event::Empty(tag) => {
                tag.attributes()
                    .try_for_each(|attribute| attribute.map(drop))?;
                count += 1;
            }
            _ => {}
        }
        buffer.clear();
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [pass, file] = &arguments[..] else {
        return Err("usage: floor memchr|quick-xml FILE".into());
    };
    let input = BufReader::with_capacity(64 << 10, File::open(file)?);
    println!(
        "{}",
        if pass == "memchr" {
            brackets(input)?
        } else {
            elements(input)?
        }
    );
    Ok(())
}
