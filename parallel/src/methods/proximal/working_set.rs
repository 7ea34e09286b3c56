//! The variables that may move, with copies of their columns.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::columns::{Columns, Precision};
use super::rows::CHUNK;
use crate::Error;
use crate::algebra::axpy;
use crate::data::Column;
use crate::penalty::Term;
use crate::policy::{POLICY, StepCosts};
use crate::problems::linear::scores::Lists;

/// A weight or an intercept.
#[derive(Clone)]
pub(super) struct Variable {
    pub(super) score: usize,
    /// Of the design; `None` for an intercept, whose value is the score at the centre.
    pub(super) feature: Option<usize>,
    /// That of its column among the candidates. An intercept's means nothing.
    pub(super) slot: usize,
    pub(super) column: Arc<Column>,
    /// Of that column, kept here where a large working set finds them in order: its entries, their root mean square, and a bound
    /// on their magnitude.
    pub(super) stored: usize,
    pub(super) size: f64,
    pub(super) magnitude: f64,
    pub(super) term: Term,
    pub(super) value: f64,
    /// How far that has moved since the last λ of a path.
    pub(super) trend: f64,
    /// Of the loss.
    pub(super) gradient: f64,
    /// What the rounding of its column took off that gradient, as of the last pass. The steps put it back.
    pub(super) defect: f64,
    /// Along a path, whether its extrapolated gradient would about move it.
    pub(super) is_due: bool,
}

impl Variable {
    pub(super) fn new(all: &Columns, score: usize, feature: Option<usize>, column: Arc<Column>) -> Self {
        let (candidates, stored) = (all.candidates(), column.stored());
        let slot = feature.map_or(0, |feature| candidates.slot(feature));
        let (size, magnitude) =
            feature.map_or((1.0, 1.0), |feature| (candidates.sizes[slot], all.magnitude(feature)));
        let [value, trend, gradient, defect] = [0.0; 4];
        Self {
            score,
            feature,
            slot,
            column,
            stored,
            size,
            magnitude,
            term: Term::FREE,
            value,
            trend,
            gradient,
            defect,
            is_due: false,
        }
    }

    pub(super) fn is_rounded(&self) -> bool {
        self.feature.is_some() && matches!(*self.column, Column::Single { .. })
    }

    /// What a move to this value adds to G, beside what the scores show.
    pub(super) fn change(&self, from: f64, to: f64) -> f64 {
        self.term.change(from, to) + self.defect * (to - from)
    }

    /// Whether it is at a kink or a bound, and would stay there.
    pub(super) fn is_held(&self) -> bool {
        !self.is_due
            && self.term.piece(self.value).is_none()
            && self.term.violation(self.value, self.gradient) <= 0.0
    }
}

/// The variables of these scores and features. They share their columns with one another, and take those that are known.
pub(super) fn gather(
    all: &Columns,
    mut columns: HashMap<usize, Arc<Column>>,
    wanted: &[(usize, usize)],
    precision: Precision,
) -> Result<Vec<Variable>, Error> {
    let mut missing =
        Vec::from_iter(wanted.iter().map(|pair| pair.1).filter(|feature| !columns.contains_key(feature)));
    missing.sort_unstable();
    missing.dedup();
    let gathered = all.gather(&missing, precision)?;
    columns.extend(missing.into_iter().zip(gathered.into_iter().map(Arc::new)));
    Ok(wanted
        .iter()
        .map(|&(score, feature)| Variable::new(all, score, Some(feature), columns[&feature].clone()))
        .collect())
}

/// Adds what these moves of the variables add to the scores.
pub(super) fn add_scores<'v>(moves: impl Iterator<Item = (&'v Variable, f64)>, scores: &mut Lists) {
    let mut terms = vec![[Vec::new(), Vec::new()]; scores.len()];
    for (own, step) in moves.filter(|pair| pair.1 != 0.0) {
        terms[own.score][usize::from(own.stored < POLICY.proximal.parted_column)].push((&*own.column, step));
    }
    for (list, [long, short]) in scores.iter_mut().zip(terms) {
        let length = list.len().div_ceil(POLICY.proximal.parts).max(CHUNK / 8);
        let parts = list.par_chunks_mut(length).enumerate().filter(|_| !long.is_empty());
        parts.for_each(|(index, out)| Column::add_all(&long, index * length, out));
        Column::add_all(&short, 0, list);
    }
}

/// Sets each one's gradient for these slopes.
pub(super) fn differentiate(variables: &mut [Variable], slopes: &Lists) {
    let products = each_variable(variables, |own| own.column.dot(&slopes[own.score]));
    variables.iter_mut().zip(products).for_each(|(own, product)| own.gradient = product + own.defect);
}

/// What comes of reading each one's column.
pub(super) fn each_variable<T: Send>(variables: &[Variable], each: impl Fn(&Variable) -> T + Sync) -> Vec<T> {
    let stored: usize = variables.iter().map(|own| own.stored).sum();
    let least = POLICY.blocks.task * variables.len() / (stored + 1) + 1;
    let read = |(place, own): (usize, &Variable)| {
        variables
            .get(place + POLICY.blocks.rows_ahead)
            .into_iter()
            .for_each(|coming| coming.column.prefetch());
        each(own)
    };
    variables.par_iter().enumerate().with_min_len(least).map(read).collect()
}

/// `scores` += `scale`·`moves`.
pub(super) fn add_lists(scores: &mut Lists, scale: f64, moves: &Lists) {
    scores.iter_mut().zip(moves).for_each(|(scores, moves)| axpy(scores, scale, moves));
}

pub(super) fn costs(variables: &[Variable], rows: usize, is_single: bool) -> StepCosts {
    let stored = variables.iter().map(|own| own.stored).sum();
    StepCosts::new(rows, variables.len(), stored, is_single)
}
