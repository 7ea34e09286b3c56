//! The settings of a solve, and its two entry points.

use pastur_kernel::Seed;

use crate::driver::Driver;
use crate::error::{all_finite, check_length, require};
use crate::shards::Group;
use crate::{
    Error, Executor, LinearModel, Objective, Observer, Shards, SketchKind, Solution, linear, oracle,
};

/// A way to the Newton direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Whichever of `Preconditioned` and `Exact` is estimated to be faster and fits in memory.
    #[default]
    Auto,
    /// The paper's: the mean of the workers' debiased estimates. Few rounds, and stateless workers.
    Averaged,
    /// Conjugate gradients, preconditioned by one sketch whose size Algorithm 1 picks.
    Preconditioned,
    /// A Cholesky factor of the d×d Hessian, or of the n×n Gram matrix where n < d.
    Exact,
}

/// The plain numbers among the settings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) lambda: f64,
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) first_iteration: usize,
    pub(crate) seed: Seed,
    pub(crate) workers: usize,
    pub(crate) sketch: SketchKind,
    pub(crate) debias: bool,
    pub(crate) precondition: bool,
}

/// Newton's method with a line search. Settings are checked when a solve begins.
#[must_use]
pub struct Solver<'a> {
    settings: Settings,
    start: Option<(&'a [f64], f64)>,
    observer: Option<&'a mut dyn Observer>,
    executor: Option<&'a mut dyn Executor>,
    group: Group<'a>,
}

impl<'a> Solver<'a> {
    /// A solver for the regularisation λ > 0.
    pub fn new(lambda: f64) -> Self {
        let settings = Settings {
            lambda,
            method: Method::Auto,
            tolerance: 1e-8,
            max_iterations: 500,
            first_iteration: 0,
            seed: Seed::new(0),
            workers: 10,
            sketch: SketchKind::Gaussian,
            debias: true,
            precondition: true,
        };
        Self { settings, start: None, observer: None, executor: None, group: Group::default() }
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

    /// With `false`, workers use the uncorrected estimator. Default: `true`.
    pub fn debias(mut self, debias: bool) -> Self {
        self.settings.debias = debias;
        self
    }

    /// A warm start. The intercept is ignored where the problem has none. Default: θ = 0.
    pub fn start(mut self, theta: &'a [f64], intercept: f64) -> Self {
        self.start = Some((theta, intercept));
        self
    }

    /// The steps that led to the warm start, for a solve that resumes another. They count towards
    /// the limit, and the random streams go on from them. Default: 0.
    pub fn first_iteration(mut self, first_iteration: usize) -> Self {
        self.settings.first_iteration = first_iteration;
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
        self.group = Group(Some(shards));
        self
    }

    /// Plain conjugate gradients for a linear model: the baseline of benchmarks, not public API.
    #[doc(hidden)]
    pub fn without_preconditioner(mut self) -> Self {
        self.settings.precondition = false;
        self.method(Method::Preconditioned)
    }

    /// Fits a linear model.
    ///
    /// # Errors
    /// For a setting out of range, a model with no weight or only one class, too little memory, or a
    /// round in which no worker answers.
    pub fn fit(self, model: &LinearModel) -> Result<Solution, Error> {
        let start = self.checked_start(model.design().columns())?;
        let sharded_workers = self.settings.method == Method::Averaged && !self.group.is_alone();
        require(!sharded_workers, "the averaged method needs all rows on every process, not shards")?;
        let driver = Driver::new(self.settings, model.design().columns(), self.observer);
        linear::fit(model, self.group, start, driver, self.executor)
    }

    /// Minimises F(θ) + (λ/2)‖θ‖².
    ///
    /// # Errors
    /// For a setting out of range, a start outside F's domain, a NaN from F, a Hessian that is found
    /// not to be positive semi-definite, too little memory, or a round in which no worker answers.
    pub fn minimize(self, objective: &dyn Objective) -> Result<Solution, Error> {
        let start = self.checked_start(objective.dim())?;
        require(self.group.is_alone(), "only a linear model can be split into shards")?;
        let driver = Driver::new(self.settings, objective.dim(), self.observer);
        oracle::minimize(objective, start, driver, self.executor)
    }

    /// Checks the settings, and returns the warm start as θ and then b.
    fn checked_start(&self, dim: usize) -> Result<Option<Vec<f64>>, Error> {
        let Settings { lambda, tolerance, workers, .. } = self.settings;
        if !(lambda > 0.0 && lambda.is_finite()) {
            return Err(Error::Regularization(lambda));
        }
        require(tolerance >= 0.0 && tolerance.is_finite(), "the tolerance must be finite and not negative")?;
        require((1..=1 << 20).contains(&workers), "the number of workers must lie between 1 and 1,048,576")?;
        require(dim > 0, "a problem needs at least one variable")?;
        self.group.ensure("a solve with this many variables", 128.0 * dim as f64)?;
        let Some((theta, intercept)) = self.start else { return Ok(None) };
        check_length("the warm start", dim, theta.len())?;
        let start = [theta, &[intercept]].concat();
        all_finite(&start).then_some(Some(start)).ok_or(Error::NotFinite("the warm start"))
    }
}
