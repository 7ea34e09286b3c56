//! The elastic net and bounds. Python's tests hold their optima against scikit-learn's.

use std::ops::ControlFlow;

use pastur_parallel::kernel::Seed;
use pastur_parallel::*;

use crate::support::*;

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A random problem of any kind.
struct Case {
    data: Data,
    loss: Loss,
    weights: Vec<f64>,
    offsets: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    net: ElasticNet,
    lambda: f64,
    intercept: bool,
}

impl Case {
    fn new(seed: u64) -> Self {
        let draw = |index: u64, count: usize| Seed::new(seed).child(index).value() as usize % count;
        let (rows, dim, loss) = (
            [12, 60, 150][draw(0, 3)],
            [1, 6, 40][draw(1, 3)],
            every_loss()[seed as usize % every_loss().len()],
        );
        let mut data = Data::new(rows, dim, seed);
        // A twin, a constant column, and one that is zero.
        for row in data.entries.chunks_mut(dim).filter(|_| dim > 3 && draw(2, 2) == 0) {
            (row[1], row[2], row[3]) = (row[0], 1.0, 0.0);
        }
        for (row, (y, noise)) in data.targets.iter_mut().zip(normals(rows, seed ^ 3)).enumerate() {
            *y = match loss {
                Loss::Logistic | Loss::SquaredHinge => *y,
                Loss::Multinomial => {
                    if row < 3 {
                        row as f64
                    } else {
                        (*y + 1.0) / 2.0 + f64::from(noise > 0.5)
                    }
                }
                Loss::Squared | Loss::Huber => 3.0 * *y + noise,
                _ => (0.5 * (*y + noise)).exp(),
            };
        }
        let kinds = [
            OPEN,
            OPEN,
            [0.0, f64::INFINITY],
            [-0.1, 0.2],
            [0.05, 0.3],
            [f64::NEG_INFINITY, -0.02],
            [0.1, 0.1],
        ];
        let bounds = Vec::from_iter((0..dim as u64).map(|j| kinds[draw(100 + j, 7) * draw(3, 2)]));
        // Only many rows are sure not to be separated by a free column.
        let factors = Vec::from_iter((0..dim as u64).map(|j| {
            if j < 3 && rows > 100 && draw(4, 2) == 0 { 0.0 } else { [1.0, 0.5, 3.0][draw(200 + j, 3)] }
        }));
        let net = ElasticNet::new([1.0, 1.0, 0.5, 0.0][draw(5, 4)])
            .unwrap()
            .factors(factors)
            .unwrap()
            .bounds(bounds.clone())
            .unwrap();
        let weights = Vec::from_iter((0..rows).map(|row| if row < 3 { 1.0 } else { (row % 4) as f64 }));
        let offsets = Vec::from_iter(normals(rows, seed ^ 4).iter().map(|offset| 0.3 * offset));
        Self {
            data,
            loss,
            weights,
            offsets,
            bounds,
            net,
            lambda: [0.3, 0.03, 1e-3][draw(6, 3)],
            intercept: draw(7, 3) > 0,
        }
    }

    fn plain<'a>(&'a self, design: &'a Design<'a>) -> LinearModel<'a> {
        let model =
            self.data.model(design, self.loss).weights(&self.weights).unwrap().intercept(self.intercept);
        if self.loss == Loss::Multinomial { model } else { model.offsets(&self.offsets).unwrap() }
    }

    fn fit(&self, design: &Design, solver: Solver) -> Solution {
        solver.fit(&self.plain(design).penalty(&self.net).unwrap()).unwrap()
    }

    /// G, with the loss as the ridge solver finds it.
    fn objective(&self, solution: &Solution) -> f64 {
        let at = [Iterate {
            iteration: 0,
            theta: solution.theta().to_vec(),
            intercepts: solution.intercepts().to_vec(),
        }];
        let loss = Solver::new(1e-100)
            .method(Method::Exact)
            .resume(&at)
            .max_iterations(0)
            .fit(&self.plain(&self.data.dense()))
            .unwrap();
        loss.objective()
            + solution
                .theta()
                .chunks(self.data.dim)
                .map(|theta| self.net.value(self.lambda, theta))
                .sum::<f64>()
    }
}

#[test]
fn every_kind_reaches_one_optimum_within_its_bounds_and_no_bound_is_too_small() {
    for seed in 0..540 {
        let case = Case::new(seed);
        let (dense, sparse, solver) = (case.data.dense(), case.data.sparse(), || Solver::new(case.lambda));
        let best = case.fit(&dense, solver());
        for other in [
            case.fit(&sparse, solver().method(Method::Exact)),
            case.fit(&sparse, solver().method(Method::Preconditioned)),
        ] {
            assert_eq!(
                [best.status(), other.status()],
                [Status::Converged; 2],
                "{seed} {:?} {:?}",
                case.loss,
                other.method()
            );
            assert_same_optimum(&best, &other);
        }
        for limit in [0, 1, 2, 4, 7, 500] {
            let early =
                case.fit(if limit % 2 == 0 { &dense } else { &sparse }, solver().max_iterations(limit));
            assert!((case.objective(&early) / early.objective() - 1.0).abs() < 1e-11, "{seed} {limit}");
            assert!(
                early.objective() - best.objective() <= early.gap_bound() + 1e-13 * best.objective(),
                "{seed} {limit}"
            );
            assert!(
                early
                    .theta()
                    .iter()
                    .zip(case.bounds.iter().cycle())
                    .all(|(weight, [lower, upper])| (lower..=upper).contains(&weight))
            );
        }
    }
}

#[test]
fn without_an_l1_part_it_is_the_ridge_fit() {
    for seed in 0..27 {
        let case = Case { net: ElasticNet::new(0.0).unwrap(), ..Case::new(seed) };
        let design = case.data.dense();
        assert_same_optimum(
            &case.fit(&design, Solver::new(case.lambda)),
            &Solver::new(case.lambda).fit(&case.plain(&design)).unwrap(),
        );
    }
}

#[test]
fn on_orthogonal_columns_it_is_soft_thresholding() {
    let design =
        Design::dense(vec![1.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0, 1.0, -1.0, -1.0, -1.0, 1.0], 3).unwrap();
    // The weights of least squares are 3, −2 and 0.25.
    let (targets, net) = (
        [8.25, 11.75, 1.75, 6.25],
        ElasticNet::new(0.5).unwrap().bounds(vec![[0.0, 1.0], OPEN, OPEN]).unwrap(),
    );
    let solution = Solver::new(2.0)
        .fit(&LinearModel::new(&design, &targets, Loss::Squared).unwrap().penalty(&net).unwrap())
        .unwrap();
    assert_eq!((solution.theta()[0], solution.theta()[2].to_bits()), (1.0, 0));
    assert!((solution.theta()[1] + 1.0).abs() < 1e-9 && (solution.intercept() - 7.0).abs() < 1e-9);
}

#[test]
fn columns_of_any_scale_have_a_certificate_at_a_small_lambda() {
    let (mut data, lasso) = (Data::new(300, 8, 1), ElasticNet::new(1.0).unwrap());
    data.entries.iter_mut().enumerate().for_each(|(at, x)| *x = (*x + 3.0) * 10_f64.powi(at as i32 % 8 - 1));
    data.targets.iter_mut().for_each(|y| *y *= 1e5);
    let design = data.dense();
    let solution =
        Solver::new(1e-4).fit(&data.model(&design, Loss::Squared).penalty(&lasso).unwrap()).unwrap();
    assert_eq!(solution.status(), Status::Converged);
}

fn path(model: &LinearModel, steps: usize) -> Vec<(f64, Solution)> {
    let mut fits = Vec::new();
    let keep = |lambda: f64, mut solutions: Vec<Solution>| {
        fits.push((lambda, solutions.remove(0)));
        ControlFlow::Continue(())
    };
    Solver::new(1.0).fit_path(model, Lambdas::Down { steps, min_ratio: 0.01 }, keep).unwrap();
    fits
}

#[test]
fn a_path_begins_at_the_least_lambda_that_zeroes_all_and_has_the_optima_of_cold_fits() {
    for seed in 0..27 {
        let case = Case::new(seed);
        let case = Case { net: ElasticNet::new(if seed % 2 == 0 { 1.0 } else { 0.4 }).unwrap(), ..case };
        let design = if seed % 3 == 0 { case.data.sparse() } else { case.data.dense() };
        let fits = path(&case.plain(&design).penalty(&case.net).unwrap(), 12);
        let is_zero = |solution: &Solution| solution.theta().iter().all(|&weight| weight == 0.0);
        assert!(is_zero(&fits[0].1) && !is_zero(&case.fit(&design, Solver::new(0.99 * fits[0].0))), "{seed}");
        fits.iter().for_each(|(lambda, solution)| {
            assert_same_optimum(solution, &case.fit(&design, Solver::new(*lambda)))
        });
    }
}

#[test]
fn a_large_path_has_the_same_bits_on_any_number_of_threads() {
    let (mut data, net) = (Data::new(1200, 400, 1), ElasticNet::new(0.9).unwrap());
    data.entries.iter_mut().enumerate().for_each(|(at, x)| *x *= (1 + at % 400) as f64);
    let run = |threads: usize| {
        on_threads(threads, || path(&data.model(&data.dense(), Loss::Logistic).penalty(&net).unwrap(), 6))
    };
    let fits = run(1);
    assert!(fits == run(3) && fits.iter().all(|fit| fit.1.status() == Status::Converged));
}

#[test]
fn leave_one_out_is_near_the_refits_and_chooses_well() {
    let (data, lasso) = (Data::new(150, 30, 5), ElasticNet::new(1.0).unwrap());
    let design = data.dense();
    for loss in [Loss::Squared, Loss::Logistic] {
        let model = data.model(&design, loss).penalty(&lasso).unwrap();
        let (path, _) = Solver::new(1.0).choose_lambda(&model, Validation::LeaveOneOut).unwrap();
        let (best, sparsest) = (path.best(), path.sparsest().unwrap());
        let refitted = Solver::new(best.lambda()).validate(&model, Validation::Folds(150)).unwrap().0.best();
        assert_eq!((best.estimate(), refitted.estimate()), (Estimate::ExactLeverages, Estimate::Folds(150)));
        assert!(
            (best.held_out().loss() / refitted.held_out().loss() - 1.0).abs() < 0.03,
            "{best:?} {refitted:?}"
        );
        assert!(best.held_out().loss() < 0.9 * path.constant().loss() && path.points().last() != Some(&best));
        assert!(sparsest.lambda() > best.lambda() && sparsest.nonzeros() < best.nonzeros());
    }
    let case = Case::new(3);
    let design = case.data.dense();
    let (path, _) = Solver::new(1.0)
        .choose_lambda(&case.plain(&design).penalty(&lasso).unwrap(), Validation::LeaveOneOut)
        .unwrap();
    assert_eq!((case.loss, path.best().estimate()), (Loss::Multinomial, Estimate::Folds(5)));
}

#[test]
fn a_column_with_one_entry_does_not_blow_leave_one_out_up() {
    let (mut data, lasso) = (Data::new(100, 5, 2), ElasticNet::new(1.0).unwrap());
    data.entries.chunks_mut(5).enumerate().for_each(|(index, row)| row[4] = f64::from(index == 7));
    data.targets[7] = 4.0;
    let design = data.dense();
    let model = data.model(&design, Loss::Squared).penalty(&lasso).unwrap();
    assert!(Solver::new(0.005).fit(&model).unwrap().theta()[4] > 1.0);
    let [estimated, refitted] = [Validation::LeaveOneOut, Validation::Folds(100)]
        .map(|way| Solver::new(0.005).validate(&model, way).unwrap().0.best());
    assert_eq!(estimated.estimate(), Estimate::ExactLeverages);
    assert!(
        (estimated.held_out().loss() / refitted.held_out().loss() - 1.0).abs() < 0.01,
        "{estimated:?} {refitted:?}"
    );
}

#[test]
fn what_cannot_be_served_is_refused() {
    let (data, lasso) = (Data::new(20, 3, 1), ElasticNet::new(1.0).unwrap());
    assert!([-0.1, 1.1, f64::NAN].into_iter().all(|ratio| ElasticNet::new(ratio).is_err()));
    assert!(
        [-1.0, f64::NAN, f64::INFINITY]
            .into_iter()
            .all(|factor| lasso.clone().factors(vec![factor]).is_err())
    );
    assert!(
        [[1.0, 0.0], [f64::NAN, 1.0], [f64::INFINITY; 2]]
            .into_iter()
            .all(|ends| lasso.clone().bounds(vec![ends]).is_err())
    );
    let design = data.dense();
    assert!(
        data.model(&design, Loss::Squared).penalty(&lasso.clone().factors(vec![1.0; 2]).unwrap()).is_err()
    );
    let model = data.model(&design, Loss::Squared).penalty(&lasso).unwrap();
    assert!(
        Solver::new(0.1).method(Method::Averaged).fit(&model).unwrap_err().to_string().contains("averaged")
    );
    let solutions = Solver::new(0.1).fit_all(&model).unwrap();
    assert!(
        Solver::new(0.1)
            .infer(&model, &solutions, &Inquiry::new().errors(Errors::Model))
            .unwrap_err()
            .to_string()
            .contains("L1")
    );
}

/// Whether the first rise is sure depends on where the values of λ fall, so this takes several draws.
#[test]
fn a_sure_rise_ends_a_search_and_no_smaller_lambda_is_better() {
    let lasso = ElasticNet::new(1.0).unwrap();
    let rises = Vec::from_iter((0..6).map(|seed| {
        let (entries, noise) = (normals(1200 * 900, seed), normals(1200, seed + 6));
        let target = |(row, noise): (&[f64], f64)| row[..30].iter().sum::<f64>() + 4.0 * noise;
        let data = Data { targets: entries.chunks(900).zip(noise).map(target).collect(), entries, dim: 900 };
        let design = data.dense();
        let model = data.model(&design, Loss::Squared).penalty(&lasso).unwrap();
        let (path, _) = Solver::new(1.0).choose_lambda(&model, Validation::LeaveOneOut).unwrap();
        let (points, best) = (path.points(), path.best());
        let below = Solver::new(0.7 * points[points.len() - 1].lambda());
        let (below, _) = below.validate(&model, Validation::LeaveOneOut).unwrap();
        assert!(below.best().held_out().loss() > best.held_out().loss(), "seed {seed}");
        points.iter().filter(|own| own.lambda() < best.lambda()).count()
    }));
    assert!(rises.contains(&1), "{rises:?}");
}
