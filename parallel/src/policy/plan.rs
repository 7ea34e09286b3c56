//! The choice of a method for a linear problem.

use super::{Facts, POLICY, Task};
use crate::Method;

/// How a fit is to run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) initializer: Option<Initializer>,
    pub(crate) newton: NewtonPlan,
    /// In its place, where the initializer falls short.
    pub(crate) fallback: NewtonPlan,
    /// The task to plan for anew in that case, where it has another initializer that is worth a try.
    pub(crate) retry: Option<Task>,
}

/// An algorithm that gets near the optimum sooner than Newton's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Initializer {
    /// A fit to a sample of the rows, and then steps with that sample's Hessian.
    Sample,
    /// Coordinate ascent on the dual.
    Ascent(Patience),
    /// Conjugate gradients on the dual of least squares, with at most so many products.
    DualSystem(usize),
    /// The whole fit, in a basis of the rows.
    RowBasis,
}

/// When an ascent gives up, in epochs that visit each row once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Patience {
    /// Unless its gap has fallen by a factor of e in them.
    pub(crate) for_a_fall: f64,
    /// Or once the rest of it would take more than these, which `exact` or a fit in a basis of the rows costs.
    pub(crate) in_all: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NewtonPlan {
    /// Never [`Method::Auto`].
    pub(crate) method: Method,
    /// The outputs in a block.
    pub(crate) width: usize,
    /// Whether all but the last passes read the quantized copy.
    pub(crate) quantizes: bool,
    /// If it goes without a sketch while the spectrum is flat, the products of a direction that show that it was not.
    pub(crate) flat_products: Option<usize>,
    /// The cost for one output after which `exact` takes over.
    pub(crate) switch_after: Option<f64>,
    /// If `exact` may take an earlier factor as its preconditioner, the most products of such a direction.
    pub(crate) reuse_products: Option<usize>,
}

pub(crate) fn choose(facts: &Facts, task: &Task) -> Plan {
    let hardness = task_hardness(facts, task);
    let (initializer, plain) = (initializer(facts, task), newton(facts, task, hardness));
    let (newton, fallback) = match initializer {
        None | Some(Initializer::DualSystem(_)) => (plain, plain),
        Some(Initializer::RowBasis) => {
            (newton(&Facts { may_quantize: false, ..*facts }, task, hardness), plain)
        }
        // Steps with a sample's Hessian take too few passes to repay a copy.
        Some(Initializer::Sample) => (newton(&Facts { may_quantize: false, ..*facts }, task, 1.0), plain),
        Some(Initializer::Ascent(Patience { for_a_fall, .. })) => {
            let shown = POLICY.plan.hardness * for_a_fall / POLICY.ascent.slowest_fall;
            (
                newton(facts, task, POLICY.ascent.last_products * hardness),
                newton(facts, task, shown.max(hardness)),
            )
        }
    };
    let is_ascent = matches!(initializer, Some(Initializer::Ascent(_)));
    let retry = Some(task.without_ascent())
        .filter(|own| is_ascent && self::initializer(facts, own) == Some(Initializer::RowBasis));
    Plan { initializer, newton, fallback, retry }
}

/// The multiples of λ, falling, at which to fit roughly first. Where the hinge can nearly separate the classes and λ is tiny,
/// each step from zero finds only a few of the rows on the margin.
pub(crate) fn continuation(facts: &Facts, task: &Task) -> Vec<f64> {
    let (policy, coupling) = (POLICY.continuation, facts.coupling());
    let is_cold = task.may_step && !task.has_start && task.method != Method::Averaged;
    let suits =
        facts.is_hinge && is_cold && facts.weighted_rows > facts.dim && coupling >= policy.least_coupling;
    let stages = libm::log(coupling / policy.first_coupling) / libm::log(policy.ratio);
    let stages = if suits { stages.min(policy.most_stages) as i32 } else { 0 };
    (1..=stages).rev().map(|stage| policy.ratio.powi(stage)).collect()
}

/// The rows that an ascent takes at a time, of so many `visits` in an epoch. A row with this `coupling` takes back the share
/// c/(1 + c) of a change in its score, and b rows change one another's scores by b times their `overlap`.
/// A row's product lacks the steps of so many `unseen` batches.
pub(crate) fn ascent_batch(coupling: f64, overlap: f64, visits: usize, longest: f64, unseen: f64) -> usize {
    let safe = POLICY.ascent.batch_overlap * (1.0 + coupling.recip()) / overlap;
    // The loops on dense rows take four at a time.
    match (safe.min(visits as f64 / POLICY.ascent.batch_share) / unseen).min(longest.max(4.0)) as usize {
        few @ ..4 => few.max(1),
        many => many / 4 * 4,
    }
}

/// Whether a sparse design of so many `stored` entries is solved on its `occupied` columns alone, out of `dim`.
pub(crate) fn repays_narrowing(occupied: usize, dim: usize, stored: usize) -> bool {
    let (empty, policy) = (dim - occupied, POLICY.plan);
    occupied > 0
        && empty as f64 >= (policy.empty_share * dim as f64).max(stored as f64 / policy.empty_entries)
}

/// For an objective of `dim` variables.
pub(crate) fn choose_for_objective(dim: usize, asked: Method) -> Method {
    let faster = if dim <= POLICY.plan.small_objective { Method::Exact } else { Method::Preconditioned };
    if asked == Method::Auto { faster } else { asked }
}

fn initializer(facts: &Facts, task: &Task) -> Option<Initializer> {
    let (&Facts { weighted_rows: rows, dim, outputs, .. }, sample) = (facts, POLICY.sample);
    // A step along a path is long, and a start from zero may be the faster way to take it.
    let is_cold = !task.has_start || (task.is_rough && task.inherited == 0);
    (task.method == Method::Auto && task.may_step && is_cold && facts.is_alone).then_some(())?;
    // Along a path a basis would be formed anew at each λ.
    let (patience, basis) =
        (patience(facts), facts.in_row_basis().filter(|_| !task.has_start).map(|_| Initializer::RowBasis));
    if let Some(ascends) = task.ascends {
        return (ascends && facts.may_quantize)
            .then_some(Initializer::Ascent(patience))
            .or(basis)
            .or_else(|| dual_system(facts, task));
    } else if facts.classes == 1.0
        && rows >= sample.least_rows.max(sample.tallness * dim)
        && outputs * dim * dim <= sample.factor_entries
    {
        // One factor ends a quadratic, where a sample's Hessian takes several passes.
        let passes = sample.quadratic_passes * -libm::log10(task.tolerance.max(f64::EPSILON));
        let is_one_factor = facts.is_quadratic && facts.hessian() <= passes * facts.product();
        return (!is_one_factor).then_some(Initializer::Sample);
    }
    suits_ascent(facts, patience).then_some(Initializer::Ascent(patience)).or(basis)
}

/// Whether an ascent with this `patience` can run, and is likely to be the fastest start.
fn suits_ascent(facts: &Facts, patience: Patience) -> bool {
    let (&Facts { weighted_rows: rows, dim, outputs, .. }, ascent) = (facts, POLICY.ascent);
    // Where n > d the mean coupling bounds the rate. That of two dense classes is often far less than it seems, once their common part
    // is out and most rows have lost their curvature, and a trial costs little.
    let coupling = facts.trace / rows * if facts.is_classifier { ascent.curvature_share } else { 1.0 };
    let is_fast = is_nearly_wide(facts)
        || (facts.is_classifier && facts.classes == 1.0 && !facts.is_sparse())
        || fall_epochs(coupling) <= patience.for_a_fall;
    let suits = rows <= ascent.rows_a_column * dim
        && (facts.is_sparse() || (outputs <= ascent.dense_outputs && dim >= ascent.dense_columns));
    let least_entries = if facts.is_sparse() { ascent.least_sparse_entries } else { ascent.least_entries };
    let can_run = facts.stored >= least_entries && facts.may_quantize && facts.streams_in.is_none();
    let is_short = facts.is_sparse() && facts.is_wide() && !facts.is_quadratic;
    let epochs = if is_short { ascent.least_sparse_epochs } else { ascent.least_epochs };
    let repays = facts.exact() >= epochs * facts.epoch();
    can_run && suits && is_fast && repays
}

/// Whether a fit from zero is planned as an ascent.
pub(crate) fn plans_ascent(facts: &Facts, method: Method) -> bool {
    method == Method::Auto && facts.is_alone && suits_ascent(facts, patience(facts))
}

/// It gives up once it has cost what would make Newton's method turn to `exact`.
fn dual_system(facts: &Facts, task: &Task) -> Option<Initializer> {
    let (policy, products) = (POLICY.newton, POLICY.plan.switch_share * facts.exact() / facts.product());
    (facts.has_dual_system() && !task.has_start && !prefers_exact(facts, task, 1.0)).then_some(
        Initializer::DualSystem((products as usize).clamp(policy.least_products, policy.dual_products)),
    )
}

/// Whether plain products are the best start if the spectrum is flat. One then gains as much as an epoch of an ascent, unless the
/// curvature moves. A rough fit takes too few of either to repay a look at the spectrum.
pub(crate) fn may_prefer_products(facts: &Facts, task: &Task) -> bool {
    let (policy, coupling) = (POLICY.ascent, facts.coupling());
    let is_steady = facts.is_quadratic || coupling <= policy.slight_coupling;
    let is_mild = facts.is_classifier && facts.classes == 1.0 && coupling <= policy.mild_coupling;
    let epochs = facts.product() / facts.epoch() / facts.outputs;
    let beat_ascent = matches!(initializer(facts, task), Some(Initializer::Ascent(_)))
        && match facts.is_sparse() {
            true => (is_steady && epochs <= 1.0) || (is_mild && epochs <= policy.mild_epochs),
            false => is_mild && facts.weighted_rows >= policy.mild_rows * facts.dim,
        };
    let has_dual = matches!(initializer(facts, &task.without_ascent()), Some(Initializer::DualSystem(_)));
    let choice = |is_even| choose(facts, &Task { is_even, ..*task }).newton.method;
    let beat_factor = facts.is_sparse() && facts.is_alone && choice(true) != choice(false);
    task.ascends.is_none() && !task.is_rough && (beat_ascent || has_dual || beat_factor)
}

/// Whether the rows that have curvature at the optimum may well be fewer than the columns.
fn is_nearly_wide(facts: &Facts) -> bool {
    let loses_curvature = facts.is_classifier || facts.is_smooth;
    let share = match facts.is_sparse() {
        true if facts.is_quadratic => POLICY.ascent.sparse_ridge_rows,
        // Other products of tall sparse rows are too cheap to wait for that.
        is_sparse if loses_curvature && (!is_sparse || has_long_classes(facts)) => {
            POLICY.ascent.separable_rows
        }
        _ => 1.0,
    };
    facts.weighted_rows <= share * facts.dim
}

/// Whether the classes' weights are too many for the cache.
fn has_long_classes(facts: &Facts) -> bool {
    facts.classes > 1.0 && 8.0 * facts.classes * facts.dim > POLICY.blocks.cached_bytes as f64
}

/// An ascent may take as long as conjugate gradients would. The time of both grows with the root of the condition number.
fn patience(facts: &Facts) -> Patience {
    let (policy, epoch) = (POLICY.ascent, facts.epoch());
    let typical = typical_products(facts) * facts.product() / policy.falls / epoch;
    let for_a_fall = match (facts.is_sparse(), facts.classes > 1.0) {
        (true, _) => {
            // No sketch hides the condition number of wide rows from those.
            let hard = if is_nearly_wide(facts) { 2.0 * fall_epochs(facts.coupling()) } else { 0.0 };
            hard.max(typical * if has_long_classes(facts) { policy.class_products } else { 1.0 })
        }
        (false, false) => hardness(facts) * typical,
        (false, true) => (typical * if is_nearly_wide(facts) { hardness(facts) } else { 1.0 })
            .min(policy.slowest_class_fall),
    };
    let other = facts.in_row_basis().unwrap_or(f64::INFINITY).min(facts.exact());
    Patience { for_a_fall: for_a_fall.min(policy.slowest_fall), in_all: other / epoch }
}

/// About the most epochs in which an ascent's gap falls by a factor of e.
fn fall_epochs(coupling: f64) -> f64 {
    POLICY.ascent.fastest_fall * (1.0 + coupling).sqrt()
}

fn typical_products(facts: &Facts) -> f64 {
    let policy = POLICY.plan;
    let products = if facts.is_quadratic { policy.quadratic_products } else { policy.products };
    match facts.levels {
        _ if !facts.is_sparse() => products,
        // No eigenvalue is above the trace.
        Some(_) => (products * policy.table_products).min(policy.root_products * (1.0 + facts.trace).sqrt()),
        None => products * stiffness(facts).clamp(policy.least_products, policy.sparse_products),
    }
}

/// The root of the mean eigenvalue, over that of a typical problem.
fn stiffness(facts: &Facts) -> f64 {
    (facts.trace / facts.rows.min(facts.dim) / POLICY.plan.stiffness).sqrt()
}

/// Whether wide rows all end so near the hinge's kink that the quantized copy cannot tell on which side they are.
fn has_hard_margin(facts: &Facts) -> bool {
    facts.is_hinge && facts.is_wide() && facts.coupling() >= POLICY.precision.hinge_coupling
}

/// Whether wide least squares need more digits than the quantized copy has. Its rounding leads out of the span of the rows, where
/// only λ pulls back and products are slow to.
fn outruns_copy(facts: &Facts, task: &Task) -> bool {
    task.tolerance < POLICY.precision.least_gap
        && facts.is_quadratic
        && facts.is_wide_and_stiff()
        && facts.quantizes()
}

/// How many times the products of a typical problem its shape alone calls for. Even independent columns give a Hessian a
/// condition number whose root is (1 + √r)/(1 − √r), for the ratio r of its sides, unless λ hides the lower edge.
fn hardness(facts: &Facts) -> f64 {
    let (short, long) = (facts.rows.min(facts.dim), facts.rows.max(facts.dim));
    let (root, seen) = ((short / long).sqrt(), stiffness(facts));
    let least = if has_hard_margin(facts) { POLICY.plan.hardness } else { 1.0 };
    // Of sparse problems only the wide hinge shows it. On text with a smooth loss, a more patient ascent is slower.
    let is_typical = facts.is_sparse() && !(facts.is_hinge && facts.is_wide());
    if is_typical { 1.0 } else { ((1.0 + root) / (1.0 - root)).min(seen).max(least) }
}

/// The same at the task's tolerance.
fn task_hardness(facts: &Facts, task: &Task) -> f64 {
    hardness(facts).max(if outruns_copy(facts, task) { POLICY.plan.hardness } else { 1.0 })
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
    let adapts = task.method == Method::Auto && method == Method::Preconditioned && facts.is_alone;
    let is_small = facts.exact_bytes() <= 2.0 * facts.block_room();
    let share = if is_small { POLICY.plan.switch_share } else { POLICY.plan.large_switch_share };
    let flat_products = if facts.is_quadratic || facts.classes > 1.0 {
        POLICY.sketch.flat_quadratic_products
    } else {
        POLICY.sketch.flat_products
    };
    NewtonPlan {
        method,
        width: facts.width(method),
        quantizes: method == Method::Preconditioned && facts.quantizes(),
        flat_products: adapts.then_some(flat_products),
        switch_after: (adapts && task.exact_fits).then(|| share * facts.exact()),
        reuse_products: reuse_products(facts, task),
    }
}

/// A row that crosses a kink changes the Hessian by too much, and on shards a product is a round.
fn reuse_products(facts: &Facts, task: &Task) -> Option<usize> {
    let products = POLICY.newton.reuse_share * facts.factor_in_products();
    let suits = task.method == Method::Auto && facts.is_alone && facts.is_smooth;
    (suits && products >= POLICY.newton.least_reuse_products).then_some(products as usize)
}

fn prefers_exact(facts: &Facts, task: &Task, hardness: f64) -> bool {
    let is_even =
        task.is_even && facts.is_sparse() && facts.weighted_rows >= POLICY.plan.even_rows * facts.dim;
    let hardness = hardness * if is_even && facts.levels.is_none() { POLICY.plan.even_products } else { 1.0 };
    task.exact_fits
        && (facts.exact() <= hardness * typical_products(facts) * facts.product() || is_slight(facts))
}

/// Whether `exact` is taken even if slower. Products need no luck either where λ is above the mean eigenvalue.
fn is_slight(facts: &Facts) -> bool {
    let is_dwarfed = facts.is_sparse() && facts.trace <= facts.rows.min(facts.dim);
    let most = if facts.is_quadratic { POLICY.plan.slight_quadratic } else { POLICY.plan.slight_exact };
    facts.exact() <= most && !is_dwarfed
}
