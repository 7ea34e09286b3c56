//! The Hessian of the loss in some variables.

use pastur_kernel::linalg::{Product, View};
use rayon::prelude::*;

use super::rows::{CHUNK, Curvature};
use super::working_set::{Costs, Variable};
use crate::algebra::{Symmetric, padded};
use crate::data::Column;
use crate::policy::POLICY;

/// Visits dense panels, with the place of each one's first row. A panel has a row for each variable: its column, times the
/// `scales` of its score.
pub(super) fn for_panels(
    variables: &[Variable],
    scales: &[Vec<f64>],
    mut visit: impl FnMut(usize, View<f64>),
) {
    let (most, count) = (POLICY.proximal.panel, scales[0].len());
    let mut entries = vec![0.0; variables.len() * padded(most)];
    for (first, height) in (0..count).step_by(most).map(|first| (first, most.min(count - first))) {
        entries.par_chunks_mut(padded(most)).zip(variables).with_min_len(32).for_each(|(out, own)| {
            let (out, scales) = (&mut out[..height], &scales[own.score][first..]);
            if let Column::Dense(values) = &*own.column {
                return out
                    .iter_mut()
                    .zip(&values[first..])
                    .zip(scales)
                    .for_each(|((out, x), scale)| *out = x * scale);
            }
            out.fill(0.0);
            own.column.add_to(1.0, first, out);
            out.iter_mut().zip(scales).for_each(|(out, scale)| *out *= scale);
        });
        visit(first, View::with_stride(&entries, variables.len(), height, padded(most)));
    }
}

/// Its lower triangle.
pub(super) fn hessian(variables: &[Variable], curvature: &Curvature) -> Symmetric<f64> {
    let mut matrix = Symmetric::zeros(variables.len());
    let (own, stride) = (curvature.own.iter(), matrix.stride);
    if curvature.probabilities.is_empty() && Costs::of(variables, curvature.own[0].len()).is_dense {
        let roots = Vec::from_iter(own.map(|list| list.iter().map(|c| c.sqrt()).collect()));
        for_panels(variables, &roots, |_, panel| matrix.add_gram(panel, 1.0));
    } else {
        add_rows(variables, 0, curvature, (&mut matrix.entries, stride));
    }
    matrix
}

/// Adds its rows from `first` on to `out`, with a stride, at least up to the diagonal.
pub(super) fn add_rows(
    variables: &[Variable],
    first: usize,
    curvature: &Curvature,
    (out, stride): (&mut [f64], usize),
) {
    let Curvature { own, probabilities } = curvature;
    if probabilities.is_empty() {
        return if Costs::of(variables, own[0].len()).is_dense {
            add_by_panels(
                variables,
                first,
                (&[own[0].iter().map(|c| c.sqrt()).collect()], 1.0),
                (out, stride),
            );
        } else {
            add_by_rows(variables, first, &own[0], (out, stride));
        };
    }
    let roots = Vec::from_iter(
        own.iter()
            .zip(probabilities)
            .map(|(own, p)| own.iter().zip(p).map(|(c, p)| (c * p).sqrt()).collect()),
    );
    add_by_panels(variables, first, (&roots, -1.0), (out, stride));
    // The other part joins only the variables of one score.
    for (score, own) in own.iter().enumerate() {
        let places = Vec::from_iter((0..variables.len()).filter(|&place| variables[place].score == score));
        let (part, old) = (
            Vec::from_iter(places.iter().map(|&place| Variable { score: 0, ..variables[place].clone() })),
            places.partition_point(|&place| place < first),
        );
        if old < part.len() {
            let mut rows = vec![0.0; (part.len() - old) * part.len()];
            add_rows(
                &part,
                old,
                &Curvature { own: vec![own.clone()], probabilities: Vec::new() },
                (&mut rows, part.len()),
            );
            for (row, &place) in rows.chunks(part.len()).zip(&places[old..]) {
                row.iter()
                    .zip(&places)
                    .for_each(|(entry, &column)| out[(place - first) * stride + column] += entry);
            }
        }
    }
}

fn add_by_panels(
    variables: &[Variable],
    first: usize,
    (roots, sign): (&[Vec<f64>], f64),
    (out, stride): (&mut [f64], usize),
) {
    let (size, new) = (variables.len(), variables.len() - first);
    let (part, mut columns) = (size.div_ceil(4).clamp(64, POLICY.blocks.rows), vec![0.0; size * padded(new)]);
    for_panels(variables, roots, |_, panel| {
        columns.par_chunks_mut(part * padded(new)).enumerate().for_each(|(index, out)| {
            let (start, all) = ((index * part).max(first), 0..panel.columns());
            let own = panel.block(index * part..size.min((index + 1) * part), all.clone());
            Product::new(own, panel.block(start..size, all).transpose())
                .scale(sign)
                .add_to(&mut out[start - first..], padded(new));
        });
    });
    for (k, row) in out.chunks_mut(stride).take(new).enumerate() {
        row.iter_mut().zip(columns[k..].iter().step_by(padded(new))).for_each(|(out, entry)| *out += entry);
    }
}

/// Turns a block of the sparse columns into rows, and adds the products of each row's entries.
fn add_by_rows(variables: &[Variable], first: usize, curvature: &[f64], (out, stride): (&mut [f64], usize)) {
    let mut is_touched = vec![false; curvature.len()];
    variables[first..].iter().for_each(|own| own.column.for_each(|place, _| is_touched[place] = true));
    let of_block = |(index, is_touched): (usize, &[bool])| {
        let mut entries = Vec::new();
        for (own, variable) in variables.iter().zip(0_u32..) {
            own.column.for_each_in(index * 4 * CHUNK, is_touched.len(), |row, x| {
                if is_touched[row] {
                    entries.push((row as u32, variable, x));
                }
            });
        }
        let mut ends = vec![0; is_touched.len() + 1];
        entries.iter().for_each(|entry| ends[entry.0 as usize + 1] += 1);
        (1..ends.len()).for_each(|row| ends[row] += ends[row - 1]);
        let mut sorted = vec![(0, 0.0); entries.len()];
        for (row, variable, x) in entries {
            sorted[ends[row as usize]] = (variable as usize, x);
            ends[row as usize] += 1;
        }
        (ends, sorted)
    };
    let blocks: Vec<_> = is_touched.par_chunks(4 * CHUNK).enumerate().map(of_block).collect();
    let rows = blocks.iter().flat_map(|(ends, sorted)| {
        (0..ends.len() - 1).map(|row| &sorted[if row > 0 { ends[row - 1] } else { 0 }..ends[row]])
    });
    for (entries, c) in rows.zip(curvature) {
        for (last, &(i, x)) in entries.iter().enumerate().rev().take_while(|pair| pair.1.0 >= first) {
            let row = &mut out[(i - first) * stride..][..=i];
            entries[..=last].iter().for_each(|&(j, y)| row[j] += c * x * y);
        }
    }
}
