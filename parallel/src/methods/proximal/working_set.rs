//! The variables that may move, with copies of their columns.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::rows::{CHUNK, Rows};
use crate::algebra::axpy;
use crate::data::Column;
use crate::penalty::Term;
use crate::policy::POLICY;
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
    /// Of the loss.
    pub(super) gradient: f64,
}

impl Variable {
    /// Whether it is at a kink or a bound, and would stay there.
    pub(super) fn is_held(&self) -> bool {
        self.term.piece(self.value).is_none() && self.term.violation(self.value, self.gradient) <= 0.0
    }
}

/// The variables of these scores and features. They share their columns with one another, and with the `known` ones.
pub(super) fn gather(rows: &Rows, known: &[Variable], wanted: &[(usize, usize)]) -> Vec<Variable> {
    let mut columns: HashMap<usize, Arc<Column>> =
        known.iter().filter_map(|own| Some((own.feature?, own.column.clone()))).collect();
    let mut missing =
        Vec::from_iter(wanted.iter().map(|pair| pair.1).filter(|feature| !columns.contains_key(feature)));
    missing.sort_unstable();
    missing.dedup();
    let gathered = rows.data.design().gather(&rows.data.sample.rows, &missing, &rows.centre);
    columns.extend(missing.into_iter().zip(gathered.into_iter().map(Arc::new)));
    let variable = |&(score, feature): &(usize, usize)| Variable {
        score,
        feature: Some(feature),
        column: columns[&feature].clone(),
        term: Term::FREE,
        value: 0.0,
        gradient: 0.0,
    };
    wanted.iter().map(variable).collect()
}

/// Adds what these moves of the variables add to the scores.
pub(super) fn add_scores<'v>(moves: impl Iterator<Item = (&'v Variable, f64)>, scores: &mut Lists) {
    let moves = Vec::from_iter(moves.filter(|pair| pair.1 != 0.0));
    for (score, list) in scores.iter_mut().enumerate() {
        // A sparse column is searched for each part, so those are few.
        let length = list.len().div_ceil(4).max(CHUNK / 8);
        list.par_chunks_mut(length).enumerate().for_each(|(index, out)| {
            moves
                .iter()
                .filter(|pair| pair.0.score == score)
                .for_each(|(own, step)| own.column.add_to(*step, index * length, out));
        });
    }
}

/// Nanoseconds for some variables, on a nominal machine.
pub(super) struct Costs {
    /// Whether their Hessian is best formed as if all columns were dense.
    pub(super) is_dense: bool,
    /// Of a step with an old Hessian, of forming a new one, and of its factor.
    pub(super) step: f64,
    pub(super) form: f64,
    pub(super) factor: f64,
}

impl Costs {
    pub(super) fn of(variables: &[Variable], rows: usize) -> Self {
        let stored = variables.iter().map(|own| own.column.stored()).sum::<usize>() as f64;
        let (size, rows, cost) = (variables.len() as f64, rows as f64, POLICY.cost);
        let (by_panels, by_rows) = (
            rows * size * (size * cost.double_flop + cost.sparse_entry),
            stored * (stored / rows * cost.sparse_entry + cost.line),
        );
        let entry = if stored < size * rows { cost.sparse_entry } else { cost.dense_entry };
        let step = 2.0 * stored * entry + 4.0 * size * size * cost.dense_entry + 4.0 * cost.line * rows;
        Self {
            is_dense: by_panels <= by_rows,
            step,
            form: by_panels.min(by_rows),
            factor: size * size * (size * cost.double_flop / 2.0 + cost.line),
        }
    }
}

/// `scores` += `scale`·`moves`.
pub(super) fn add_lists(scores: &mut Lists, scale: f64, moves: &Lists) {
    scores.iter_mut().zip(moves).for_each(|(scores, moves)| axpy(scores, scale, moves));
}
