//! The two messages of a round, and their bytes: little-endian 64-bit words.

use pastur_kernel::{Estimator, Seed};

use crate::settings::Settings;
use crate::{Error, EstimatorKind, SketchKind};

/// All that the workers of one round need besides the problem itself: θ, g, m and the seed.
#[derive(Clone, Debug, PartialEq)]
pub struct Round {
    pub(super) index: usize,
    /// The first of the outputs that it serves.
    pub(super) output: usize,
    pub(super) workers: usize,
    pub(super) size: usize,
    pub(super) seed: Seed,
    pub(super) lambda: f64,
    sketch: SketchKind,
    pub(super) kind: EstimatorKind,
    debias: bool,
    /// θ, and then the intercepts of a linear model.
    pub(super) position: Vec<f64>,
    /// That of each output, back to back.
    pub(super) gradient: Vec<f64>,
}

/// One worker's answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    pub(super) round: usize,
    pub(super) worker: usize,
    /// The worker's estimate of d_H.
    pub(super) dimension: f64,
    pub(super) direction: Vec<f64>,
}

const SKETCHES: [SketchKind; 3] = [SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse];
const ESTIMATORS: [EstimatorKind; 2] = [EstimatorKind::Debiased, EstimatorKind::Nystrom];
const MALFORMED: Error = Error::Invalid("the bytes of a round or a reply are malformed");

impl Round {
    pub(super) fn new(
        settings: &Settings,
        index: usize,
        output: usize,
        position: Vec<f64>,
        gradient: Vec<f64>,
    ) -> Self {
        let Settings { workers, lambda, sketch, estimator: kind, debias, .. } = *settings;
        let seed = settings.seed.child(index as u64);
        Self { index, output, workers, size: 0, seed, lambda, sketch, kind, debias, position, gradient }
    }

    pub(super) fn estimator(&self) -> Result<Estimator<SketchKind>, Error> {
        Ok(Estimator::new(self.lambda, self.sketch)?.debias(self.debias))
    }

    /// The number of this round, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// q.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// m.
    pub fn sketch_size(&self) -> usize {
        self.size
    }

    /// The length of [`Reply::to_bytes`] for each reply to this round.
    pub fn reply_length(&self) -> usize {
        8 * (3 + self.gradient.len())
    }

    /// About 16d bytes, for a process that runs the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        let estimator = 2 * self.kind as usize + usize::from(self.debias);
        let Self { index, output, workers, size, sketch, .. } = *self;
        let counts = [index, output, workers, size, sketch as usize, estimator, self.gradient.len()];
        let head =
            [&counts.map(|count| count as u64)[..], &[self.seed.value(), self.lambda.to_bits()]].concat();
        encode(&head, self.gradient.iter().chain(&self.position))
    }

    /// The inverse of [`Self::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are malformed.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let ([index, output, workers, size, sketch, estimator, dim, seed, lambda], mut gradient) =
            decode(bytes)?;
        let sketch = *SKETCHES.get(sketch as usize).ok_or(MALFORMED)?;
        let kind = *ESTIMATORS.get(estimator as usize / 2).ok_or(MALFORMED)?;
        if dim > gradient.len() as u64 {
            return Err(MALFORMED);
        }
        let position = gradient.split_off(dim as usize);
        let [index, output, workers, size] = [index, output, workers, size].map(|count| count as usize);
        let (seed, lambda, debias) = (Seed::new(seed), f64::from_bits(lambda), estimator % 2 == 1);
        Ok(Self { index, output, workers, size, seed, lambda, sketch, kind, debias, position, gradient })
    }
}

impl Reply {
    /// The number of the round that this answers.
    pub fn round(&self) -> usize {
        self.round
    }

    /// The index of the worker.
    pub fn worker(&self) -> usize {
        self.worker
    }

    /// Its estimate of (H + λI)⁻¹g. Where outputs share a round, that of each, back to back.
    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// About 8d bytes, which end with the direction.
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(&[self.round as u64, self.worker as u64, self.dimension.to_bits()], self.direction.iter())
    }

    /// The inverse of [`Self::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are malformed.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let ([round, worker, dimension], direction) = decode(bytes)?;
        let dimension = f64::from_bits(dimension);
        Ok(Self { round: round as usize, worker: worker as usize, dimension, direction })
    }
}

fn encode<'a>(head: &[u64], values: impl Iterator<Item = &'a f64>) -> Vec<u8> {
    head.iter().copied().chain(values.map(|value| value.to_bits())).flat_map(u64::to_le_bytes).collect()
}

fn decode<const N: usize>(bytes: &[u8]) -> Result<([u64; N], Vec<f64>), Error> {
    let (words, []) = bytes.as_chunks::<8>() else { return Err(MALFORMED) };
    let (head, values) = words.split_first_chunk::<N>().ok_or(MALFORMED)?;
    Ok((head.map(u64::from_le_bytes), values.iter().copied().map(f64::from_le_bytes).collect()))
}
