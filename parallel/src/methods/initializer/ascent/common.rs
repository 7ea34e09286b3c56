//! What the rows have in common: the leading directions of a sample of them.
//!
//! Those directions make every row stiff, so an ascent crawls. They also make each row's step change the scores of all others, so
//! no two rows could be taken at once. So a step moves θ only by a small share of its part along them, and the rest [lags](super::lag)
//! and follows slowly. That is the method of multipliers, with a heavier penalty in those directions about a centre that moves.

use crate::algebra::{Symmetric, axpy, dot, slices};
use crate::policy::POLICY;
use crate::problems::linear::Linear;

pub(in crate::methods::initializer) struct Common {
    /// They are orthonormal.
    pub(super) directions: Vec<Vec<f64>>,
    /// The rows' mean part along each if there is an intercept, and else zeros; and the square of that.
    pub(super) centre: Vec<f64>,
    pub(super) centre_square: f64,
    /// For each row of the design, its part along each, less that.
    coordinates: Vec<f32>,
    /// The share of a move along each that lags.
    pub(super) lagging: Vec<f32>,
    /// The largest eigenvalue that the rest of the rows' products have off their diagonal, for each row and over that diagonal.
    pub(super) overlap: f64,
    /// A square that hardly adds to the coupling of a typical row.
    pub(super) slight_square: f64,
}

impl Common {
    pub(in crate::methods::initializer) fn of(problem @ Linear { data, .. }: &Linear) -> Self {
        let (design, all, policy) = (data.design(), &data.sample.rows, POLICY.ascent);
        // A direction is dense, so sparse rows take none out.
        let most = if design.is_sparse() { 0 } else { policy.most_directions };
        let size = policy.sample_rows.min((policy.sample_square * all.len()).isqrt()).min(all.len());
        let rows = Vec::from_iter((0..size).map(|k| all[(2 * k + 1) * all.len() / (2 * size)]));
        let mut gram = design.products_of::<f32>(&rows, &[]).products;
        if design.is_sparse() {
            // A long row would count as an eigenvalue, although it overlaps no other.
            let scales =
                Vec::from_iter(gram.diagonal().map(|own| if own > 0.0 { own.sqrt().recip() } else { 0.0 }));
            for (row, own) in gram.rows_mut().into_iter().zip(&scales) {
                row.iter_mut().zip(&scales).for_each(|(entry, other)| *entry *= own * other);
            }
        }
        let mut leading = leading(&gram, (most + 1).min(size / 2).max(1));

        // By Marchenko and Pastur's law, independent rows have no eigenvalue above this multiple of the mean.
        let edge = (1.0 + (size as f64 / data.dim() as f64).sqrt()).powi(2);
        let (mut rank, mut rest) = (0, gram.diagonal().sum::<f64>());
        while rank + 1 < leading.len()
            && leading[rank].0 * (size - rank) as f64 > policy.common_edge * edge * rest
        {
            (rest, rank) = (rest - leading[rank].0, rank + 1);
        }
        let mean = rest.max(0.0) / (size - rank) as f64;
        let overlap = leading.get(rank).map_or(0.0, |next| (next.0 / mean - 1.0).max(0.0) / size as f64);
        leading.truncate(rank);
        // Each of many classes has little curvature.
        let kept_coupling = policy.kept_coupling * (data.model.scores() as f64).sqrt();
        let slight_square =
            kept_coupling * all.len() as f64 * data.sample.mean_square / problem.facts().trace;
        let Some(source) = design.quantized().filter(|_| rank > 0) else {
            return Self {
                directions: Vec::new(),
                centre: Vec::new(),
                centre_square: 0.0,
                coordinates: Vec::new(),
                lagging: Vec::new(),
                overlap,
                slight_square,
            };
        };
        let directions = source.combine(&rows, &Vec::from_iter(leading.iter().map(|own| &own.1[..])));
        let (mut coordinates, mut centre, mut lagging) =
            (vec![0.0; design.rows() * rank], Vec::new(), Vec::new());
        for (k, mut list) in source.dots(all, &slices(&directions)).into_iter().enumerate() {
            centre.push(if data.model.intercept { dot(&list, &data.sample.weights) } else { 0.0 });
            list.iter_mut().for_each(|own| *own -= centre[k]);
            all.iter().zip(&list).for_each(|(&row, &own)| coordinates[row as usize * rank + k] = own as f32);
            let moving = (slight_square * all.len() as f64)
                .max(policy.kept_rows.max(policy.kept_share * all.len() as f64) * mean)
                / dot(&list, &list);
            lagging.push(1.0 - moving.min(1.0) as f32);
        }
        Self {
            directions,
            centre_square: dot(&centre, &centre),
            centre,
            coordinates,
            lagging,
            overlap,
            slight_square,
        }
    }

    pub(super) fn has_directions(&self) -> bool {
        !self.directions.is_empty()
    }

    /// A row's coordinates.
    #[inline(always)]
    pub(super) fn of_row(&self, row: u32) -> &[f32] {
        &self.coordinates[row as usize * self.lagging.len()..][..self.lagging.len()]
    }

    /// The part of a row's squared norm that lags, or is the centre's.
    pub(super) fn lagging_square(&self, row: u32) -> f64 {
        let part = |((&own, share), centre): ((&f32, &f32), &f64)| {
            f64::from(share * own * own) + 2.0 * f64::from(own) * centre
        };
        self.centre_square
            + self.of_row(row).iter().zip(&self.lagging).zip(&self.centre).map(part).sum::<f64>()
    }
}

/// Up to so many of the largest eigenvalues of a Gram matrix, roughly, each with the combination of its rows that has norm 1.
fn leading(gram: &Symmetric<f64>, count: usize) -> Vec<(f64, Vec<f64>)> {
    let multiply = |vector: &[f64]| {
        let mut image = vec![0.0; gram.size];
        for (i, &entry) in vector.iter().enumerate() {
            axpy(&mut image[..i], entry, gram.row(i));
            image[i] += dot(gram.row(i), vector);
        }
        image
    };
    let start =
        |k: usize| (0..gram.size).map(|i| 1.0 + libm::sin((k * i * i + k) as f64) * k as f64).collect();
    let mut pairs: Vec<[Vec<f64>; 2]> = (0..count).map(|k| [Vec::new(), start(k)]).collect();
    for _ in 0..POLICY.ascent.power_steps {
        for [_, mut vector] in std::mem::take(&mut pairs) {
            let mut image = multiply(&vector);
            let before = dot(&vector, &image);
            for [other, its_image] in &pairs {
                let overlap = dot(&vector, its_image);
                axpy(&mut vector, -overlap, other);
                axpy(&mut image, -overlap, its_image);
            }
            // The products are in `f32`, so less than this is their rounding.
            let square = dot(&vector, &image);
            if square > 1e-5 * before && square.is_normal() {
                pairs
                    .push([vector, image].map(|own| own.iter().map(|entry| entry / square.sqrt()).collect()));
            }
        }
    }
    pairs.into_iter().map(|[vector, image]| (dot(&image, &image), vector)).collect()
}
