//! The Hessian that a search has formed at its best λ, for the full fit there.

use super::curvature::Curvature;
use super::fit::Fit;
use super::formed::{Formed, Matrix};
use super::gram::Gram;

/// In the intercepts and the nonzero weights. It is only a model, so one of other data costs steps and no accuracy.
pub(crate) struct InheritedHessian {
    /// The score and the feature of each, in the order in which a fit begins with them.
    variables: Vec<(usize, Option<usize>)>,
    lower: Vec<Vec<f64>>,
    is_single: bool,
    curvature: Curvature,
}

impl Fit<'_> {
    /// If it has a dense one.
    pub(crate) fn copy_hessian(&self) -> Option<InheritedHessian> {
        let (Formed { matrix: Matrix::Dense(gram), curvature, .. }, all) =
            (self.state.gram.as_ref()?, &self.state.variables)
        else {
            return None;
        };
        let mut chosen =
            Vec::from_iter((0..all.len()).filter(|&j| all[j].feature.is_none() || all[j].value != 0.0));
        (*chosen.last()? < gram.size()).then_some(())?;
        chosen.sort_by_key(|&j| (all[j].feature.is_some(), all[j].score, all[j].feature));
        Some(InheritedHessian {
            variables: chosen.iter().map(|&j| (all[j].score, all[j].feature)).collect(),
            lower: gram.lower(&chosen),
            is_single: gram.is_single,
            curvature: curvature.clone(),
        })
    }

    /// Takes it if it has the shape of this fit, which has just begun.
    pub(crate) fn inherit(
        &mut self,
        InheritedHessian { variables, lower, is_single, curvature }: &InheritedHessian,
    ) {
        let state = &mut self.state;
        if state.variables.iter().map(|own| (own.score, own.feature)).eq(variables.iter().copied())
            && *is_single == state.is_single()
            && curvature.own.iter().map(Vec::len).eq(state.point.scores.iter().map(Vec::len))
        {
            let gram = Formed::new(Matrix::Dense(Gram::from_lower(*is_single, lower)));
            state.gram = Some(Formed { curvature: curvature.clone(), steps: 1, is_inherited: true, ..gram });
        }
    }
}
