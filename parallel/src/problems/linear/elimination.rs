//! The Hessian of one score, with the levels of its largest category eliminated.
//!
//! No row has two levels, so their block is a diagonal D. With the intercept among the other columns, the Hessian is
//! [D B; Bᵀ R], and only S = R − BᵀD⁻¹B needs a factor. B is as sparse as the data.

use std::ops::Range;

use rayon::prelude::*;

use super::{Curvature, Linear};
use crate::algebra::{Factor, Preconditioner, Symmetric, axpy, slices};
use crate::data::Levels;
use crate::policy::POLICY;
use crate::work::Work;

pub(crate) struct Elimination<'a> {
    levels: &'a Levels,
    /// For each level: 1/D, and its row of D⁻¹B in its pattern.
    couplings: Vec<(f64, Vec<f64>)>,
    /// S⁻¹, and its order.
    inverse: Preconditioner<'static>,
    size: usize,
    has_intercept: bool,
}

impl<'a> Elimination<'a> {
    /// `None` where that does not pay, or rounding leaves S indefinite.
    pub(crate) fn new(problem: &'a Linear, curvature: &Curvature) -> Option<Self> {
        let (data, lambda) = (&problem.data, problem.data.lambda());
        let levels = problem.facts().elimination().and_then(|_| data.design().levels())?;
        let (size, mut weights) = (data.dim() - levels.columns.len() + 1, vec![0.0; levels.rows.len()]);
        curvature
            .rows
            .iter()
            .zip(&curvature.weights)
            .for_each(|(&row, &weight)| weights[row as usize] = weight);
        Work::Gram.add(levels.rows.len());
        let of_part = |part: Range<usize>| {
            let (mut schur, mut sums, places) =
                (Symmetric::zeros(size), vec![0.0; size], levels.places(part.clone()));
            let weights =
                Vec::from_iter(levels.rows[places.clone()].iter().map(|&row| weights[row as usize]));
            levels.add_products(places.clone(), &weights, &mut schur);
            let eliminate = |level: usize| {
                let (mut diagonal, pattern) = (lambda, &levels.patterns[level]);
                for place in levels.places(level..level + 1).filter(|_| !pattern.is_empty()) {
                    let (scale, (indices, values)) =
                        (weights[place - places.start] * levels.own[place], levels.others(place));
                    diagonal += scale * levels.own[place];
                    indices.iter().zip(values).for_each(|(&j, x)| sums[j as usize] += scale * x);
                }
                sums[size - 1] *= f64::from(data.model.intercept);
                let coupling =
                    Vec::from_iter(pattern.iter().map(|&j| std::mem::take(&mut sums[j as usize]) / diagonal));
                for (count, (&i, b)) in (1..).zip(pattern.iter().zip(&coupling)) {
                    let (row, scale) =
                        (&mut schur.entries[i as usize * schur.stride..][..size], b * diagonal);
                    pattern[..count].iter().zip(&coupling).for_each(|(&j, c)| row[j as usize] -= scale * c);
                }
                (1.0 / diagonal, coupling)
            };
            (Vec::from_iter(part.map(eliminate)), schur)
        };
        let count =
            (POLICY.blocks.partial_entries / (size * size)).min(levels.rows.len() / POLICY.blocks.columns);
        let parts: Vec<_> =
            levels.parts(count.clamp(1, POLICY.blocks.level_parts)).into_par_iter().map(of_part).collect();
        let schur = Symmetric::from_rows(size, |i, row| {
            if i + 1 < size || data.model.intercept {
                parts.iter().for_each(|part| axpy(row, 1.0, part.1.row(i)));
            }
            // An intercept that the model lacks is left apart.
            row[i] += if i + 1 < size { lambda } else { f64::from(!data.model.intercept) };
        });
        let inverse = Factor::new(&schur, 0.0)?.into_preconditioner();
        let couplings = parts.into_iter().flat_map(|part| part.0).collect();
        Some(Self { levels, couplings, inverse, size, has_intercept: data.model.intercept })
    }

    fn solve(&self, vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        Preconditioner::apply_each(&Vec::from_iter(
            slices(vectors).into_iter().map(|own| (&self.inverse, own)),
        ))
    }

    /// (H + λI)⁻¹, where H has the intercept eliminated.
    pub(crate) fn into_preconditioner(self) -> Preconditioner<'a> {
        Preconditioner::of_vectors(move |vector| {
            let Range { start, end } = self.levels.columns;
            let each = || self.couplings.iter().zip(&self.levels.patterns).zip(&vector[start..end]);
            let mut others = [&vector[..start], &vector[end..], &[0.0]].concat();
            for (((_, coupling), pattern), r) in each() {
                pattern.iter().zip(coupling).for_each(|(&j, b)| others[j as usize] -= b * r);
            }
            let others = self.solve(&[others]).swap_remove(0);
            let own = each().map(|(((reciprocal, coupling), pattern), r)| {
                r * reciprocal
                    - pattern.iter().zip(coupling).map(|(&j, b)| b * others[j as usize]).sum::<f64>()
            });
            others[..start]
                .iter()
                .copied()
                .chain(own)
                .chain(others[start..self.size - 1].iter().copied())
                .collect()
        })
    }

    /// For each row of the design, xᵀA⁻¹x for the whole Hessian A, with any intercept.
    pub(crate) fn variances(&self) -> Vec<f64> {
        let (levels, size) = (self.levels, self.size);
        let unit = |i: usize| {
            Vec::from_iter((0..size).map(|j| f64::from(i == j && (self.has_intercept || i + 1 < size))))
        };
        let inverse = self.solve(&Vec::from_iter((0..size).map(unit)));
        // Entry i of S⁻¹x, for a sparse x.
        let product = |i: u32, indices: &[u32], values: &[f64]| {
            let row = &inverse[i as usize];
            indices.iter().zip(values).map(|(&j, x)| row[j as usize] * x).sum::<f64>()
        };
        let of_part = |part: Range<usize>| {
            let (mut image, mut variances) = (vec![0.0; size], Vec::new());
            for level in part {
                let (pattern, (reciprocal, coupling), mut square) =
                    (&levels.patterns[level], &self.couplings[level], 0.0);
                for (&i, b) in pattern.iter().zip(coupling) {
                    image[i as usize] = product(i, pattern, coupling);
                    square += b * image[i as usize];
                }
                variances.extend(levels.places(level..level + 1).map(|place| {
                    let (own, (indices, values)) = (levels.own[place], levels.others(place));
                    let term = |(&i, x): (&u32, &f64)| {
                        x * (product(i, indices, values) - 2.0 * own * image[i as usize])
                    };
                    own * own * (reciprocal + square) + indices.iter().zip(values).map(term).sum::<f64>()
                }));
            }
            variances
        };
        let parts: Vec<_> = levels.parts(POLICY.blocks.level_parts).into_par_iter().map(of_part).collect();
        let mut all = vec![0.0; levels.rows.len()];
        levels.rows.iter().zip(parts.into_iter().flatten()).for_each(|(&row, own)| all[row as usize] = own);
        all
    }
}
