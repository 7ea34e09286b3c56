//! What a design's rows have in common: the leading directions of a sample of them, and how far the rest overlap.

use std::sync::Arc;

use super::Design;
use crate::algebra::{Symmetric, axpy, dot, slices};
use crate::policy::POLICY;

pub(crate) struct Leading {
    /// They are orthonormal. A direction is dense, so sparse rows have none.
    pub(crate) directions: Vec<Vec<f64>>,
    /// For each direction, the part along it of each row of the design.
    pub(crate) coordinates: Vec<Vec<f32>>,
    /// The mean square that a dense row has besides.
    pub(crate) rest: f64,
    /// The largest eigenvalue that the products of that rest have off their diagonal, for each row and over that diagonal.
    pub(crate) overlap: f64,
}

impl Design<'_> {
    /// Of these rising rows. If they are most of the design's, it is that of all, which later fits share.
    pub(crate) fn leading(&self, rows: &[u32]) -> Arc<Leading> {
        if (rows.len() as f64) < POLICY.ascent.typical_share * self.rows() as f64 {
            return Arc::new(Leading::of(self, rows));
        }
        // Found outside the cell, as the quantized copy is.
        self.leading.get().cloned().unwrap_or_else(|| {
            let found = Leading::of(self, &Vec::from_iter(0..self.rows() as u32));
            self.leading.get_or_init(|| Arc::new(found)).clone()
        })
    }
}

impl Leading {
    fn of(design: &Design, all: &[u32]) -> Self {
        let policy = POLICY.ascent;
        let most = if design.is_sparse() { 0 } else { policy.most_directions };
        let size = policy.sample_rows.min((policy.sample_square * all.len()).isqrt()).min(all.len());
        let rows = Vec::from_iter((0..size).map(|k| all[(2 * k + 1) * all.len() / (2 * size)]));
        let mut gram = design.products_of::<f32>(&rows, &[]).products;
        if design.is_sparse() {
            into_cosines(&mut gram);
        }
        let mut pairs = eigenpairs(&gram, (most + 1).min(size / 2).max(1));

        // By Marchenko and Pastur's law, independent rows have no eigenvalue above this multiple of the mean.
        let edge = (1.0 + (size as f64 / design.columns as f64).sqrt()).powi(2);
        let (mut rank, mut rest) = (0, gram.diagonal().sum::<f64>());
        while rank + 1 < pairs.len()
            && pairs[rank].0 * (size - rank) as f64 > policy.common_edge * edge * rest
        {
            (rest, rank) = (rest - pairs[rank].0, rank + 1);
        }
        let rest = rest.max(0.0) / (size - rank) as f64;
        let overlap = pairs.get(rank).map_or(0.0, |next| (next.0 / rest - 1.0).max(0.0) / size as f64);
        pairs.truncate(rank);
        let Some(source) = design.quantized().filter(|_| rank > 0) else {
            return Self { directions: Vec::new(), coordinates: Vec::new(), rest, overlap };
        };
        let directions = source.combine(&rows, &Vec::from_iter(pairs.iter().map(|own| &own.1[..])));
        let of_design = |list: Vec<f64>| {
            let mut out = vec![0.0; design.rows()];
            all.iter().zip(list).for_each(|(&row, own)| out[row as usize] = own as f32);
            out
        };
        let coordinates = source.dots(all, &slices(&directions)).into_iter().map(of_design).collect();
        Self { directions, coordinates, rest, overlap }
    }
}

/// Else a long row would count as an eigenvalue, although it overlaps no other.
fn into_cosines(gram: &mut Symmetric<f64>) {
    let scales = Vec::from_iter(gram.diagonal().map(|own| if own > 0.0 { own.sqrt().recip() } else { 0.0 }));
    for (row, own) in gram.rows_mut().into_iter().zip(&scales) {
        row.iter_mut().zip(&scales).for_each(|(entry, other)| *entry = *entry * own * other);
    }
}

/// Up to so many of the largest eigenvalues of a Gram matrix, roughly, each with the combination of its rows that has norm 1.
fn eigenpairs(gram: &Symmetric<f64>, count: usize) -> Vec<(f64, Vec<f64>)> {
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
