//! Which rows an epoch visits, how often, and in what order.
//!
//! A row whose coupling qℓ″ is high takes back little of its error at a visit, so it gets visits in proportion
//! (Zhao and Zhang, 2015). One whose coupling is low is right after each visit, and its error counts for little:
//! it can wait until the gap has fallen by as much.

use pastur_kernel::rand_core::Rng;
use pastur_kernel::{DefaultGenerator, Seed};
use rayon::prelude::*;

use super::row::Row;
use crate::algebra::{TILE, sum_tiles};
use crate::policy::POLICY;

pub(super) struct Schedule<'a> {
    rows: &'a [u32],
    generator: DefaultGenerator,
    /// The rows that had no curvature before the last epoch.
    idle: usize,
    pub(super) order: Vec<u32>,
}

impl<'a> Schedule<'a> {
    /// The first epoch visits each of the rising `rows` once.
    pub(super) fn new(rows: &'a [u32], states: &mut [Row], seed: Seed) -> Self {
        let mut schedule = Self { rows, generator: seed.generator(), idle: 0, order: rows.to_vec() };
        for &row in rows {
            let state = &mut states[row as usize];
            (state.inverse_visits, state.credit) =
                (1.0, (schedule.generator.next_u32() >> 8) as f32 / (1 << 24) as f32);
        }
        schedule.shuffle();
        schedule
    }

    /// The rows' mean coupling, and that of the visits which go by it.
    pub(super) fn couplings(&self, states: &[Row]) -> [f64; 2] {
        let [sum, squares] = sum_tiles(self.rows.len(), |places| {
            let couplings = self.rows[places].iter().map(|&row| f64::from(states[row as usize].coupling()));
            couplings.fold([0.0; 2], |[sum, squares], c| [sum + c, squares + c * c])
        });
        [sum / self.rows.len() as f64, squares / sum]
    }

    /// The next epoch, where the logarithm of the gap falls by `rate` in one. If it `has_momentum`, no row that still moves is idle.
    pub(super) fn advance(
        &mut self,
        states: &mut [Row],
        [mean, visited]: [f64; 2],
        rate: f32,
        least_visits: f32,
        has_momentum: bool,
    ) {
        let (idle, all, unit) = (self.idle as f32, self.rows.len() as f32, visited.recip() as f32);
        let idle_visits = (POLICY.ascent.idle_share * (all - idle) / idle.max(1.0)).clamp(least_visits, 1.0);
        let visits = |state: &Row| {
            let share = state.coupling() * unit;
            let share = if mean > POLICY.ascent.independent { share.sqrt() } else { share };
            let patient = rate / (rate - 0.5 * rough_logarithm(share.min(1.0)));
            let least = match share > 0.0 {
                true => least_visits,
                false if has_momentum && state.velocity != 0.0 => 1.0,
                false => idle_visits,
            };
            // The maxima also drop a NaN.
            POLICY.ascent.most_visits.min(least.max(share).max(patient))
        };
        let length = POLICY.blocks.vectors * TILE;
        let of_run = |(index, states): (usize, &mut [Row])| {
            let first = index * length;
            let [start, end] =
                [first, first + length].map(|end| self.rows.partition_point(|&row| (row as usize) < end));
            let (mut order, mut count, mut idle) = (Vec::new(), 0, 0);
            for &row in &self.rows[start..end] {
                let state = &mut states[row as usize - first];
                let visits = visits(state);
                let due = (state.credit + visits) as u32;
                (state.above_mean, state.inverse_visits, state.credit) =
                    (0.0, 1.0 / visits, state.credit + visits - due as f32);
                idle += usize::from(state.coupling() == 0.0);
                // Writing all that could be due costs less than a branch.
                if order.len() < count + 8 {
                    order.resize(count + 8 + end - start, 0);
                }
                order[count..count + 8].fill(row);
                count += due as usize;
            }
            order.truncate(count);
            (order, idle)
        };
        let runs: Vec<(Vec<u32>, usize)> = states.par_chunks_mut(length).enumerate().map(of_run).collect();
        self.order.clear();
        runs.iter().for_each(|run| self.order.extend(&run.0));
        self.idle = runs.iter().map(|run| run.1).sum();
        self.shuffle();
    }

    fn shuffle(&mut self) {
        for k in 1..self.order.len() {
            self.order.swap(k, ((u64::from(self.generator.next_u32()) * (k as u64 + 1)) >> 32) as usize);
        }
    }
}

/// ln x to within 0.06, from the bits of x. It is exact at 1.
fn rough_logarithm(x: f32) -> f32 {
    (x.to_bits() as i32 - 1_f32.to_bits() as i32) as f32 * (std::f32::consts::LN_2 / (1 << 23) as f32)
}
