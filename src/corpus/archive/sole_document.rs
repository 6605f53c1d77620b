//! An archive that holds one document, as that document.

use std::io::{self, Read};
use std::ops::ControlFlow::{Break, Continue};

use super::Archive;
use crate::Error;
use crate::corpus::pipe::{self, Inlet, Outlet};
use crate::corpus::selection::{Members, Selection};
use crate::corpus::{Name, damage};

const HELP: &str = "`xq-rpda scan` reads all the documents in one";

/// A tar archive has no index. A document up to this size is held until it is known to be alone.
const MOST_HELD: u64 = 1 << 20;

/// The document is the one member that a scan would read, or else the only file.
pub(in crate::corpus) fn sole_document(
    mut archive: Archive<impl Read + Send + 'static>,
    name: &Name,
) -> Result<Outlet, Error> {
    let selection = Selection::new(&[], false)?;
    let (name, mut takes_any) = (name.clone(), false);
    if !matches!(archive, Archive::Tar(_)) {
        let (members, mut files, mut documents) = (selection.members(&name), 0, 0);
        let mut count = |path: &[u8], size| {
            files += 1;
            documents += u64::from(members.judge(path, size).is_ok());
            false
        };
        archive.for_each_member(&mut count, &mut |_| Continue(()))?;
        if documents != 1 && files != 1 {
            let message = format!("this is an archive with {documents} documents");
            return Err(Error::new(message).with_help(HELP));
        }
        takes_any = files == 1;
    }
    let (inlet, outlet) = pipe::pipe();
    std::thread::Builder::new().spawn(move || {
        let members = (!takes_any).then(|| selection.members(&name));
        if let Err(error) = unpack(archive, members, &inlet) {
            inlet.fail(error);
        }
    })?;
    Ok(outlet)
}

fn unpack(
    mut archive: Archive<impl Read>,
    members: Option<Members<'_>>,
    inlet: &Inlet,
) -> io::Result<()> {
    let (mut documents, mut held, mut is_over) = (0, Vec::new(), false);
    let mut takes = |path: &[u8], size| members.is_none_or(|own| own.judge(path, size).is_ok());
    let listed = archive.for_each_member(&mut takes, &mut |member| {
        documents += 1;
        is_over = match member.bytes {
            _ if documents > 1 => return Break(()),
            None => {
                inlet.fail(damage::invalid("the document in this archive is a link"));
                true
            }
            Some(bytes) if member.size > MOST_HELD => !inlet.feed(bytes),
            Some(bytes) => (bytes.read_to_end(&mut held))
                .map_err(|error| inlet.feed(&mut &held[..]).then(|| inlet.fail(error)))
                .is_err(),
        };
        if is_over { Break(()) } else { Continue(()) }
    });
    let count = match documents {
        _ if is_over => return Ok(()),
        0 => listed.map(|()| "no document")?,
        1 => {
            inlet.feed(&mut &held[..]);
            return listed;
        }
        _ => "several documents",
    };
    let message = format!("this is an archive with {count}; {HELP}");
    Err(damage::invalid(message))
}
