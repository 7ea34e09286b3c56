//! From a data set to convex problems, and from their solutions to a model.

use pastur_parallel::{Design, LinearModel, Loss, Shards, Solution, Solver, memory};

use crate::agreement::Peers;
use crate::dataset::Origin;
use crate::features::{Fourier, Scaling};
use crate::fit_options::choose_loss;
use crate::model::{Input, best_class};
use crate::{Dataset, Error, ErrorKind, FitOptions, Model, Notice, Score, Summary};

/// One convex problem per output: one for regression or two classes, else one a class.
#[derive(Debug)]
pub struct Training {
    design: Design<'static>,
    /// The model's feature for each column of the design.
    features: Vec<u32>,
    targets: Vec<f64>,
    weights: Option<Vec<f64>>,
    /// The target value of each class.
    classes: Vec<f64>,
    /// Without its weights.
    model: Model,
    options: FitOptions,
    rows: usize,
    notices: Vec<Notice>,
}

impl Training {
    /// Chooses the loss and classes, and builds the features.
    ///
    /// # Errors
    /// If the data have no usable target, an option is out of range, or memory is short.
    pub fn new(data: Dataset, options: &FitOptions) -> Result<Self, Error> {
        let name = data.name.clone();
        Self::prepare(data, options, Peers(None)).map_err(|error| error.in_file(name))
    }

    /// As [`Self::new`], on every process that holds a shard. Pass the same `shards` to each solver
    /// and to [`Self::finish_shard`].
    ///
    /// # Errors
    /// As for [`Self::new`], or if the shards do not fit together.
    pub fn of_shard(data: Dataset, options: &FitOptions, shards: &dyn Shards) -> Result<Self, Error> {
        let name = data.name.clone();
        Self::prepare(data, options, Peers(Some(shards))).map_err(|error| error.in_file(name))
    }

    fn prepare(mut data: Dataset, options: &FitOptions, peers: Peers) -> Result<Self, Error> {
        if data.targets.is_none() {
            return Err(
                ErrorKind::Target.because("there are no targets; name a .npy file of them with --labels")
            );
        }
        let rows = peers.align(&mut data)?;
        let Dataset { mut matrix, origin, targets, weights, .. } = data;
        let targets = targets.unwrap_or_default();
        let (loss, notices) = choose_loss(options.loss, &targets)?;
        let classes = if loss == Loss::Squared { Vec::new() } else { targets.classes(rows)? };
        let lambda = options.lambda.unwrap_or(1.0 / (options.c.unwrap_or(1.0) * rows as f64));
        if rows == 0 || targets.values.iter().any(|value| value.is_nan()) {
            return Err(ErrorKind::Target.because("a fit needs rows, and a target in each"));
        } else if !(lambda > 0.0 && lambda.is_finite()) {
            return Err(pastur_parallel::Error::Regularization(lambda).into());
        }

        let (input, centre) = match origin {
            Origin::Libsvm { base } => {
                matrix.rebase(base, matrix.columns.saturating_sub(base as usize));
                (Input::Indexed { features: matrix.columns, first_index: base }, false)
            }
            Origin::Array => (Input::Indexed { features: matrix.columns, first_index: 1 }, true),
            Origin::Table(schema) => (Input::Table(schema), true),
        };
        if matrix.columns == 0 {
            return Err(ErrorKind::Mismatch.because("no row has a feature"));
        }
        let scaling = options
            .standardize
            .then(|| Scaling::learn(&matrix, weights.as_deref(), &input.numeric(), centre, peers));
        scaling.iter().try_for_each(|scaling| scaling.apply(&mut matrix))?;

        let rbf = options.rbf.map(|(gamma, components)| Fourier { gamma, components, seed: options.seed });
        let model = Model::untrained(
            loss,
            lambda,
            classes.iter().map(|class| class.1.clone()).collect(),
            input,
            scaling,
            rbf,
        )?;
        memory::ensure("the weights of this model", 24.0 * model.outputs() as f64 * model.features() as f64)?;
        let mut features = matrix.drop_empty_columns(|used| peers.any(used));
        if let Some(rbf) = rbf {
            // Asked for both at once, so that a refusal comes before the slow draw.
            Fourier::ensure(matrix.rows + features.len(), rbf.components)?;
            matrix = rbf.draw(&features)?.apply(&matrix, 0..matrix.rows)?;
            features = (0..rbf.components as u32).collect();
        }
        let (design, classes) = (matrix.into_design()?, classes.into_iter().map(|class| class.0).collect());
        Ok(Self {
            design,
            features,
            targets: targets.values,
            weights,
            classes,
            model,
            options: *options,
            rows,
            notices,
        })
    }

    /// The number of rows, over all shards.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of problems.
    pub fn outputs(&self) -> usize {
        self.model.outputs()
    }

    /// Advice on the choice of loss.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Solves every output with the default solver.
    ///
    /// # Errors
    /// As for [`Self::solve`].
    pub fn fit(&self) -> Result<(Model, Summary), Error> {
        self.finish(
            (0..self.outputs()).map(|output| self.solve(output, self.solver())).collect::<Result<_, _>>()?,
        )
    }

    /// A solver with this fit's λ and seed, to be configured and given to [`Self::solve`].
    pub fn solver<'a>(&self) -> Solver<'a> {
        Solver::new(self.model.lambda()).seed(self.options.seed)
    }

    /// Solves one output.
    ///
    /// # Errors
    /// If there is no such output, or the solver refuses.
    pub fn solve(&self, output: usize, solver: Solver) -> Result<Solution, Error> {
        Ok(self.with_problem(output, |problem| solver.fit(problem))??)
    }

    /// Lends one output's problem, for example to a remote [`Worker`](pastur_parallel::Worker).
    ///
    /// # Errors
    /// If there is no such output.
    pub fn with_problem<R>(&self, output: usize, work: impl FnOnce(&LinearModel) -> R) -> Result<R, Error> {
        if output >= self.outputs() {
            return Err(ErrorKind::Mismatch.because(format!("there is no output {output}")));
        }
        let positive = self.classes.get(if self.classes.len() == 2 { 1 } else { output });
        let sign =
            |&target: &f64| positive.map_or(target, |&positive| if target == positive { 1.0 } else { -1.0 });
        let targets: Vec<f64> = self.targets.iter().map(sign).collect();
        let problem = LinearModel::new(&self.design, &targets, self.model.loss())?
            .intercept(!self.options.no_intercept);
        Ok(work(&self.weights.as_ref().map_or(Ok(problem), |weights| problem.weights(weights))?))
    }

    /// The model that these solutions, one an output, make.
    ///
    /// # Errors
    /// If they are not this fit's.
    pub fn finish(&self, solutions: Vec<Solution>) -> Result<(Model, Summary), Error> {
        self.assemble(solutions, Peers(None))
    }

    /// As [`Self::finish`], on every process that holds a shard.
    ///
    /// # Errors
    /// As for [`Self::finish`].
    pub fn finish_shard(
        &self,
        solutions: Vec<Solution>,
        shards: &dyn Shards,
    ) -> Result<(Model, Summary), Error> {
        self.assemble(solutions, Peers(Some(shards)))
    }

    fn assemble(&self, solutions: Vec<Solution>, peers: Peers) -> Result<(Model, Summary), Error> {
        if solutions.len() != self.outputs() {
            return Err(ErrorKind::Mismatch.because("a model needs one solution for each output"));
        }
        let (mut model, mut products) = (self.model.clone(), Vec::new());
        for solution in &solutions {
            products.push(self.design.multiply(solution.theta())?);
            let mut weights = vec![0.0; model.features()];
            self.features
                .iter()
                .zip(solution.theta())
                .for_each(|(&feature, &weight)| weights[feature as usize] = weight);
            model.push_output(weights, solution.intercept());
        }
        let (mut sums, mut scores) = ([0.0; 2], Vec::new());
        for (row, &target) in self.targets.iter().enumerate() {
            scores.clear();
            scores.extend(
                products
                    .iter()
                    .zip(&solutions)
                    .map(|(products, solution)| products[row] + solution.intercept()),
            );
            let merit = self
                .classes
                .get(best_class(&scores))
                .map_or((scores[0] - target).powi(2), |&class| f64::from(class == target));
            let weight = self.weights.as_ref().map_or(1.0, |weights| weights[row]);
            sums = [sums[0] + weight * merit, sums[1] + weight];
        }
        let [merit, weight] = peers.total(sums);
        let score = if self.classes.is_empty() {
            Score::Rmse((merit / weight).sqrt())
        } else {
            Score::Accuracy(merit / weight)
        };
        Ok((model, Summary { solutions, score }))
    }

    /// All that defines the problems besides the data, for a checkpoint. Not public API.
    #[doc(hidden)]
    pub fn settings(&self) -> serde_json::Value {
        let FitOptions { no_intercept, standardize, rbf, seed, .. } = self.options;
        serde_json::json!({
            "loss": crate::model::loss_name(self.model.loss()),
            "lambda": self.model.lambda(),
            "intercept": !no_intercept,
            "standardize": standardize,
            "rbf": rbf.map(|(gamma, components)| Fourier { gamma, components, seed }),
        })
    }
}
