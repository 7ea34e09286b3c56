//! The cells of one row group, a batch of rows at a time.

use std::ops::Range;

use parquet::file::reader::RowGroupReader;
use pastur_parallel::disk::DataFile;
use pastur_parallel::memory;
use rayon::prelude::*;

use super::column::{Decoder, WHAT};
use crate::Error;
use crate::read::ReadOptions;
use crate::read::guard::{damaged, guarded};
use crate::read::table::Texts;

/// The cells that are decoded at a time.
const BATCH: usize = 1 << 18;
/// What a column's decoder holds at most: a page, a dictionary, and their packed bytes. Writers make each about a megabyte.
const DECODER: i64 = 3 << 20;

/// Where the batches of a column come from.
enum Feed {
    Unused,
    Decoder(Box<Decoder>),
    /// These bytes of a temporary file. The decoders of very many columns do not fit in memory together.
    Spooled(std::vec::IntoIter<Range<u64>>),
}

/// Calls `each` with the rows of a batch, its columns, and whether a decimal point has been written. `leaves` has those of
/// the columns that are used, and the file has this `length`.
pub(super) fn for_each_batch(
    group: &dyn RowGroupReader,
    leaves: &[Option<usize>],
    length: u64,
    options: &ReadOptions,
    mut each: impl FnMut(usize, &[Option<Texts>], bool) -> Result<(), Error>,
) -> Result<(), Error> {
    let rows = usize::try_from(group.metadata().num_rows()).map_err(|error| damaged(WHAT, error))?;
    let height = BATCH / leaves.len().max(1) + 64;
    let batches = || (0..rows).step_by(height).map(|first| height.min(rows - first));
    let held =
        |&leaf: &usize| group.metadata().column(leaf).uncompressed_size().clamp(0, DECODER / 2) as f64 * 2.0;
    let is_large = !memory::fits(2.0 * leaves.iter().flatten().map(held).sum::<f64>());
    let (mut file, mut has_points) = (is_large.then(DataFile::temporary).transpose()?, false);
    let open = |&leaf: &Option<usize>| {
        let Some(leaf) = leaf else { return Ok(Feed::Unused) };
        let mut decoder = Decoder::new(group, leaf)?;
        let Some(file) = &mut file else { return Ok(Feed::Decoder(decoder.into())) };
        let mut cells = Texts::default();
        let spool = |rows: usize| {
            has_points |= decoder.decode(rows, &mut cells, length, options)?;
            let (first, mut bytes) = (file.length(), Vec::new());
            cells.write(&mut bytes);
            Ok(file.append(&bytes).map(|()| first..file.length())?)
        };
        Ok(Feed::Spooled(batches().map(spool).collect::<Result<Vec<_>, Error>>()?.into_iter()))
    };
    let mut feeds: Vec<Feed> = guarded(WHAT, || leaves.iter().map(open).collect())?;
    let mut columns = Vec::from_iter(leaves.iter().map(|leaf| leaf.map(|_| Texts::default())));
    batches().try_for_each(|rows| {
        let next = |(feed, cells): (&mut Feed, &mut Option<Texts>)| match (feed, cells, &file) {
            (Feed::Decoder(own), Some(cells), _) => {
                guarded(WHAT, || own.decode(rows, cells, length, options))
            }
            (Feed::Spooled(own), Some(cells), Some(file)) => {
                *cells = Texts::read(file, own.next().unwrap_or_default(), rows)?;
                Ok(has_points)
            }
            _ => Ok(false),
        };
        let told: Vec<_> = feeds.par_iter_mut().zip(&mut columns).map(next).collect();
        each(rows, &columns, told.into_iter().try_fold(false, |any, own| own.map(|own| any || own))?)
    })
}
