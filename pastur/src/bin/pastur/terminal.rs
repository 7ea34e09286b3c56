//! Output that no label can turn into a command, and that survives a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use pastur::text::{is_unsafe, printable};
use pastur::{Error, Notice};
use serde::Serialize;

/// One line of JSON, in which no character can act on a terminal.
pub fn json(value: &impl Serialize) -> String {
    let escape = |letter: char| {
        if is_unsafe(letter) { format!("\\u{:04x}", u32::from(letter)) } else { letter.into() }
    };
    serde_json::to_string(value).unwrap_or_default().chars().map(escape).collect::<String>() + "\n"
}

/// One line on standard error. There is nowhere to report a failure to write it.
pub fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{}\n", printable(&line.to_string())).as_bytes());
}

pub fn tell(notices: &[Notice], is_quiet: bool) {
    notices.iter().filter(|notice| notice.is_warning() || !is_quiet).for_each(say);
}

/// Writes a file, or standard output for `None` or `-`. A reader that has seen enough is no error.
pub fn write(path: Option<&Path>, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    if let Some(path) = path.filter(|&path| path != Path::new("-")) {
        return pastur::output::write(path, fill);
    }
    let mut out = BufWriter::new(io::stdout().lock());
    match fill(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::from(error).in_file("standard output"))
        }
        _ => Ok(()),
    }
}

/// What the command can add to an error of the library.
pub fn advice(error: &Error) -> &'static str {
    if error.to_string().contains("of memory is available") {
        " (--memory SIZE overrules the estimate, but no ulimit)"
    } else {
        ""
    }
}
