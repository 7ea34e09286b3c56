//! A round of `averaged` is its formula: the step is the mean of the replies that arrived, times the length that the
//! line search owes.
//!
//! Workers are independent, so an average with lost workers is then the average of fewer, and Theorem 7 holds for it.
//! Each reply is computed again from its seed and a dense Hessian. Only the exact line search is less than exact, to
//! six digits.

use faer::Mat;
use pastur_kernel::solve::{self, Averaging, Logistic, Stop};
use pastur_kernel::{Estimator, Seed, Workspace};
use pastur_parallel::{
    EstimatorKind, Executor, LineSearch, LinearModel, Loss, Method, Reply, Round, Solver, Worker,
};

use crate::check::Estimate;
use crate::dense::{dot, eigenvalues, entries, inverse, moved, shifted, times};
use crate::model::{Model, Unpenalised, every_loss};
use crate::plain::{self, Plain};
use crate::population::{bisect, effective_dimension};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled};
use crate::trail::Trail;
use crate::{Check, Result};

const WORKERS: usize = 7;
const ARRIVED: [usize; 3] = [1, 4, 6];
const ROUNDS: usize = 2;
/// The child of a round's seed that Algorithm 1 draws from.
const SKETCH_SIZE_STREAM: u64 = u64::MAX - 6;
const STEPS: &str = "error of the steps";

/// Of the other workers one is not finite, one is cut short, one is late and one is silent. One reply comes twice, and
/// one from a worker that the round lacks. With a model, all are computed from the round's bytes.
struct Lossy<'a> {
    model: Option<&'a LinearModel<'a>>,
    late: Vec<Reply>,
}

impl Lossy<'_> {
    fn answer(&mut self, round: &Round, local: &Worker) -> Result<Vec<Reply>> {
        let round = Round::from_bytes(&round.to_bytes())?;
        let remote = self.model.map(|model| Worker::for_model(model, &round)).transpose()?;
        let worker = remote.as_ref().unwrap_or(local);
        let (mut broken, short) = (worker.answer(0)?.to_bytes(), worker.answer(2)?.to_bytes());
        broken[round.reply_length() - 8..].fill(0xff);
        let spoilt = vec![Reply::from_bytes(&broken)?, Reply::from_bytes(&short[..short.len() - 8])?];
        let late = std::mem::replace(&mut self.late, worker.answer_all([3]));
        Ok([worker.answer_all([6, 1, WORKERS]), spoilt, late, local.answer_all([4, 6])].concat())
    }
}

impl Executor for Lossy<'_> {
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
        self.answer(round, local).unwrap_or_default()
    }
}

#[derive(Clone, Copy)]
struct Setting {
    sketch: Scaled,
    estimator: EstimatorKind,
    debias: bool,
    search: LineSearch,
    is_objective: bool,
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let paper = Setting {
        sketch: GAUSSIAN,
        estimator: EstimatorKind::Debiased,
        debias: true,
        search: LineSearch::Backtracking,
        is_objective: false,
    };
    let (nystrom, mut checks) = (Setting { estimator: EstimatorKind::Nystrom, ..paper }, Vec::new());
    let exact = |setting: Setting| Setting { search: LineSearch::Exact, ..setting };
    for loss in every_loss()? {
        let model = |dim: usize| Model::random(loss, (270, dim), 1.0, seed.child(u64::MAX));
        let wide = model(if loss == Loss::Multinomial { 24 } else { 44 });
        let wide = wide.clone().with_dimension(8.0, &wide.origin())?;
        let cases = [
            (wide.clone(), [paper, exact(nystrom)]),
            (
                Model { is_sparse: true, ..wide.clone() },
                [exact(Setting { sketch: SKETCHES[2], ..paper }), Setting { sketch: SKETCHES[1], ..nystrom }],
            ),
            (
                Model { intercept: false, ..wide.clone() },
                [paper, nystrom].map(|setting| Setting { is_objective: true, ..setting }),
            ),
            (Model { intercept: false, ..wide.clone() }, [exact(paper), Setting { debias: false, ..paper }]),
            (model(3), [paper, nystrom]),
        ];
        for (model, settings) in &cases {
            for setting in settings {
                checks.extend(setting.checks(model, &ARRIVED, seed)?);
            }
        }
        if loss == Loss::Logistic {
            let all: Vec<usize> = (0..WORKERS).collect();
            checks.extend(
                paper.checks(&wide, &all, seed)?.map(|check| check.control("the mean of all workers")),
            );
        }
    }
    checks.push(of_kernel(paper, seed)?);
    Ok(checks)
}

/// The first step of the kernel's own average, whose workers take turns.
fn of_kernel(setting: Setting, seed: Seed) -> Result<Check> {
    const SIZE: usize = 20;
    let model = Model::random(Loss::Logistic, (60, 12), 0.5, seed.child(u64::MAX)).unweighted();
    let (expansion, lambda, mut mean) = (model.expand(&model.origin())?, model.lambda, model.origin());
    for worker in 0..WORKERS as u64 {
        let (estimate, _) =
            setting.estimate(&expansion.hessian, lambda, SIZE, seed.child(0).child(worker))?;
        mean = moved(
            &mean,
            1.0 / WORKERS as f64,
            &expansion.complete(&times(estimate.as_ref(), &expansion.reduced_gradient)),
        );
    }
    let expected = moved(&vec![0.0; model.dim()], -model.backtrack(&model.origin(), &mean), &mean);

    let (rows, labels) = (entries(&model.x), model.targets.iter().map(|&y| y > 0.0).collect::<Vec<_>>());
    let (layout, estimator) = (solve::Layout::new(model.dim(), 0), Estimator::new(lambda, setting.sketch)?);
    let (mut memory, mut scratch, mut theta) =
        (vec![0; layout.bytes()], labels.iter().map(|_| 0.0).collect::<Vec<_>>(), vec![0.0; model.dim()]);
    let mut averaging = Averaging {
        estimator: &estimator,
        workspace: &mut Workspace::new(),
        size: SIZE,
        workers: WORKERS,
        seed,
    };
    let (mut logistic, stop) = (
        Logistic::new(&rows, model.dim(), &labels, &mut scratch)?,
        Stop::relative(0.0).budget(WORKERS * SIZE + 10),
    );
    solve::Solver::lend(layout, &mut memory)?.minimize_averaged(
        &mut logistic,
        &mut averaging,
        &mut theta,
        stop,
    )?;
    Ok(Estimate::distance(&theta, &expected).within(0.0..=1e-9, STEPS, "the kernel's solver".into()))
}

impl Setting {
    /// The rounds, beside those in which the workers of `arrived` answer.
    fn checks(self, model: &Model, arrived: &[usize], seed: Seed) -> Result<[Check; 2]> {
        let start = model.position(0.5, seed.child(u64::MAX).child(9));
        let (iterates, mut trail) = (model.iterates(&start, self.is_objective), Trail::default());
        let solution = model.with_all(|linear| {
            let mut executor = Lossy { model: (!self.is_objective).then_some(linear), late: Vec::new() };
            let solver = Solver::new(model.lambda)
                .method(Method::Averaged)
                .sketch(self.sketch.kind)
                .estimator(self.estimator);
            let solver =
                solver.debias(self.debias).line_search(self.search).workers(WORKERS).seed(seed.value());
            let solver = solver
                .tolerance(0.0)
                .max_iterations(ROUNDS)
                .resume(&iterates)
                .observer(&mut trail)
                .executor(&mut executor);
            Ok(if self.is_objective { solver.minimize(&Unpenalised::of(model)) } else { solver.fit(linear) }?)
        })?;
        let (mut found, mut expected, mut last) = (Vec::new(), Vec::new(), [f64::NAN; 2]);
        for (pair, round) in trail.positions.windows(2).zip(0..) {
            let [before, after] = [0, 1].map(|k| [&pair[k][..], &model.origin()[pair[k].len()..]].concat());
            let step;
            (step, last) = self.round(model, &before, arrived, seed.child(round))?;
            found.extend(moved(&before, -1.0, &after));
            expected.extend(step);
        }
        let told = [
            solution.sketch_size().map(|size| size as f64),
            solution.effective_dimension(),
            Some(solution.lost_workers() as f64),
        ];
        let lost = (ROUNDS * (WORKERS - arrived.len())) as f64;
        let errors = told
            .iter()
            .zip([last[0], last[1], lost])
            .map(|(told, truth)| (told.unwrap_or(f64::NAN) - truth).abs() / (1.0 + truth));
        let case = format!(
            "{}, {}, {:?}, {:?}",
            if self.is_objective { "an objective".into() } else { model.to_string() },
            self.sketch,
            self.estimator,
            self.search
        );
        Ok([
            Estimate::distance(&found, &expected).within(0.0..=1e-5, STEPS, case.clone()),
            Estimate::largest(errors).within(
                0.0..=1e-9,
                "error of the reported m, d_H and lost workers",
                case,
            ),
        ])
    }

    /// The step; and m and the mean estimate of d_H.
    fn round(
        self,
        model: &Model,
        position: &[f64],
        arrived: &[usize],
        seed: Seed,
    ) -> Result<(Vec<f64>, [f64; 2])> {
        let (expansion, lambda, dim) = (model.expand(position)?, model.lambda, model.dim());
        let size = plain::size(&expansion.hessian, lambda, self.sketch, seed.child(SKETCH_SIZE_STREAM))?;
        let (mut mean, mut dimension, share) = (vec![0.0; dim], 0.0, 1.0 / arrived.len() as f64);
        for &worker in arrived {
            let (estimate, seen) =
                self.estimate(&expansion.hessian, lambda, size, seed.child(worker as u64))?;
            mean = moved(&mean, share, &times(estimate.as_ref(), &expansion.reduced_gradient));
            dimension += share * seen;
        }
        let direction = expansion.complete(&if self.is_objective { mean } else { model.centred(&mean) });
        let length = match self.search {
            LineSearch::Exact => {
                let is_falling = |length: f64| {
                    dot(&model.evaluate(&moved(position, -length, &direction)).1, &direction) > 0.0
                };
                bisect(|length| !is_falling(length))
            }
            _ => model.backtrack(position, &direction),
        };
        Ok((moved(&model.origin(), length, &direction), [size as f64, dimension.min(dim as f64)]))
    }

    fn estimate(self, hessian: &Mat<f64>, lambda: f64, size: usize, seed: Seed) -> Result<(Mat<f64>, f64)> {
        let plain = Plain::new(hessian, self.sketch, size, seed)?;
        let dimension = plain::dimension(&plain.eigenvalues, lambda);
        Ok(match self.estimator {
            EstimatorKind::Nystrom if size >= hessian.nrows() => {
                (inverse(&shifted(hessian, lambda))?, effective_dimension(&eigenvalues(hessian)?, lambda))
            }
            EstimatorKind::Nystrom => {
                let (low_rank, shift) = plain.nystrom_and_shift(lambda)?;
                (inverse(&shifted(&low_rank, shift))?, plain::secant_dimension(&plain.eigenvalues, lambda))
            }
            _ => (plain.estimate(if self.debias { plain.shift(lambda) } else { lambda })?, dimension),
        })
    }
}
