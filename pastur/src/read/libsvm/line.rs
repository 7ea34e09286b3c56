//! The grammar of a LIBSVM line: `label [qid:N] index:value … [# comment]`.

use crate::data::{Lines, Overflow, Sparse, Targets};
use crate::error::{check_number, quoted};
use crate::{Error, ErrorKind, limits};

#[derive(Default)]
pub(super) struct Rows {
    /// With the indices as the file writes them, and without written zeros.
    pub(super) sparse: Sparse,
    pub(super) overflow: Overflow,
    pub(super) targets: Targets,
    pub(super) lines: Lines,
    /// One more than the largest index.
    pub(super) width: usize,
    pub(super) has_zero: bool,
}

#[inline(always)]
fn ends_word(byte: Option<&u8>) -> bool {
    matches!(byte, None | Some(b' ' | b'\t' | b'\n' | b'\r' | b'#'))
}

fn word(text: &[u8]) -> String {
    let length = text.iter().take(200).take_while(|byte| !ends_word(Some(byte))).count();
    String::from_utf8_lossy(&text[..length]).into_owned()
}

/// The number that is the whole of the first word, and its length.
#[inline(always)]
fn number(text: &[u8]) -> Option<(f64, usize)> {
    match text {
        [digit @ b'0'..=b'9', b' ', ..] => Some((f64::from(digit - b'0'), 1)),
        _ => fast_float2::parse_partial(text).ok().filter(|&(_, length)| ends_word(text.get(length))),
    }
}

impl Rows {
    /// Adds rows that come after so many `lines`.
    pub(super) fn append(&mut self, other: Self, lines: usize) -> Result<(), Error> {
        self.lines.append(&other.lines, lines);
        self.overflow.make_room(&mut self.sparse, other.sparse.values.len())?;
        self.sparse.append(&other.sparse);
        self.targets.append(other.targets);
        (self.width, self.has_zero) = (self.width.max(other.width), self.has_zero | other.has_zero);
        Ok(())
    }

    /// Parses whole lines. Where labels are not needed, a row without one gets a NaN.
    pub(super) fn parse(text: &[u8], needs_labels: bool) -> Result<Self, Error> {
        let mut rows = Self::default();
        let pairs = memchr::memchr_iter(b':', text).count();
        rows.sparse.indices.reserve(pairs);
        rows.sparse.values.reserve(pairs);
        // The place in the text, that of the row's first pair, and the line.
        let (mut at, mut pairs, mut line) = (0, 0, 1);
        // The least index that may come next, or `None` before a line's first word.
        let mut next_index = None;
        while let Some(&byte) = text.get(at) {
            let rest = &text[at..];
            let length = match (byte, &mut next_index) {
                (b' ' | b'\t', _) => Ok(1),
                (b'\n' | b'\r', _) => {
                    next_index.take().inspect(|_| rows.sparse.end_row());
                    line += usize::from(!rest.starts_with(b"\r\n"));
                    Ok(1)
                }
                (b'#', _) => Ok(memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())),
                (_, Some(next_index)) => match rows.pair(rest, next_index) {
                    Ok(Some(length)) => Ok(length),
                    Ok(None) => {
                        at = pairs;
                        rows.unordered(text, &mut at).map(|()| 0)
                    }
                    Err(error) => Err(error),
                },
                // A Markdown fence.
                (b'`', None) if rest.starts_with(b"```") => {
                    Ok(memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()))
                }
                // A byte-order mark, or the end-of-file mark of DOS.
                (0xef, None) if rest.starts_with("\u{feff}".as_bytes()) => Ok(3),
                (0x1a, None) if rest.len() == 1 => Ok(1),
                (_, None) => {
                    next_index = Some(0);
                    rows.lines.push(line);
                    rows.label(rest, needs_labels).inspect(|length| pairs = at + length)
                }
            };
            at += length.map_err(|error| {
                let start = memchr::memrchr2(b'\n', b'\r', &text[..at]).map_or(0, |end| end + 1);
                error.at(line, Some(at - start + 1))
            })?;
        }
        next_index.inspect(|_| rows.sparse.end_row());
        Ok(rows)
    }

    fn label(&mut self, text: &[u8], is_needed: bool) -> Result<usize, Error> {
        if let Some((value, length)) = number(text) {
            self.targets.push_spelled(check_number(value, || word(text))?, &text[..length]);
            return Ok(length);
        }
        let word = word(text);
        let cause = if word.contains(':') && !is_needed {
            self.targets.push(f64::NAN);
            return Ok(0);
        } else if word.contains(':') {
            format!("the row starts with {} and has no label", quoted(&word))
        } else if word.contains(',') {
            format!(
                "the label {} has a comma; a row takes one label, with a point as decimal mark",
                quoted(&word)
            )
        } else {
            format!("the label {} is not a number; for labels that are words, use a CSV table", quoted(&word))
        };
        Err(ErrorKind::Syntax.because(cause))
    }

    /// Reads again the pairs of a row whose indices do not rise, from `at` on. That is left at their end, or at a fault.
    #[cold]
    fn unordered(&mut self, text: &[u8], at: &mut usize) -> Result<(), Error> {
        let (first, mut places) = (self.sparse.restart_row(), Vec::new());
        while !matches!(text.get(*at), None | Some(b'\n' | b'\r' | b'#')) {
            let mut next = 0;
            let length =
                if ends_word(text.get(*at)) { 1 } else { self.pair(&text[*at..], &mut next)?.unwrap_or(1) };
            places.extend(next.checked_sub(1).map(|index| (index, *at)));
            *at += length;
        }
        places.sort_unstable();
        if let Some(&[_, (index, place)]) = places.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            *at = place;
            return Err(ErrorKind::Syntax.because(format!("index {index} is in this row twice")));
        }
        self.sparse.sort_from(first);
        Ok(())
    }

    /// The length of the pair, or `None` if its index is below `next_index`.
    #[inline(always)]
    fn pair(&mut self, text: &[u8], next_index: &mut usize) -> Result<Option<usize>, Error> {
        let (mut index, mut digits) = (0_usize, 0);
        while let Some(digit @ b'0'..=b'9') = text.get(digits) {
            index = index.min(limits::INDEX + 1) * 10 + usize::from(digit - b'0');
            digits += 1;
        }
        let value =
            if digits > 0 && text.get(digits) == Some(&b':') { number(&text[digits + 1..]) } else { None };
        match value {
            Some((value, length)) if (*next_index..=limits::INDEX).contains(&index) => {
                if check_number(value, || word(&text[digits + 1..]))? != 0.0 {
                    self.sparse.push(index, value);
                }
                *next_index = index + 1;
                (self.width, self.has_zero) = (self.width.max(index + 1), self.has_zero | (index == 0));
                Ok(Some(digits + 1 + length))
            }
            _ => other_word(text, value.map(|_| index)),
        }
    }
}

/// A query id, which is skipped; a pair out of order; or a fault.
#[cold]
fn other_word(text: &[u8], index: Option<usize>) -> Result<Option<usize>, Error> {
    let word = word(text);
    let written = word.split(':').next().unwrap_or_default();
    Err(match index {
        None if word.strip_prefix("qid:").is_some_and(|id| id.parse::<i64>().is_ok()) => {
            return Ok(Some(word.len()));
        }
        None => ErrorKind::Syntax.because(format!(
            "{} is not index:value, with a whole index and a number whose decimal mark is a point",
            quoted(&word)
        )),
        Some(index) if index > limits::INDEX => {
            ErrorKind::Limit.because(format!("index {written} is above the limit of {}", limits::INDEX))
        }
        Some(_) => return Ok(None),
    })
}
