//! The argument of `--field`: `NAME=XPATH`, or an expression that is its own name.

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct FieldArgument {
    pub(super) name: String,
    pub(super) xpath: String,
}

impl FieldArgument {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let (name, xpath) = match text.split_once('=') {
            Some(("", _)) => return Err("there is no name before the `=`".to_owned()),
            // `=>` is an operator, and no expression begins with `>`.
            Some((name, xpath))
                if !xpath.starts_with('>') && (is_closed(name) || !is_closed(text)) =>
            {
                (name, xpath)
            }
            _ => (text, text),
        };
        let (name, xpath) = (name.to_owned(), xpath.to_owned());
        Ok(Self { name, xpath })
    }

    /// For a comparison such as `price>=5`, which reads as a name and a constant.
    pub(super) fn warning(&self) -> Option<Error> {
        let Self { name, xpath } = self;
        (name != xpath && name.ends_with(['<', '>', '!'])).then(|| {
            Error::new(format!(
                "this is the field `{xpath}`, under the name `{name}`"
            ))
            .with_help(format!(
                "a comparison needs a name of its own: `-f 'NAME={name}={xpath}'`"
            ))
            .into_warning()
        })
    }
}

/// Whether all its brackets and quotes are.
fn is_closed(text: &str) -> bool {
    let (mut depth, mut quote) = (0, None);
    for character in text.chars() {
        match (quote, character) {
            (Some(open), _) => quote = (character != open).then_some(open),
            (None, '\'' | '"') => quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            (None, _) => {}
        }
    }
    depth <= 0 && quote.is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_equals_sign_ends_a_name_unless_it_is_enclosed() {
        for (text, name) in [
            ("@id", "@id"),
            ("n=tag[@k='name']/@v", "n"),
            ("tag[@k='name']/@v", "tag[@k='name']/@v"),
            ("concat(a, ')=')", "concat(a, ')=')"),
            ("Price (EUR)=price", "Price (EUR)"),
            ("owner's=a[@k='x']", "owner's"),
            ("a => upper-case()", "a => upper-case()"),
        ] {
            assert_eq!(FieldArgument::parse(text).unwrap().name, name);
        }
    }
}
