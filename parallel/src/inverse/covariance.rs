//! A covariance of weights and intercepts, kept as few vectors as it needs.

use std::io::{self, Write};

use pastur_kernel::Scalar;

use crate::algebra::{Vectors, dot, slices};
use crate::data::Source;
use crate::error::{all_finite, check_length};
use crate::memory::{self, Pages};
use crate::policy::POLICY;
use crate::{Design, Error};

/// The covariance of one output's weights and intercepts, which gives that of any row's scores.
///
/// It is a multiple of the identity, plus a multiple of Σ uuᵀ over some vectors u. An exact one has as many as there are
/// variables, and an estimate far fewer.
#[derive(Debug)]
pub struct Covariance {
    pub(super) columns: usize,
    pub(super) scores: usize,
    /// The variables are θ of each score, and then each score at this row. It is empty for a row of zeros.
    pub(super) centre: Vec<f64>,
    /// The identity's factors, on θ and on the rest; and that of the vectors, which may be negative.
    pub(super) diagonal: [f64; 2],
    pub(super) factor: f64,
    pub(super) parts: Vec<Part>,
}

/// Some of the vectors, back to back.
#[derive(Debug)]
pub(crate) enum Part {
    Single(Pages<f32>),
    Double(Pages<f64>),
}

impl Part {
    pub(super) fn of<T: Scalar>(entries: Pages<T>) -> Self {
        let any: Box<dyn std::any::Any> = Box::new(entries);
        match any.downcast::<Pages<f32>>() {
            Ok(single) => Self::Single(*single),
            Err(any) => Self::Double(any.downcast().map_or_else(|_| Pages::zeroed(0), |double| *double)),
        }
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Self::Single(entries) => bytemuck::cast_slice(entries),
            Self::Double(entries) => bytemuck::cast_slice(entries),
        }
    }

    fn width(&self) -> usize {
        if let Self::Single(_) = self { 4 } else { 8 }
    }

    /// Its vectors of this `length`.
    pub(super) fn vectors(&self, length: usize) -> impl Iterator<Item = Vec<f64>> {
        (0..self.bytes().len() / self.width() / length).map(move |k| match self {
            Self::Single(entries) => {
                entries[k * length..][..length].iter().map(|&entry| entry.into()).collect()
            }
            Self::Double(entries) => entries[k * length..][..length].to_vec(),
        })
    }
}

const MALFORMED: Error = Error::Invalid("the bytes of a covariance are malformed");

impl Covariance {
    /// Σ uuᵀ over the vectors that are added.
    pub(crate) fn new(columns: usize, scores: usize, centre: Vec<f64>) -> Self {
        Self { columns, scores, centre, diagonal: [0.0; 2], factor: 1.0, parts: Vec::new() }
    }

    pub(crate) fn add<T: Scalar>(&mut self, vectors: &Vectors) {
        let mut entries = Pages::<T>::zeroed(vectors.count() * vectors.length);
        entries.iter_mut().zip(vectors.iter().flatten()).for_each(|(out, &entry)| *out = T::from_f64(entry));
        self.parts.push(Part::of(entries));
    }

    pub(crate) fn scaled(self, scale: f64) -> Self {
        Self { diagonal: self.diagonal.map(|entry| scale * entry), factor: scale * self.factor, ..self }
    }

    /// The columns of its design.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// K, the scores of a row.
    pub fn scores(&self) -> usize {
        self.scores
    }

    fn length(&self) -> usize {
        self.scores * (self.columns + 1)
    }

    /// The variance of each weight, and then of each intercept.
    pub(crate) fn variances(&self) -> Vec<f64> {
        let (weights, mut sums) = (self.scores * self.columns, vec![0.0; self.length()]);
        for mut vector in self.parts.iter().flat_map(|part| part.vectors(self.length())) {
            let (theta, intercepts) = vector.split_at_mut(weights);
            intercepts
                .iter_mut()
                .zip(theta.chunks(self.columns))
                .for_each(|(b, theta)| *b -= dot(&self.centre, theta));
            sums.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += entry * entry);
        }
        let own = |k: usize| {
            if k < weights {
                self.diagonal[0]
            } else {
                self.diagonal[1] + self.diagonal[0] * dot(&self.centre, &self.centre)
            }
        };
        sums.iter().enumerate().map(|(k, sum)| (own(k) + self.factor * sum).max(0.0)).collect()
    }

    /// The K×K covariance of the scores of each row, back to back. For one score that is its variance.
    ///
    /// # Errors
    /// Unless the design has its columns, or if memory is short.
    pub fn of_scores(&self, design: &Design) -> Result<Vec<f64>, Error> {
        check_length("a row of the design", self.columns, design.columns())?;
        memory::ensure(
            "the covariances of these scores",
            16.0 * design.rows() as f64 * self.scores.pow(2) as f64,
        )?;
        design.unless_changed(Ok(self.of_rows(design, &Vec::from_iter(0..design.rows() as u32))))
    }

    pub(crate) fn of_rows(&self, design: &Design, rows: &[u32]) -> Vec<f64> {
        rows.chunks(POLICY.blocks.listed_rows).flat_map(|rows| self.of_block(design, rows)).collect()
    }

    fn of_block(&self, design: &Design, rows: &[u32]) -> Vec<f64> {
        let (count, source, weights) = (self.scores, Source::Exact(design), self.scores * self.columns);
        let mut sums = vec![0.0; rows.len() * count * count];
        let mut vectors = self.parts.iter().flat_map(|part| part.vectors(self.length())).peekable();
        while vectors.peek().is_some() {
            let block = Vec::from_iter(vectors.by_ref().take(POLICY.plan.widest_block.div_ceil(count)));
            let thetas = Vec::from_iter(
                slices(&block).into_iter().flat_map(|vector| vector[..weights].chunks(self.columns)),
            );
            let mut lists = source.dots(rows, &thetas);
            for ((list, theta), own) in
                lists.iter_mut().zip(thetas).zip(block.iter().flat_map(|vector| &vector[weights..]))
            {
                let change = own - dot(&self.centre, theta);
                list.iter_mut().for_each(|entry| *entry += change);
            }
            for (place, sums) in sums.chunks_mut(count * count).enumerate() {
                for lists in lists.chunks(count) {
                    for (sums, first) in sums.chunks_mut(count).zip(lists) {
                        sums.iter_mut()
                            .zip(lists)
                            .for_each(|(sum, second)| *sum += first[place] * second[place]);
                    }
                }
            }
        }
        let mut centre = self.centre.clone();
        centre.resize(self.columns, 0.0);
        let (overlaps, square) = (source.dots(rows, &[&centre]).swap_remove(0), dot(&centre, &centre));
        for ((sums, &row), overlap) in sums.chunks_mut(count * count).zip(rows).zip(overlaps) {
            let own = self.diagonal[0] * (design.squared_norms[row as usize] - 2.0 * overlap + square)
                + self.diagonal[1];
            sums.iter_mut().for_each(|sum| *sum *= self.factor);
            sums.iter_mut().step_by(count + 1).for_each(|sum| *sum = (*sum + own).max(0.0));
        }
        sums
    }

    /// The length of what [`Self::write`] writes.
    pub fn bytes(&self) -> usize {
        8 * (8 + self.centre.len()) + self.parts.iter().map(|part| part.bytes().len()).sum::<usize>()
    }

    /// Little-endian words of 64 bits: the counts of columns, scores, entries of the centre, vectors, and bytes in an
    /// entry of those; the three factors; the centre; and then the vectors, in `f32` or `f64`.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (width, head) = (self.parts.first().map_or(8, Part::width), 8 * (8 + self.centre.len()));
        let counts = [
            self.columns,
            self.scores,
            self.centre.len(),
            (self.bytes() - head) / width / self.length(),
            width,
        ];
        let numbers =
            self.diagonal.iter().chain([&self.factor]).chain(&self.centre).map(|number| number.to_bits());
        out.write_all(&Vec::from_iter(
            counts.iter().map(|&count| count as u64).chain(numbers).flat_map(u64::to_le_bytes),
        ))?;
        for block in self.parts.iter().flat_map(|part| part.bytes().chunks(1 << 20)) {
            let mut block = block.to_vec();
            block.chunks_mut(width).filter(|_| cfg!(target_endian = "big")).for_each(<[u8]>::reverse);
            out.write_all(&block)?;
        }
        Ok(())
    }

    /// The inverse of [`Self::write`], for one at the start of `bytes`. Those are moved past it.
    ///
    /// # Errors
    /// If they are malformed, or memory is short.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, Error> {
        let mut take =
            |count: Option<usize>| count.and_then(|count| bytes.split_off(..count)).ok_or(MALFORMED);
        let head = take(Some(64))?.as_chunks::<8>().0;
        let [columns, scores, centred, count, width] =
            [0, 1, 2, 3, 4].map(|k| usize::try_from(u64::from_le_bytes(head[k])).unwrap_or(usize::MAX));
        let [own, other, factor] = [5, 6, 7].map(|k| f64::from_le_bytes(head[k]));
        let is_sound = (1..1 << 32).contains(&(columns as u64))
            && (1..1 << 24).contains(&scores)
            && [0, columns].contains(&centred);
        let centre = Vec::from_iter(
            take(centred.checked_mul(8).filter(|_| is_sound))?
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f64::from_le_bytes),
        );
        let entries = take([scores, count, width].into_iter().try_fold(columns + 1, usize::checked_mul))?;
        memory::ensure("this covariance", entries.len() as f64)?;
        let part = match width {
            4 => decode(entries.as_chunks().0, f32::from_le_bytes),
            8 => decode(entries.as_chunks().0, f64::from_le_bytes),
            _ => None,
        };
        let part =
            part.filter(|_| all_finite(&centre) && all_finite(&[own, other, factor])).ok_or(MALFORMED)?;
        Ok(Self { columns, scores, centre, diagonal: [own, other], factor, parts: vec![part] })
    }
}

/// `None` unless all are finite.
fn decode<T: Scalar, const N: usize>(words: &[[u8; N]], number: fn([u8; N]) -> T) -> Option<Part> {
    let mut entries = Pages::zeroed(words.len());
    entries.iter_mut().zip(words).for_each(|(out, &word)| *out = number(word));
    entries.iter().all(|entry: &T| entry.to_f64().is_finite()).then(|| Part::of(entries))
}
