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
    pub(super) column: Arc<Column>,
    pub(super) term: Term,
    pub(super) value: f64,
    /// How far that has moved since the last λ of a path.
    pub(super) trend: f64,
    /// Of the loss.
    pub(super) gradient: f64,
    /// What the rounding of its column took off that gradient, as of the last pass. The steps put it back.
    pub(super) defect: f64,
}

impl Variable {
    pub(super) fn new(score: usize, feature: Option<usize>, column: Arc<Column>) -> Self {
        Self { score, feature, column, term: Term::FREE, value: 0.0, trend: 0.0, gradient: 0.0, defect: 0.0 }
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
        self.term.piece(self.value).is_none() && self.term.violation(self.value, self.gradient) <= 0.0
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
        .map(|&(score, feature)| Variable::new(score, Some(feature), columns[&feature].clone()))
        .collect())
}

/// Adds what these moves of the variables add to the scores.
pub(super) fn add_scores<'v>(moves: impl Iterator<Item = (&'v Variable, f64)>, scores: &mut Lists) {
    let mut terms = vec![Vec::new(); scores.len()];
    moves.filter(|pair| pair.1 != 0.0).for_each(|(own, step)| terms[own.score].push((&*own.column, step)));
    for (list, terms) in scores.iter_mut().zip(terms) {
        let stored: usize = terms.iter().map(|term| term.0.stored()).sum();
        let parts =
            if stored < POLICY.proximal.parted_column * terms.len() { 1 } else { POLICY.proximal.parts };
        let length = list.len().div_ceil(parts).max(CHUNK / 8);
        list.par_chunks_mut(length)
            .enumerate()
            .for_each(|(index, out)| Column::add_all(&terms, index * length, out));
    }
}

/// Sets each one's gradient for these slopes.
pub(super) fn differentiate(variables: &mut [Variable], slopes: &Lists) {
    let products = each_variable(variables, |own| own.column.dot(&slopes[own.score]));
    variables.iter_mut().zip(products).for_each(|(own, product)| own.gradient = product + own.defect);
}

/// What comes of reading each one's column.
pub(super) fn each_variable<T: Send>(variables: &[Variable], each: impl Fn(&Variable) -> T + Sync) -> Vec<T> {
    let stored: usize = variables.iter().map(|own| own.column.stored()).sum();
    let least = POLICY.blocks.task * variables.len() / (stored + 1) + 1;
    variables.par_iter().with_min_len(least).map(&each).collect()
}

/// `scores` += `scale`·`moves`.
pub(super) fn add_lists(scores: &mut Lists, scale: f64, moves: &Lists) {
    scores.iter_mut().zip(moves).for_each(|(scores, moves)| axpy(scores, scale, moves));
}

pub(super) fn costs(variables: &[Variable], rows: usize, is_single: bool) -> StepCosts {
    let stored = variables.iter().map(|own| own.column.stored()).sum();
    StepCosts::new(rows, variables.len(), stored, is_single)
}
