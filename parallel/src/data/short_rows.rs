//! Neighbouring sparse rows of a few entries each, taken as one list of entries.
//!
//! A loop for each row would mostly wait for its own end, which cannot be predicted. Every sum here has the order of that loop, so
//! it changes no bit which of the two serves.

use crate::policy::POLICY;

const ROWS: usize = POLICY.blocks.pass_rows;
const ENTRIES: usize = ROWS * POLICY.blocks.short_row;
/// The entries of a row that are taken at a time, whatever its length.
const STRIP: usize = POLICY.blocks.strip;
/// From place `STRIP` − k on, it keeps k of them.
const MASKS: [[u64; STRIP]; 2] = [[u64::MAX; STRIP], [0; STRIP]];

// A byte numbers the rows, and a strip has whole pairs.
const _: () = assert!(ROWS <= 256 && STRIP.is_multiple_of(2));

pub(super) struct ShortRows<'a, E> {
    /// Among all entries of the design.
    starts: &'a [usize],
    indices: &'a [u32],
    values: &'a [E],
}

impl<'a, E: Copy + Into<f64>> ShortRows<'a, E> {
    /// Of compressed rows. `None` unless the listed ones are such, differ in length, and index a vector of so many `bytes` that it stays in the cache.
    #[inline(always)]
    pub(super) fn of(
        (starts, indices, values): (&'a [usize], &'a [u32], &'a [E]),
        rows: &[u32],
        bytes: usize,
    ) -> Option<Self> {
        let (first, count) = (*rows.first()? as usize, rows.len());
        let starts = starts.get(first..=first + count)?;
        let span = starts[0]..starts[count];
        let suits = bytes <= POLICY.blocks.cached_bytes
            && (ROWS / 4..=ROWS).contains(&count)
            && span.len() <= count * POLICY.blocks.short_row
            && span.len() != count * (starts[1] - starts[0])
            && rows.iter().zip(rows[0]..).fold(true, |all, (&row, place)| all & (row == place));
        suits.then(|| Self { starts, indices: &indices[span.clone()], values: &values[span] })
    }

    /// Each row's first entry and length.
    #[inline(always)]
    fn spans(&self) -> impl Iterator<Item = (usize, usize)> {
        self.starts.windows(2).map(|ends| (ends[0] - self.starts[0], ends[1] - ends[0]))
    }

    /// Each one's product, from two sums over the pairs of its entries and then any odd one.
    pub(super) fn dots(&self, vector: &[f64], out: &mut [f64]) {
        let mut terms = [0.0; ENTRIES + STRIP];
        for ((term, &column), &value) in terms.iter_mut().zip(self.indices).zip(self.values) {
            *term = value.into() * vector[column as usize];
        }
        let kept = |term: f64, mask: u64| f64::from_bits(term.to_bits() & mask);
        for ((mut first, length), out) in self.spans().zip(out) {
            let (end, mut sums) = (first + length / 2 * 2, [0.0; 2]);
            loop {
                let masks = &MASKS.as_flattened()[STRIP - (end - first).min(STRIP)..][..STRIP];
                let strip = &terms[first..][..STRIP];
                (0..STRIP).for_each(|k| sums[k % 2] += kept(strip[k], masks[k]));
                first += STRIP;
                if first >= end {
                    break;
                }
            }
            *out = sums[0] + sums[1] + kept(terms[end], (length as u64 % 2).wrapping_neg());
        }
    }

    /// Calls `each` with the row's place, the column and the value of each entry.
    #[inline(always)]
    pub(super) fn for_each(&self, mut each: impl FnMut(usize, usize, f64)) {
        let mut places = [0_u8; ENTRIES + 2 * STRIP];
        for (place, (first, length)) in self.spans().enumerate() {
            // The next row overwrites what is too much.
            places[first..][..2 * STRIP].fill(place as u8);
            if length > 2 * STRIP {
                places[first..][..length].fill(place as u8);
            }
        }
        for ((&place, &column), &value) in places.iter().zip(self.indices).zip(self.values) {
            each(place.into(), column as usize, value.into());
        }
    }
}
