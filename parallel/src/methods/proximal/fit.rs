//! The fit of one output, which can go on from one λ to the next.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::certificate::{Dual, Rounding, column_error, score_error};
use super::columns::{Columns, Precision};
use super::rows::Rows;
use super::selection::Earlier;
use super::step::State;
use super::working_set::{Variable, each_variable, gather};
use crate::data::{Bits, Column, RESIDUE};
use crate::policy::POLICY;
use crate::problems::linear::Data;
use crate::problems::linear::scores::Lists;
use crate::{ElasticNet, Error};

/// The scores are found anew once the steps may have left this many times the rounding of that.
const MOST_DRIFT: f64 = 16.0;

/// What the fits of all outputs of a problem share.
pub(crate) struct Setup<'a> {
    data: Data<'a>,
    net: &'a ElasticNet,
    columns: Rc<Columns<'a>>,
}

pub(crate) struct Fit<'a> {
    /// A solve ends without a certificate once a step gains less than this share of G.
    pub(crate) least_gain: f64,
    pub(crate) rows: Rows<'a>,
    pub(super) columns: Rc<Columns<'a>>,
    pub(super) net: &'a ElasticNet,
    pub(super) output: usize,
    pub(super) state: State,
    pub(super) lambda: f64,
    /// Xᵀwα in every candidate, for each score, as of the last pass.
    pub(super) gradient: Lists,
    /// Along a path, that of the last fit but one.
    pub(super) earlier: Option<Earlier>,
    /// If the last pass was at this point: the number of its candidates.
    pub(super) passed: Option<usize>,
    /// How far it may have overestimated a column of magnitude 1 outside the working set.
    pub(super) pass_error: f64,
    /// On a sparse design, its largest |α|.
    pub(super) steepest: f64,
    /// In the same order.
    pub(super) is_working: Vec<Vec<bool>>,
    /// The loss at the start.
    pub(super) first_loss: f64,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(data: &Data<'a>, net: &'a ElasticNet) -> Self {
        Self { data: data.clone(), net, columns: Rc::new(Columns::new(data, net)) }
    }

    /// `start` has θ of each score, and then their intercepts.
    pub(crate) fn begin(&self, output: usize, start: Option<&[f64]>) -> Result<Fit<'a>, Error> {
        let (Self { data, net, columns }, precision) = (self, self.columns.first_precision());
        let rows = Rows::new(data, columns.centre.clone(), output);
        let (scores, dim) = (rows.scores(), data.dim());
        let bits = if precision == Precision::Double { Bits::Double } else { Bits::Single };
        let ones = Arc::new(Column::dense(&vec![1.0; rows.count()], bits));
        let intercept = |score: usize| {
            let value = start.map_or_else(
                || data.base_intercept(output * scores + score),
                |start| start[scores * dim + score],
            );
            Variable { value, ..Variable::new(columns, score, None, ones.clone()) }
        };
        let variables = Vec::from_iter((0..scores).filter(|_| data.model.intercept).map(intercept));
        let mut fit = Fit {
            least_gain: 0.0,
            rows,
            columns: columns.clone(),
            net,
            output,
            state: State { variables, precision, damping: 1.0, was_factored: true, ..State::default() },
            lambda: 0.0,
            gradient: vec![Vec::new(); scores],
            earlier: None,
            passed: None,
            pass_error: 0.0,
            steepest: 0.0,
            is_working: vec![Vec::new(); scores],
            first_loss: 0.0,
        };

        let value = |at: usize| net.term(0.0, at % dim).clamp(start.map_or(0.0, |start| start[at]));
        let moved = Vec::from_iter((0..scores * dim).filter(|&at| value(at) != 0.0));
        let known = fit.state.variables.len();
        fit.admit(&Vec::from_iter(moved.iter().map(|at| (at / dim, at % dim))))?;
        let (intercepts, weights) = fit.state.variables.split_at_mut(known);
        for (own, &at) in weights.iter_mut().zip(&moved) {
            own.value = value(at);
            if let Some(centre) = fit.rows.centre.get(at % dim).filter(|_| start.is_some()) {
                intercepts[own.score].value += centre * own.value;
            }
        }
        fit.state.evaluate(&fit.rows);
        fit.state.differentiate();
        fit.first_loss = fit.state.point.value;
        fit.first_loss.is_finite().then_some(fit).ok_or(Error::NotFinite("the objective at the start"))
    }
}

impl Fit<'_> {
    /// Tells whether that is a change.
    pub(super) fn set_precision(&mut self, precision: Precision) -> Result<bool, Error> {
        let state = &mut self.state;
        if std::mem::replace(&mut state.precision, precision) == precision {
            return Ok(false);
        }
        let wanted = Vec::from_iter(state.variables.iter().filter_map(|own| Some((own.score, own.feature?))));
        let (mut columns, none) = (HashMap::new(), Arc::new(Column::dense(&[], Bits::Double)));
        for own in &mut state.variables {
            let Some(feature) = own.feature else { continue };
            // The last variable that has a column gives it up: for one without residues, or before a new one is held.
            let column = Arc::into_inner(std::mem::replace(&mut own.column, none.clone()));
            if let Some(column) = column.filter(|_| precision == Precision::SingleColumns) {
                columns.insert(feature, Arc::new(column.without_residues()));
            }
        }
        let new = gather(&self.columns, columns, &wanted, precision)?;
        for (own, new) in state.variables.iter_mut().filter(|own| own.feature.is_some()).zip(new) {
            (own.column, own.defect) = (new.column, 0.0);
        }
        state.gram.take_if(|_| precision == Precision::Double);
        (state.last, state.secant, self.passed) = (None, None, None);
        state.evaluate(&self.rows);
        state.differentiate();
        Ok(true)
    }

    /// Finds the gradient in every weight that could move.
    pub(super) fn pass(&mut self) -> Result<(), Error> {
        let (threshold, state) = (self.threshold(), &mut self.state);
        if self.passed.is_none()
            && state.shift.is_none()
            && state.drift > MOST_DRIFT * score_error(&self.rows, &state.variables)
        {
            state.evaluate(&self.rows);
            state.differentiate();
        }
        let slopes = state.shift.as_ref().map_or(&state.point.slopes, |shift| &shift.slopes);
        if self.passed.is_none() && self.rows.data.design().is_sparse() {
            let unweighted = slopes.iter().flat_map(|list| {
                list.iter().zip(self.rows.weights()).map(|(slope, weight)| slope.abs() / weight)
            });
            self.steepest = unweighted.fold(0.0, |most, slope| if slope > most { slope } else { most });
        }
        self.columns.cover((POLICY.proximal.candidate_share * threshold / self.steepest).min(f64::MAX))?;
        let count = self.columns.candidates().features.len();
        if self.passed.replace(count) == Some(count) {
            return Ok(());
        }
        self.gradient.iter_mut().for_each(|list| list.resize(count, 0.0));
        self.is_working.iter_mut().for_each(|list| list.resize(count, false));
        let may_quantize = state.precision == Precision::QuantizedPasses && self.lambda.is_finite();
        let error =
            may_quantize.then(|| self.columns.overestimate(slopes, threshold, &mut self.gradient)).flatten();
        if error.is_none() {
            self.columns.multiply(slopes, &mut self.gradient);
        }
        self.pass_error = error.unwrap_or(0.0);
        let is_shifted = state.shift.is_some();
        let found = each_variable(&state.variables, |own| match error {
            Some(_) => Some(own.column.dot_with_residues(&slopes[own.score])),
            None => (is_shifted && own.is_rounded()).then(|| [own.column.dot(&slopes[own.score]), 0.0]),
        });
        for (own, found) in state.variables.iter_mut().zip(found).filter(|pair| pair.0.feature.is_some()) {
            let exact = &mut self.gradient[own.score][own.slot];
            let [rounded, residue] = found.unwrap_or([own.gradient - own.defect, 0.0]);
            *exact = if error.is_some() { rounded + residue } else { *exact };
            if own.is_rounded() {
                own.defect = *exact - rounded;
            }
            if own.is_rounded() || is_shifted {
                own.gradient = *exact;
            }
        }
        Ok(())
    }

    /// The gradient, for a factor of 1, up to which the L1 part holds a weight at zero.
    pub(super) fn threshold(&self) -> f64 {
        self.lambda.min(f64::MAX) * self.net.l1_ratio
    }

    /// The gap of the working set's problem, as its columns show it.
    pub(super) fn own_gap(&self) -> f64 {
        let (rows, State { variables, point, drift, .. }) = (&self.rows, &self.state);
        let gradients = Vec::from_iter(variables.iter().map(|own| own.gradient));
        let dual = Dual::new(
            rows,
            (point, Rounding { scores: *drift, columns: 0.0 }),
            (variables, &gradients),
            None,
            false,
        );
        self.capped(dual.map(|dual| dual.gap((variables, &gradients), &[])))
    }

    /// That of the whole problem, after a pass.
    pub(super) fn gap(&self, is_thorough: bool) -> f64 {
        let (rows, State { variables, point, drift, shift, .. }) = (&self.rows, &self.state);
        let gradient = |own: &Variable| match (own.feature, shift) {
            (Some(_), _) if own.is_rounded() || shift.is_some() => self.gradient[own.score][own.slot],
            (_, Some(shift)) => own.column.dot(&shift.slopes[own.score]),
            (_, None) => own.gradient,
        };
        let (gradients, rest) =
            (Vec::from_iter(variables.iter().map(gradient)), self.columns.candidates().rest);
        let columns = if self.pass_error > 0.0 { RESIDUE } else { 0.0 };
        let rounding = Rounding { scores: drift + column_error(variables), columns };
        let dual = Dual::new(rows, (point, rounding), (variables, &gradients), shift.as_ref(), is_thorough)
            .filter(|dual| rest.magnitude * self.steepest + rest.size * dual.error <= self.threshold());
        self.capped(dual.map(|dual| {
            let others = Vec::from_iter(self.others(0.0, dual.error).into_iter().map(|pair| pair.1));
            dual.gap((variables, &gradients), &others)
        }))
    }

    /// G itself bounds the gap too.
    fn capped(&self, gap: Option<f64>) -> f64 {
        gap.unwrap_or(f64::INFINITY).min(self.state.objective() + self.state.noise())
    }

    pub(super) fn weight_count(&self) -> usize {
        self.rows.scores() * self.rows.data.dim()
    }

    /// G without the penalty.
    pub(crate) fn loss(&self) -> f64 {
        self.state.point.value
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.state.variables.iter().filter(|own| own.feature.is_some() && own.value != 0.0).count()
    }

    /// θ of each score, and their intercepts.
    pub(crate) fn position(&self) -> (Vec<f64>, Vec<f64>) {
        let mut theta = vec![0.0; self.weight_count()];
        let intercepts = self.write_position(&mut theta);
        (theta, intercepts)
    }

    /// Writes the working set's weights, and returns the intercepts.
    pub(super) fn write_position(&self, theta: &mut [f64]) -> Vec<f64> {
        let (dim, mut intercepts) = (self.rows.data.dim(), vec![0.0; self.rows.scores()]);
        for own in &self.state.variables {
            own.feature.into_iter().for_each(|feature| theta[own.score * dim + feature] = own.value);
            intercepts[own.score] += own.value
                * own
                    .feature
                    .map_or(1.0, |feature| self.rows.centre.get(feature).map_or(0.0, |centre| -centre));
        }
        self.rows.data.project(&mut intercepts);
        intercepts
    }
}
