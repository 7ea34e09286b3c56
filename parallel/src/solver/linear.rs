//! The entry points for a linear model.

use std::ops::ControlFlow;

use super::narrowed::Narrowed;
use super::{Solver, answered, origin};
use crate::driver::Driver;
use crate::error::{check_length, require};
use crate::inverse::trace;
use crate::methods::{Origin, Proof, Starts};
use crate::path::Sparse;
use crate::problems::linear::{Linear, Redundancy};
use crate::{
    ElasticNet, Error, Inference, Inquiry, Lambdas, LinearModel, Method, Path, Solution, Validation,
    WarmStart, inference, methods, path,
};

impl<'a> Solver<'a> {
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
        if let Some(mut narrowed) = Narrowed::of(&self, model) {
            let solutions = narrowed.run(self, |solver, model| solver.fit_all(model))?;
            return Ok(solutions.into_iter().map(|own| narrowed.widen(own)).collect());
        }
        let (scores, dim) = (model.scores(), model.scores().saturating_mul(model.design().columns()));
        let sharded_workers = self.settings.method == Method::Averaged && !self.group.is_alone();
        require(!sharded_workers, "the averaged method needs all rows on every process, not shards")?;
        let problem = self.plain_problem(model)?;
        let Self { start, first_iteration, resumed, .. } = self;
        let warm = Some(self.warm).filter(|own| own.suits(model)).unwrap_or_default();
        let origin = |output| {
            let given = origin(resumed.get(output), start, first_iteration, scores);
            Origin { position: given.position.or_else(|| warm.positions.get(output).cloned()), ..given }
        };

        let starts = Starts { origin: &origin, inherited: &warm.inherited, proof: Proof::Exact };
        model.design().unless_changed(match model.net {
            Some(net) => Sparse { problem, net, settings: self.settings, observer: self.observer }
                .fit(&origin, &warm.hessians),
            None => {
                methods::fit(&problem, starts, Driver::new(self.settings, dim, self.observer), self.executor)
            }
        })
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
        let work = |solver: Solver, model: &LinearModel| {
            let problem = solver.problem(model)?;
            model.design().unless_changed(path::held_out_scores(
                &problem,
                lambdas,
                solver.settings,
                solver.observer,
                each,
            ))
        };
        match Narrowed::of(&self, model) {
            Some(mut narrowed) => narrowed.run(self, work),
            None => work(self, model),
        }
    }

    fn hold_out(
        self,
        model: &LinearModel,
        validation: Validation,
        searches: bool,
    ) -> Result<(Path, WarmStart), Error> {
        if let Some(mut narrowed) = Narrowed::of(&self, model) {
            let (path, warm) =
                narrowed.run(self, |solver, model| solver.hold_out(model, validation, searches))?;
            return Ok((path, narrowed.widen_start(warm)));
        }
        let (problem, Self { settings, observer, .. }) = (self.plain_problem(model)?, self);
        model.design().unless_changed(match model.net {
            Some(net) => Sparse { problem, net, settings, observer }.hold_out(validation, searches),
            None => path::run(&problem, validation, searches, settings, observer),
        })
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
        model.design().unless_changed(
            Sparse { problem, net, settings: self.settings, observer: self.observer }.path(lambdas, each),
        )
    }

    /// The degrees of freedom of a model's `solutions`, as in [`PathPoint::effective_dimension`](crate::PathPoint). They
    /// come from the solve's last factor, or from tr H and tr H² where those place them within 1%; from the Hessian where that takes
    /// milliseconds, by a few probes if the rows are sparse; and else from the solve's sketches, if it had any.
    /// Wide dense least squares and hinges always get them, if need be from rough fits to random signs.
    ///
    /// # Errors
    /// As for [`Self::fit_all`], or if the solutions are not this model's.
    pub fn effective_dimension(
        self,
        model: &LinearModel,
        solutions: &[Solution],
    ) -> Result<Option<f64>, Error> {
        let known = |own: &Solution| own.counts.dimension.filter(|own| own[0] == self.settings.lambda);
        let known =
            solutions.iter().map(|own| Some(known(own)?[1] / solutions.len() as f64)).sum::<Option<f64>>();
        if known.is_some() && self.group.is_alone() && model.net.is_none() {
            self.check_for(model)?;
            return check_solutions(model, solutions).map(|()| known);
        }
        if let Some(mut narrowed) = Narrowed::of(&self, model) {
            check_solutions(model, solutions)?;
            if let Some(own) = solutions.iter().map(|own| narrowed.narrow(own)).collect::<Option<Vec<_>>>() {
                return narrowed.run(self, |solver, model| solver.effective_dimension(model, &own));
            }
        }
        let problem = self.problem_of(model, solutions)?;
        let positions = || Vec::from_iter(solutions.iter().map(Solution::position));
        let sketched = solutions.iter().map(Solution::effective_dimension).sum::<Option<f64>>();
        let sketched = sketched.map(|sum| sum / solutions.len() as f64);
        let found = match self.settings.lambda {
            0.0 => Some(
                Redundancy::of(&problem, &Vec::from_iter(0..problem.data.dim()))?.kept.len() as f64
                    * problem.data.free_share(),
            ),
            _ if known.is_some() => known,
            _ if sketched.is_none() && problem.facts().repays_trace_probes() => {
                Some(trace::of_wide_rows(&problem, self.settings, &positions())?)
            }
            _ => trace::exact(&problem, &positions())?,
        };
        model.design().unless_changed(Ok(found.or(sketched)))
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
        model.design().unless_changed(inference::infer(
            &self.problem_of(model, solutions)?,
            solutions,
            inquiry,
            self.settings,
        ))
    }

    /// The problem, once these solutions are seen to fit it.
    fn problem_of<'p>(&self, model: &LinearModel<'p>, solutions: &[Solution]) -> Result<Linear<'p>, Error>
    where
        'a: 'p,
    {
        let problem = self.problem(model)?;
        check_solutions(model, solutions).map(|()| problem)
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
        self.check_for(model)?;
        Linear::new(model, self.settings.lambda, self.group)
    }
}

fn check_solutions(model: &LinearModel, solutions: &[Solution]) -> Result<(), Error> {
    let length = model.scores() * (model.design().columns() + 1);
    check_length("the list of solutions", model.outputs(), solutions.len())?;
    solutions
        .iter()
        .try_for_each(|own| check_length("a solution", length, own.theta.len() + own.intercepts.len()))
}
