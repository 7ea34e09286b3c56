//! The choice of a method for a linear problem.

use super::{Facts, POLICY, Task};
use crate::Method;

/// How a fit is to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub(crate) initializer: Option<Initializer>,
    pub(crate) newton: NewtonPlan,
    /// In its place, where the initializer falls short.
    pub(crate) fallback: NewtonPlan,
}

/// An algorithm that gets near the optimum sooner than Newton's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Initializer {
    /// A fit to a sample of the rows, and then steps with that sample's Hessian.
    Sample,
    /// Coordinate ascent on the dual, which gives up if its gap takes more passes than this to fall by a factor of e.
    Ascent { patience: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NewtonPlan {
    /// Never [`Method::Auto`].
    pub(crate) method: Method,
    /// The outputs in a block.
    pub(crate) width: usize,
    /// Whether all but the last passes read the quantized copy.
    pub(crate) quantizes: bool,
    /// Whether it goes without a sketch for as long as the spectrum is flat.
    pub(crate) may_be_flat: bool,
    /// The products of one output after which `exact` takes over.
    pub(crate) switch_after: Option<usize>,
}

pub(crate) fn choose(facts: &Facts, task: &Task) -> Plan {
    let (initializer, plain) = (initializer(facts, task), newton(facts, task, 1.0));
    let (newton, fallback) = match initializer {
        None => (plain, plain),
        // Steps with a sample's Hessian take too few passes to repay a copy.
        Some(Initializer::Sample) => (newton(&Facts { may_quantize: false, ..*facts }, task, 1.0), plain),
        Some(Initializer::Ascent { .. }) => (plain, newton(facts, task, POLICY.plan.hardness)),
    };
    Plan { initializer, newton, fallback }
}

/// For an objective of `dim` variables.
pub(crate) fn choose_for_objective(dim: usize, asked: Method) -> Method {
    let faster = if dim <= POLICY.plan.small_objective { Method::Exact } else { Method::Preconditioned };
    if asked == Method::Auto { faster } else { asked }
}

fn initializer(facts: &Facts, task: &Task) -> Option<Initializer> {
    let (&Facts { weighted_rows: rows, dim, outputs, .. }, sample, ascent) =
        (facts, POLICY.sample, POLICY.ascent);
    // A step along a path is long, and a start from zero may be the faster way to take it.
    let is_cold = !task.has_start || (task.is_rough && task.inherited == 0 && facts.is_sparse());
    (task.method == Method::Auto && task.may_step && is_cold && facts.is_alone && facts.classes == 1.0)
        .then_some(())?;
    let patience = if facts.is_sparse() { ascent.sparse_patience } else { ascent.dense_patience };
    if let Some(ascends) = task.ascends {
        return (ascends && facts.may_quantize).then_some(Initializer::Ascent { patience });
    } else if rows >= sample.least_rows.max(sample.tallness * dim)
        && outputs * dim * dim <= sample.factor_entries
    {
        return Some(Initializer::Sample);
    }
    let coupling =
        facts.trace / rows / if facts.is_quadratic { ascent.quadratic_coupling } else { ascent.coupling };
    let suits = if facts.is_sparse() {
        let is_tall_but_suits =
            facts.trace / rows <= ascent.sparse_coupling && !prefers_exact(facts, task, 1.0);
        rows <= dim || is_tall_but_suits
    } else {
        let is_short = rows <= dim || (rows <= ascent.dense_rows * dim && coupling <= 1.0);
        outputs == 1.0 && dim >= ascent.dense_columns && is_short
    };
    (suits && facts.stored >= ascent.least_entries && facts.may_quantize && facts.streams_in.is_none())
        .then_some(Initializer::Ascent { patience })
}

/// For a problem that takes `hardness` times the products of a typical one.
fn newton(facts: &Facts, task: &Task, hardness: f64) -> NewtonPlan {
    let inherits = task.inherited > 0 && (task.is_rough || task.inherited as f64 == facts.outputs);
    let method = match task.method {
        Method::Auto if inherits && !is_slight(facts) && facts.elimination().is_none() => {
            Method::Preconditioned
        }
        Method::Auto if prefers_exact(facts, task, hardness) => Method::Exact,
        Method::Auto => Method::Preconditioned,
        asked => asked,
    };
    let adapts = task.method == Method::Auto && method == Method::Preconditioned && facts.classes == 1.0;
    let may_switch =
        adapts && task.exact_fits && facts.is_wide() && facts.exact_bytes() <= 2.0 * facts.block_room();
    NewtonPlan {
        method,
        width: facts.width(method),
        quantizes: method == Method::Preconditioned && facts.quantizes(),
        may_be_flat: adapts && facts.is_alone && !facts.is_sparse(),
        switch_after: may_switch
            .then(|| (POLICY.plan.switch_share * facts.exact() / facts.product()) as usize),
    }
}

fn prefers_exact(facts: &Facts, task: &Task, hardness: f64) -> bool {
    let products = if facts.is_quadratic { POLICY.plan.quadratic_products } else { POLICY.plan.products };
    task.exact_fits && (facts.exact() <= hardness * products * facts.product() || is_slight(facts))
}

fn is_slight(facts: &Facts) -> bool {
    facts.exact() <= POLICY.plan.slight_exact * facts.classes
}
