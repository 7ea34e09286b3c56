//! What the workers get, gradients and Hessian products, against finite differences. The public API does not
//! magnitudes these.

use pastur_kernel::{DefaultGenerator, Gaussian, Seed, Sketch};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Rounds;
use crate::algebra::{Systems, axpy, dot};
use crate::driver::Point;
use crate::problems::linear::{Linear, Products, State};
use crate::{Design, Group, LineSearch, LinearModel, Loss, LossFunction};

const LAMBDA: f64 = 0.3;
const STEP: f64 = 1e-6;

fn normals(count: usize, seed: Seed) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Gaussian.fill_row(&mut seed.generator::<DefaultGenerator>(), 1, &mut values);
    values
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-6 * (1.0 + b.abs())),
        "{found:?} {expected:?}"
    );
}

/// Checks the gradient and both forms of the workers' Hessian, and returns Hv.
fn check(problem: &Linear, point: &Point<State>, vector: &[f64]) -> Vec<f64> {
    // The intercepts follow θ so as to leave their own gradient unchanged, which is how they are eliminated.
    let mut along = problem.complete(point, vector.to_vec(), LineSearch::Backtracking);
    axpy(&mut along, -1.0, &problem.complete(point, vec![0.0; vector.len()], LineSearch::Backtracking));
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        let mut moved = point.position.clone();
        axpy(&mut moved, step, &along);
        problem.point_at(0, &moved).unwrap()
    });
    assert_near(&[dot(&point.gradient, &along)], &[(ahead.value - behind.value) / (2.0 * STEP)]);

    let mut expected: Vec<f64> =
        ahead.gradient.iter().zip(&behind.gradient).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
    axpy(&mut expected, -LAMBDA, vector);
    let of_intercepts = expected.split_off(vector.len());
    assert_near(&of_intercepts, &vec![0.0; of_intercepts.len()]);
    for hessian in [problem.hessian(point).unwrap(), problem.for_size(point, vector.len()).unwrap().unwrap()]
    {
        let mut product = vec![0.0; vector.len()];
        hessian.apply(vector, &mut product);
        assert_near(&product, &expected);
    }
    expected
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn derivatives_match_finite_differences(
        (rows, dim, seed) in (8_usize..40, 1_usize..20, any::<u64>().prop_map(Seed::new)),
        (name, parameter) in prop::sample::select(Loss::NAMES),
        (intercept, is_sparse) in any::<(bool, bool)>(),
    ) {
        let loss = LossFunction::named(name, parameter.map(|_| 1.3))?;
        let entries: Vec<f64> = normals(rows * dim, seed.child(0)).iter().map(|x| x.max(0.0)).collect();
        let design = if is_sparse {
            let kept = || (0..rows * dim).filter(|&k| entries[k] != 0.0);
            let starts: Vec<usize> = (0..=rows).map(|row| kept().filter(|&k| k < row * dim).count()).collect();
            let (indices, values): (Vec<u32>, Vec<f64>) = kept().map(|k| ((k % dim) as u32, entries[k])).unzip();
            Design::sparse(starts, indices, values, dim)?
        } else {
            Design::dense(&entries[..], dim)?
        };
        let target = |row: usize| match loss.loss() {
            Loss::Multinomial => (row % 4) as f64,
            _ if loss.is_classifier() => if row.is_multiple_of(2) { 1.0 } else { -1.0 },
            _ => (row % 5) as f64 + f64::from(loss == Loss::Gamma),
        };
        let targets: Vec<f64> = (0..rows).map(target).collect();
        let weights: Vec<f64> = (1..=rows).map(|row| (row % 3) as f64).collect();
        let model = LinearModel::new(&design, &targets, loss)?.weights(&weights)?.intercept(intercept);
        let (problem, scores) = (Linear::new(&model, LAMBDA, Group::default())?, model.scores());

        let position: Vec<f64> = normals(scores * (dim + 1), seed.child(1)).iter().map(|x| 0.3 * x).collect();
        let point = problem.point_at(0, &problem.start(0, Some(position)))?;
        // A kink has no second derivative.
        let jump = |z: f64, y: f64| [-1e3, 1e3].map(|far| loss.marginal().expand(z + far * STEP, y).curvature == 0.0);
        let rows = design.multiply(&point.position[..dim])?.into_iter().zip(&targets);
        prop_assume!(rows.map(|(z, &y)| jump(z + point.position[dim], y)).all(|[below, above]| below == above));
        prop_assume!(point.state.hessian.size(&[0]).total > 0.0);

        let mut vector = normals(scores * dim, seed.child(2));
        problem.data.project(&mut vector);
        let mut expected = check(&problem, &point, &vector);
        axpy(&mut expected, LAMBDA, &vector);
        for count in [1, 2, 7] {
            let mut system = Products::new(&problem.data, problem.group, vec![&point.state.hessian; count]);
            let products = system.multiply(&Vec::from_iter(0..count), &vec![&vector[..]; count])?;
            products.iter().for_each(|product| assert_near(product, &expected));
        }
    }
}
