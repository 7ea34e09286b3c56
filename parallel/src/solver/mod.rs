//! The settings of a solve, and its entry point for an objective.

mod linear;
mod narrowed;

use pastur_kernel::Seed;

use crate::driver::Driver;
use crate::error::{all_finite, check_length, require};
use crate::methods::Origin;
use crate::settings::Settings;
use crate::{
    Error, EstimatorKind, Executor, Group, Iterate, LineSearch, LinearModel, Method, Objective, Observer,
    Shards, SketchKind, Solution, WarmStart, methods,
};

/// Newton's method with a line search. Settings are checked when a solve begins.
#[must_use]
pub struct Solver<'a> {
    settings: Settings,
    start: Option<(&'a [f64], f64)>,
    first_iteration: usize,
    resumed: &'a [Iterate],
    warm: WarmStart,
    observer: Option<&'a mut dyn Observer>,
    executor: Option<&'a mut dyn Executor>,
    group: Group<'a>,
}

impl<'a> Solver<'a> {
    /// A solver for the regularisation λ > 0. The fit of a linear model also takes 0, for no penalty.
    pub fn new(lambda: f64) -> Self {
        let settings = Settings {
            lambda,
            method: Method::Auto,
            tolerance: 1e-8,
            max_iterations: 500,
            seed: Seed::new(0),
            workers: 10,
            sketch: SketchKind::Gaussian,
            estimator: EstimatorKind::Debiased,
            line_search: LineSearch::Backtracking,
            debias: true,
            precondition: true,
        };
        Self {
            settings,
            start: None,
            first_iteration: 0,
            resumed: &[],
            warm: WarmStart::default(),
            observer: None,
            executor: None,
            group: Group::default(),
        }
    }

    /// The way to each direction. Default: [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// The relative gap to certify. Default: 1e-8.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// The most Newton steps to take. Default: 500.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.settings.max_iterations = max_iterations;
        self
    }

    /// The root of all randomness. Default: 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Seed::new(seed);
        self
    }

    /// q, the workers in a round of [`Method::Averaged`]. Default: 10.
    pub fn workers(mut self, workers: usize) -> Self {
        self.settings.workers = workers;
        self
    }

    /// The workers' sketch. Default: [`SketchKind::Gaussian`].
    pub fn sketch(mut self, sketch: SketchKind) -> Self {
        self.settings.sketch = sketch;
        self
    }

    /// The workers' estimator. Default: [`EstimatorKind::Debiased`].
    pub fn estimator(mut self, estimator: EstimatorKind) -> Self {
        self.settings.estimator = estimator;
        self
    }

    /// The line search of [`Method::Averaged`]. Default: [`LineSearch::Backtracking`].
    pub fn line_search(mut self, line_search: LineSearch) -> Self {
        self.settings.line_search = line_search;
        self
    }

    /// With `false`, the paper's workers and sketched leverages use the uncorrected estimator. Default: `true`.
    pub fn debias(mut self, debias: bool) -> Self {
        self.settings.debias = debias;
        self
    }

    /// A warm start, the same for every output. The intercept is ignored where the problem has none. Default: θ = 0.
    pub fn start(mut self, theta: &'a [f64], intercept: f64) -> Self {
        self.start = Some((theta, intercept));
        self
    }

    /// The steps that led to the warm start, for a solve that resumes another. They count towards
    /// the limit, and the random streams go on from them. Default: 0.
    pub fn first_iteration(mut self, first_iteration: usize) -> Self {
        self.first_iteration = first_iteration;
        self
    }

    /// Where the first outputs go on from, one each, in place of [`Self::start`] and
    /// [`Self::first_iteration`]. Default: none.
    pub fn resume(mut self, iterates: &'a [Iterate]) -> Self {
        self.resumed = iterates;
        self
    }

    /// Starts from what a path has left, unless another start is given. One of another model's shape is ignored.
    /// Default: none.
    pub fn warm_start(mut self, warm: WarmStart) -> Self {
        self.warm = warm;
        self
    }

    /// Who sees each iterate. Default: nobody.
    pub fn observer(mut self, observer: &'a mut dyn Observer) -> Self {
        self.observer = Some(observer);
        self
    }

    /// Where the workers of [`Method::Averaged`] run. Default: on the rayon pool.
    pub fn executor(mut self, executor: &'a mut dyn Executor) -> Self {
        self.executor = Some(executor);
        self
    }

    /// The processes that hold the other rows of a linear model. Default: none.
    pub fn shards(mut self, shards: &'a dyn Shards) -> Self {
        self.group = Group::of(shards);
        self
    }

    /// [`Method::Preconditioned`] with plain conjugate gradients for a linear model: the baseline that
    /// shows what the sketch gains.
    pub fn without_preconditioner(mut self) -> Self {
        self.settings.precondition = false;
        self.method(Method::Preconditioned)
    }

    /// Minimises F(θ) + (λ/2)‖θ‖².
    ///
    /// # Errors
    /// For a setting out of range, a start outside F's domain, a NaN from F, a Hessian that is found
    /// not to be positive semi-definite, too little memory, or a round in which no worker answers.
    pub fn minimize(self, objective: &dyn Objective) -> Result<Solution, Error> {
        self.check(objective.dim(), 0, 1)?;
        require(self.group.is_alone(), "only a linear model can be split into shards")?;
        require(
            self.settings.line_search != LineSearch::Exact,
            "only a linear model has an exact line search",
        )?;
        let origin = origin(self.resumed.first(), self.start, self.first_iteration, 0);
        let driver = Driver::new(self.settings, objective.dim(), self.observer);
        answered(methods::minimize(objective, origin, driver, self.executor)?)
    }

    fn check_for(&self, model: &LinearModel) -> Result<(), Error> {
        self.check(model.scores().saturating_mul(model.design().columns()), model.scores(), model.outputs())
    }

    /// Checks the settings and the warm starts, for outputs of `dim` weights and so many `intercepts`.
    fn check(&self, dim: usize, intercepts: usize, outputs: usize) -> Result<(), Error> {
        let Settings { lambda, tolerance, workers, .. } = self.settings;
        if !((lambda > 0.0 || (lambda == 0.0 && intercepts > 0)) && lambda.is_finite()) {
            return Err(Error::Regularization(lambda));
        }
        require(tolerance >= 0.0 && tolerance.is_finite(), "the tolerance must be finite and not negative")?;
        require((1..=1 << 20).contains(&workers), "the number of workers must lie between 1 and 1,048,576")?;
        require(dim > 0, "a problem needs at least one variable")?;
        require(self.resumed.len() <= outputs, "there are more iterates to resume than outputs")?;
        self.group.ensure("a solve with this many variables", (120.0 + 8.0 * outputs as f64) * dim as f64)?;
        let check = |theta: &[f64], intercepts: &[f64]| {
            check_length("the warm start", dim, theta.len())?;
            (all_finite(theta) && all_finite(intercepts))
                .then_some(())
                .ok_or(Error::NotFinite("the warm start"))
        };
        for iterate in self.resumed {
            check_length("the list of intercepts to resume", intercepts, iterate.intercepts.len())?;
            check(&iterate.theta, &iterate.intercepts)?;
        }
        self.start.map_or(Ok(()), |(theta, intercept)| check(theta, &[intercept]))
    }
}

/// For an output of so many `intercepts`.
fn origin(
    resumed: Option<&Iterate>,
    start: Option<(&[f64], f64)>,
    first_iteration: usize,
    intercepts: usize,
) -> Origin {
    let given = start.map(|(theta, b)| [theta, &vec![b; intercepts]].concat());
    let position = resumed.map(|iterate| [&iterate.theta[..], &iterate.intercepts].concat()).or(given);
    Origin { position, iteration: resumed.map_or(first_iteration, |iterate| iterate.iteration) }
}

fn answered(solution: Solution) -> Result<Solution, Error> {
    if solution.is_unanswered {
        return Err(Error::NoAnswer { round: solution.iterations, best: Box::new(solution) });
    }
    Ok(solution)
}
