//! LIBSVM text: read in blocks of whole lines, which are parsed in parallel.

mod line;

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use line::Rows;
use pastur_parallel::memory;
use rayon::prelude::*;

use super::encoding::check_no_zero;
use super::source::{count_lines, line_too_long};
use super::{ReadOptions, Source};
use crate::data::{Matrix, Origin, narrow};
use crate::{Dataset, Error, limits};

const BLOCK: u64 = 1 << 17;
/// Blocks that are in memory at a time, for each thread. With few, their pages are used again.
const BATCH: usize = 4;

pub(super) fn read(source: &mut Source, options: &ReadOptions) -> Result<Dataset, Error> {
    let needs_labels = options.input.is_none();
    let rows = match (options.shard, source.file.take()) {
        (Some((index, count)), Some((mut file, length))) => {
            let mut cut = |part: usize| {
                next_line(&mut file, (u128::from(length) * part as u128 / count as u128) as u64)
            };
            let (start, end) = (cut(index)?, cut(index + 1)?);
            file.seek(SeekFrom::Start(start))?;
            let rows = parse((&file).take(end - start), (0, 1), needs_labels);
            let mut rows = rows.map_err(|error| error.after_lines(lines_before(&file, start)))?;
            rows.lines.before = Some(Box::new(move || lines_before(&file, start)));
            rows
        }
        // A stream cannot be entered in the middle, so its blocks are dealt out.
        (shard, _) => parse(source, shard.unwrap_or((0, 1)), needs_labels)?,
    };
    let base = u32::from(!(rows.has_zero || options.zero_based));
    let has_targets = needs_labels || rows.targets.values.iter().any(|value| !value.is_nan());
    let matrix = Matrix::of_rows(rows.sparse, rows.width);
    let targets = has_targets.then_some(rows.targets);
    Ok(Dataset { lines: rows.lines, ..Dataset::of_origin(matrix, Origin::Libsvm { base }, targets) })
}

/// The start of the first line that starts at or after `offset`.
fn next_line(file: &mut File, offset: u64) -> Result<u64, Error> {
    let Some(before) = offset.checked_sub(1) else { return Ok(0) };
    file.seek(SeekFrom::Start(before))?;
    Ok(before + BufReader::new(file).skip_until(b'\n')? as u64)
}

fn lines_before(mut file: &File, offset: u64) -> usize {
    let _ = file.rewind();
    let lines = BufReader::new(file.take(offset)).split(b'\n').map_while(Result::ok);
    lines.map(|line| 1 + count_lines(line.strip_suffix(b"\r").unwrap_or(&line))).sum()
}

fn parse(mut reader: impl Read, (index, count): (usize, usize), needs_labels: bool) -> Result<Rows, Error> {
    let (mut all, mut lines, mut carried, mut checked) = (Rows::default(), 0, Vec::new(), 0);
    let mut blocks: Vec<Vec<u8>> = Vec::new();
    let batch = BATCH * rayon::current_num_threads();
    for first in (0..).step_by(batch) {
        let (mut filled, mut is_too_long) = (0, false);
        while filled < batch && !is_too_long {
            blocks.resize_with(blocks.len().max(filled + 1), Vec::new);
            is_too_long = !next_block(&mut reader, &mut carried, &mut blocks[filled])?;
            if blocks[filled].is_empty() {
                break;
            }
            filled += 1;
        }
        let of_block = |(number, block): (usize, &Vec<u8>)| {
            let mine = if (first + number) % count == index { &block[..] } else { &[] };
            (parse_block(mine, needs_labels), count_lines(block))
        };
        for (rows, count) in blocks[..filled].par_iter().enumerate().map(of_block).collect::<Vec<_>>() {
            all.append(rows.map_err(|error| error.after_lines(lines))?, lines)?;
            lines += count;
        }
        if is_too_long {
            return Err(line_too_long().at(lines + 1, None));
        } else if filled < batch {
            break;
        } else if all.targets.values.capacity() > checked {
            // Each row has a start, a target and its label, in lists that double.
            checked = all.targets.values.capacity();
            memory::ensure("the rows of this file", 20.0 * checked as f64)?;
        }
    }
    Ok(all)
}

/// A block that fails may have a zero byte, which is then the cause; or full-width digits, which are no fault.
fn parse_block(block: &[u8], needs_labels: bool) -> Result<Rows, Error> {
    Rows::parse(block, needs_labels).or_else(|error| {
        check_no_zero(block)?;
        match str::from_utf8(block).map(narrow) {
            Ok(Cow::Owned(text)) => Rows::parse(text.as_bytes(), needs_labels),
            _ => Err(error),
        }
    })
}

/// Fills `block` with whole lines, or with nothing at the end. False if a line is past the limit.
fn next_block(reader: &mut impl Read, carried: &mut Vec<u8>, block: &mut Vec<u8>) -> Result<bool, Error> {
    block.clear();
    block.append(carried);
    while block.len() <= limits::LINE {
        let start = block.len().saturating_sub(1);
        block.reserve(BLOCK as usize);
        if reader.take(BLOCK).read_to_end(block)? == 0 {
            return Ok(true);
        }
        // A last CR may be half of a line end.
        let searched = &block[start..block.len() - usize::from(block.ends_with(b"\r"))];
        if let Some(end) = memchr::memrchr2(b'\n', b'\r', searched) {
            carried.extend(block.drain(start + end + 1..));
            return Ok(true);
        }
    }
    block.clear();
    Ok(false)
}
