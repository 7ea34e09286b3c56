//! LIBSVM text: read in blocks of whole lines, which are parsed in parallel.

mod line;

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use line::Rows;
use pastur_parallel::memory;
use rayon::prelude::*;

use super::encoding::check_no_zero;
use super::line_blocks::{LineBlocks, count_lines};
use super::{Earlier, ReadOptions, Source};
use crate::data::{Origin, narrow};
use crate::{Dataset, Error};

const BLOCK: usize = 1 << 17;
/// Blocks that are in memory at a time, for each thread. With few, their pages are used again.
const BATCH: usize = 4;

pub(super) fn read(source: &mut Source, options: &ReadOptions, earlier: Earlier) -> Result<Dataset, Error> {
    let rows = match (options.shard, source.file.take()) {
        (Some((index, count)), Some((mut file, length))) => {
            let mut cut = |part: usize| {
                next_line(&mut file, (u128::from(length) * part as u128 / count as u128) as u64)
            };
            let (start, end) = (cut(index)?, cut(index + 1)?);
            file.seek(SeekFrom::Start(start))?;
            let rows = parse((&file).take(end - start), (0, 1), options, earlier);
            let mut rows = rows.map_err(|error| error.after_lines(lines_before(&file, start)))?;
            rows.lines.before = Some(Box::new(move || lines_before(&file, start)));
            rows
        }
        // A stream cannot be entered in the middle, so its blocks are dealt out.
        (shard, _) => parse(source, shard.unwrap_or((0, 1)), options, earlier)?,
    };
    dataset(rows, options)
}

fn dataset(rows: Rows, options: &ReadOptions) -> Result<Dataset, Error> {
    let base = u32::from(!(rows.has_zero || options.zero_based));
    let has_targets = options.input.is_none() || rows.targets.values.iter().any(|value| !value.is_nan());
    let matrix = rows.overflow.finish(rows.sparse, rows.width)?;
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

fn parse(
    reader: impl Read,
    (index, count): (usize, usize),
    options: &ReadOptions,
    mut earlier: Earlier,
) -> Result<Rows, Error> {
    let (mut all, mut lines, mut checked, needs_labels) = (Rows::default(), 0, 0, options.input.is_none());
    let (mut text, batch) = (LineBlocks::new(reader), BATCH * rayon::current_num_threads());
    let (mut blocks, most) = (vec![Vec::new(); batch], earlier.as_ref().map_or(0, |_| options.room.block()));
    for first in (0..).step_by(batch) {
        let (mut filled, mut length) = (0, Ok(()));
        while filled < batch && length.is_ok() && !text.has_ended {
            blocks[filled].clear();
            length = text.extend(&mut blocks[filled], BLOCK)?;
            filled += 1;
        }
        let of_block = |(number, block): (usize, &Vec<u8>)| {
            let mine = if (first + number) % count == index { &block[..] } else { &[] };
            (parse_block(mine, needs_labels), count_lines(block))
        };
        for (rows, count) in blocks[..filled].par_iter().enumerate().map(of_block).collect::<Vec<_>>() {
            let rows = rows.map_err(|error| error.after_lines(lines))?;
            let is_full = 12 * all.sparse.values.len() + 32 * all.sparse.rows() >= most;
            if let Some(each) = earlier.as_mut().filter(|_| is_full && rows.sparse.rows() > 0) {
                each(dataset(std::mem::take(&mut all), options)?)?;
            }
            all.append(rows, lines)?;
            lines += count;
        }
        length.map_err(|fault| fault.at(lines + 1))?;
        if text.has_ended {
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
