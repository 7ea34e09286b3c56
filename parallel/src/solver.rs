//! The settings of a solve, and its entry points.

use std::ops::ControlFlow;

use pastur_kernel::Seed;

use crate::driver::Driver;
use crate::error::{all_finite, check_length, require};
use crate::inverse::trace;
use crate::methods::{Origin, Starts};
use crate::path::Sparse;
use crate::problems::linear::{Linear, Redundancy};
use crate::settings::Settings;
use crate::{
    ElasticNet, Error, EstimatorKind, Executor, Group, Inference, Inquiry, Iterate, Lambdas, LineSearch,
    LinearModel, Method, Objective, Observer, Path, Shards, SketchKind, Solution, Validation, WarmStart,
    inference, methods, path,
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

    /// Fits a linear model of one output.
    ///
    /// # Errors
    /// For a model of several outputs, as for [`Self::fit_all`], and for a round in which no worker answers.
    pub fn fit(self, model: &LinearModel) -> Result<Solution, Error> {
        require(model.outputs() == 1, "a model of several outputs needs fit_all")?;
        answered(self.fit_all(model)?.swap_remove(0))
    }

    /// Fits every output of a linear model, each to its own certificate. They share their passes over the
    /// data, and their sketch or factor where they have one Hessian.
    ///
    /// An output for which no worker answers in some round is [`Solution::is_unanswered`].
    ///
    /// # Errors
    /// For a setting out of range, too little memory, or a model that has no optimum: one without
    /// weight, or with an intercept for a class without weight or for counts that are all zero. With λ = 0, also
    /// [`Error::NoOptimum`], and for a method that sketches.
    pub fn fit_all(self, model: &LinearModel) -> Result<Vec<Solution>, Error> {
        let (scores, dim) = (model.scores(), model.scores().saturating_mul(model.design().columns()));
        let sharded_workers = self.settings.method == Method::Averaged && !self.group.is_alone();
        require(!sharded_workers, "the averaged method needs all rows on every process, not shards")?;
        let problem = self.plain_problem(model)?;
        let Self { start, first_iteration, resumed, .. } = self;
        let fits = |warm: &WarmStart| {
            warm.positions.len() == model.outputs() && warm.positions[0].len() == dim + scores
        };
        let warm = Some(self.warm).filter(fits).unwrap_or_default();
        let origin = |output| {
            let given = origin(resumed.get(output), start, first_iteration, scores);
            Origin { position: given.position.or_else(|| warm.positions.get(output).cloned()), ..given }
        };
        if let Some(net) = model.net {
            return Sparse { problem, net, settings: self.settings, observer: self.observer }.fit(&origin);
        }
        let starts = Starts { origin: &origin, inherited: &warm.inherited, is_rough: false };
        methods::fit(&problem, starts, Driver::new(self.settings, dim, self.observer), self.executor)
    }

    /// Fits a path of λ roughly, and finds the one with the least held-out loss. The solver's own λ is not used.
    /// Its observer sees the steps of every fit.
    ///
    /// ```
    /// use pastur_parallel::{Design, LinearModel, Loss, Solver, Validation};
    ///
    /// let design = Design::dense(vec![0.0, 1.0, 2.0, 3.0, 4.0, 5.0], 1)?;
    /// let model = LinearModel::new(&design, &[0.3, 0.6, 2.4, 2.5, 4.6, 4.7], Loss::Squared)?;
    /// let (path, warm) = Solver::new(1.0).choose_lambda(&model, Validation::LeaveOneOut)?;
    /// let solution = Solver::new(path.best().lambda()).warm_start(warm).fit(&model)?;
    ///
    /// assert!(path.best().held_out().loss() < path.constant().loss());
    /// // A little below the slope of least squares, 0.95.
    /// assert!((0.9..0.95).contains(&solution.theta()[0]));
    /// # Ok::<(), pastur_parallel::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::fit_all`]; with fewer than two rows or folds; or with more folds than rows.
    pub fn choose_lambda(
        self,
        model: &LinearModel,
        validation: Validation,
    ) -> Result<(Path, WarmStart), Error> {
        self.hold_out(model, validation, true)
    }

    /// As [`Self::choose_lambda`], for a path that has only the solver's own λ.
    ///
    /// # Errors
    /// As for [`Self::choose_lambda`].
    pub fn validate(self, model: &LinearModel, validation: Validation) -> Result<(Path, WarmStart), Error> {
        require(
            self.settings.lambda != 0.0,
            "held-out scores along a path need a penalty; with lambda 0, ask for each row's influence",
        )?;
        self.hold_out(model, validation, false)
    }

    /// For each of `lambdas` in turn, `each` gets every row's scores from a fit without that row: a list for each target or
    /// class, back to back, with NaN for a row without weight. They come from exact leverages where those can be afforded,
    /// and are then exact for the squared loss; and else from a sketch or from folds. The solver's own λ is not used.
    ///
    /// # Errors
    /// As for [`Self::choose_lambda`], or for a model with an elastic net.
    pub fn held_out_scores(
        self,
        model: &LinearModel,
        lambdas: &[f64],
        each: impl FnMut(Vec<f64>),
    ) -> Result<(), Error> {
        require(model.net.is_none(), "each row's held-out scores are for the plain L2 penalty")?;
        path::held_out_scores(&self.problem(model)?, lambdas, self.settings, self.observer, each)
    }

    fn hold_out(
        self,
        model: &LinearModel,
        validation: Validation,
        searches: bool,
    ) -> Result<(Path, WarmStart), Error> {
        let (problem, Self { settings, observer, .. }) = (self.plain_problem(model)?, self);
        match model.net {
            Some(net) => Sparse { problem, net, settings, observer }.hold_out(validation, searches),
            None => path::run(&problem, validation, searches, settings, observer),
        }
    }

    /// Fits a sequence of λ, each to its certificate and from the last. `each` gets a λ with a solution for each output, and
    /// may end the path. The solver's own λ and starts are not used.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use pastur_parallel::{Design, ElasticNet, Lambdas, LinearModel, Loss, Solver};
    ///
    /// let (design, lasso) = (Design::dense(vec![-1.0, 1.0], 1)?, ElasticNet::new(1.0)?);
    /// let model = LinearModel::new(&design, &[-3.0, 3.0], Loss::Squared)?.penalty(&lasso)?;
    /// Solver::new(1.0).fit_path(&model, Lambdas::Down { steps: 5, min_ratio: 0.1 }, |lambda, solutions| {
    ///     assert!((solutions[0].theta()[0] - (3.0 - lambda / 2.0)).abs() < 1e-7);
    ///     ControlFlow::Continue(())
    /// })?;
    /// # Ok::<(), pastur_parallel::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::fit_all`], for values of λ that are out of range, and with shards or the averaged method.
    pub fn fit_path(
        self,
        model: &LinearModel,
        lambdas: Lambdas,
        each: impl FnMut(f64, Vec<Solution>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let ridge = ElasticNet::new(0.0)?;
        let net = model.net.unwrap_or(&ridge);
        let problem = self.plain_problem(&model.penalty(net)?)?;
        Sparse { problem, net, settings: self.settings, observer: self.observer }.path(lambdas, each)
    }

    /// The degrees of freedom of a model's `solutions`, as in [`PathPoint::effective_dimension`](crate::PathPoint). They
    /// come from the Hessian where that takes milliseconds, and else from the solve's sketches, if it had any.
    ///
    /// # Errors
    /// As for [`Self::fit_all`], or if the solutions are not this model's.
    pub fn effective_dimension(
        self,
        model: &LinearModel,
        solutions: &[Solution],
    ) -> Result<Option<f64>, Error> {
        let problem = self.problem_of(model, solutions)?;
        let exact = match self.settings.lambda {
            0.0 => Some(
                Redundancy::of(&problem, &Vec::from_iter(0..problem.data.dim()))?.kept.len() as f64
                    * problem.data.free_share(),
            ),
            _ => trace::exact(&problem, &Vec::from_iter(solutions.iter().map(Solution::position)))?,
        };
        let sketched = solutions.iter().map(Solution::effective_dimension).sum::<Option<f64>>();
        Ok(exact.or(sketched.map(|sum| sum / solutions.len() as f64)))
    }

    /// How sure each output of a model's `solutions` is. [`Method::Exact`] asks for exact answers, and
    /// [`Method::Preconditioned`] for sketched ones. By default they are exact wherever that is cheap.
    ///
    /// ```
    /// use pastur_parallel::{Design, Errors, Inquiry, LinearModel, Loss, Solver};
    ///
    /// let design = Design::dense(vec![0.0, 1.0, 2.0, 3.0], 1)?;
    /// let model = LinearModel::new(&design, &[0.0, 2.0, 1.0, 3.0], Loss::Squared)?;
    /// let solutions = Solver::new(0.0).fit_all(&model)?;
    /// let found = Solver::new(0.0).infer(&model, &solutions, &Inquiry::new().errors(Errors::Model))?;
    ///
    /// // The slope is 0.8, and its variance is RSS/(n − 2)/Σ(x − x̄)² = 1.8/2/5.
    /// assert!((found[0].standard_errors[0].powi(2) - 0.18).abs() < 1e-12);
    /// # Ok::<(), pastur_parallel::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::effective_dimension`] and [`Inquiry::check`]; where no degrees of freedom remain, or the Hessian is
    /// singular; and where the answer would take too much memory or time.
    pub fn infer(
        self,
        model: &LinearModel,
        solutions: &[Solution],
        inquiry: &Inquiry,
    ) -> Result<Vec<Inference>, Error> {
        inference::infer(&self.problem_of(model, solutions)?, solutions, inquiry, self.settings)
    }

    /// The problem, once these solutions are seen to fit it.
    fn problem_of<'p>(&self, model: &LinearModel<'p>, solutions: &[Solution]) -> Result<Linear<'p>, Error>
    where
        'a: 'p,
    {
        let (problem, length) = (self.problem(model)?, model.scores() * (model.design().columns() + 1));
        check_length("the list of solutions", model.outputs(), solutions.len())?;
        for solution in solutions {
            check_length("a solution", length, solution.theta.len() + solution.intercepts.len())?;
        }
        Ok(problem)
    }

    /// The problem without any elastic net, once that is seen to suit the settings.
    fn plain_problem<'p>(&self, model: &LinearModel<'p>) -> Result<Linear<'p>, Error>
    where
        'a: 'p,
    {
        if model.net.is_some() {
            require(
                self.group.is_alone(),
                "an L1 penalty, penalty factors, bounds and paths need all rows on one process, not shards",
            )?;
            require(
                self.settings.method != Method::Averaged,
                "the averaged method has no L1 penalty, penalty factors, bounds or path",
            )?;
        }
        self.problem(&model.without_net())
    }

    fn problem<'p>(&self, model: &LinearModel<'p>) -> Result<Linear<'p>, Error>
    where
        'a: 'p,
    {
        self.check(model.scores().saturating_mul(model.design().columns()), model.scores(), model.outputs())?;
        Linear::new(model, self.settings.lambda, self.group)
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
