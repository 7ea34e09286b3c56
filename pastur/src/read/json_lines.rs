//! A table with one JSON object a line. Its columns are the keys, in the order in which they first come.

use std::collections::HashMap;
use std::fmt;

use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::line_blocks::{LineBlocks, count_lines};
use super::spool::Spool;
use super::table::{Cells, Typed, write_number};
use super::{ReadOptions, Source};
use crate::error::quoted;
use crate::text::without_mark;
use crate::{Error, ErrorKind, limits};

/// An object's keys, with their values as they are written.
struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

fn refuse(error: &serde_json::Error, line: usize) -> Error {
    let cause = error.to_string();
    let cause = cause.split(" at line ").next().unwrap_or_default();
    ErrorKind::Syntax.because(format!("the line is not one JSON object: {cause}")).at(line, None)
}

fn for_each_row(
    bytes: &Spool,
    mut each: impl FnMut(usize, Vec<(String, &RawValue)>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut blocks, mut block, mut above) = (LineBlocks::new(bytes.clone()), Vec::new(), 0);
    while !blocks.has_ended {
        block.clear();
        blocks.extend(&mut block, limits::BLOCK)?.map_err(|fault| fault.at(above + 1))?;
        replace_nan(&mut block);
        let ends = |line| <[u8]>::strip_suffix(line, b"\r").unwrap_or(line).split(|&byte| byte == b'\r');
        let lines = without_mark(&block).split(|&byte| byte == b'\n').flat_map(ends).zip(above + 1..);
        for (text, line) in
            lines.filter(|(text, _)| !(text.trim_ascii().is_empty() || text.starts_with(b"```")))
        {
            let mut parser = serde_json::Deserializer::from_slice(text);
            let entries = parser.deserialize_map(Entries).and_then(|entries| parser.end().map(|()| entries));
            each(line, entries.map_err(|error| refuse(&error, line))?)?;
        }
        above += count_lines(&block);
    }
    Ok(())
}

/// Python writes NaN for a missing number, which is no JSON.
fn replace_nan(bytes: &mut Vec<u8>) {
    if memchr::memmem::find(bytes, b"NaN").is_none() {
        return;
    }
    let (mut out, mut is_quoted, mut rest) = (Vec::with_capacity(bytes.len()), false, &bytes[..]);
    while !rest.is_empty() {
        let (length, text) = match rest {
            [b'N', b'a', b'N', ..] if !is_quoted => (3, &b"null"[..]),
            [b'\\', b'"' | b'\\', ..] => (2, &rest[..2]),
            _ => (1, &rest[..1]),
        };
        is_quoted ^= text == b"\"";
        out.extend_from_slice(text);
        rest = &rest[length..];
    }
    *bytes = out;
}

pub(super) fn read(source: &mut Source, options: &ReadOptions) -> Result<Cells<'static>, Error> {
    let (bytes, mut names, mut columns) = (source.spool(options.room)?, Vec::new(), HashMap::new());
    for_each_row(&bytes, |_, entries| {
        for (key, _) in entries {
            columns.entry(key).or_insert_with_key(|key| {
                names.push(key.clone());
                names.len() - 1
            });
        }
        Ok(())
    })?;
    let mut typed = Typed::new(&names, ("table", bytes.length()), options)?;
    let (mut cells, mut last_lines) = (vec![String::new(); names.len()], vec![0; names.len()]);
    for_each_row(&bytes, |line, entries| {
        let mut has_points = false;
        cells.iter_mut().for_each(String::clear);
        for (key, value) in entries {
            // A key that is new shows that the file has changed, which is told at the end.
            let (Some(&column), text) = (columns.get(&key), value.get()) else { continue };
            if std::mem::replace(&mut last_lines[column], line) == line {
                return Err(ErrorKind::Syntax
                    .because(format!("the object has the key {} twice", quoted(&key)))
                    .at(line, None));
            }
            match text.as_bytes()[0] {
                b'"' => cells[column] = serde_json::from_str(text).map_err(|error| refuse(&error, line))?,
                b'[' | b'{' if Typed::is_used(&key, column + 1, options) => {
                    return Err(Typed::misfit(&key, "nested").at(line, None));
                }
                b'[' | b'{' | b'n' => {}
                b't' => cells[column].push_str("True"),
                b'f' => cells[column].push_str("False"),
                _ => has_points |= write_number(&mut cells[column], text, options),
            }
        }
        typed.push(cells.iter().map(String::as_str), line, has_points)
    })?;
    Ok(Cells::Typed(Box::new(typed)))
}
