//! What the workers get, gradients and Hessian products, against finite differences. The public API does not
//! reach these.

use pastur_kernel::{DefaultGenerator, Gaussian, Seed, Sketch};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Rounds;
use crate::algebra::{Systems, axpy, dot};
use crate::driver::Point;
use crate::problems::linear::Data;
use crate::problems::linear::multinomial::{Multinomial, project};
use crate::problems::linear::separable::{Separable, Shifted};
use crate::{Design, Group, LinearModel, Loss};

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
fn check<'a, P: Rounds<'a>>(problem: &P, point: &Point<P::State>, vector: &[f64]) -> Vec<f64> {
    // The intercepts follow θ so as to leave their own gradient unchanged, which is how they are eliminated.
    let mut along = problem.complete(point, vector.to_vec());
    axpy(&mut along, -1.0, &problem.complete(point, vec![0.0; vector.len()]));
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
    for size in [0, vector.len()] {
        let mut product = vec![0.0; vector.len()];
        problem.for_size(problem.hessian(point).unwrap(), point, size).unwrap().apply(vector, &mut product);
        assert_near(&product, &expected);
    }
    expected
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn derivatives_match_finite_differences(
        (rows, dim, seed) in (8_usize..40, 1_usize..20, any::<u64>().prop_map(Seed::new)),
        loss in prop::sample::select(Loss::ALL),
        (intercept, is_sparse) in any::<(bool, bool)>(),
    ) {
        let entries: Vec<f64> = normals(rows * dim, seed.child(0)).iter().map(|x| x.max(0.0)).collect();
        let design = if is_sparse {
            let kept = || (0..rows * dim).filter(|&k| entries[k] != 0.0);
            let starts: Vec<usize> = (0..=rows).map(|row| kept().filter(|&k| k < row * dim).count()).collect();
            let (indices, values): (Vec<u32>, Vec<f64>) = kept().map(|k| ((k % dim) as u32, entries[k])).unzip();
            Design::sparse(starts, indices, values, dim)?
        } else {
            Design::dense(&entries[..], dim)?
        };
        let target = |row: usize| match loss {
            Loss::Multinomial => (row % 4) as f64,
            Loss::Poisson => (row % 5) as f64,
            _ => if row.is_multiple_of(2) { 1.0 } else { -1.0 },
        };
        let targets: Vec<f64> = (0..rows).map(target).collect();
        let weights: Vec<f64> = (1..=rows).map(|row| (row % 3) as f64).collect();
        let model = LinearModel::new(&design, &targets, loss)?.weights(&weights)?.intercept(intercept);
        let (data, scores) = (Data::new(&model, LAMBDA, Group::default())?, model.scores());

        let position: Vec<f64> = normals(scores * (dim + 1), seed.child(1)).iter().map(|x| 0.3 * x).collect();
        let mut vector = normals(scores * dim, seed.child(2));
        if let Some(pointwise) = loss.pointwise() {
            // The hinge has no second derivative where a margin is 1.
            let margins = design.multiply(&position[..dim])?;
            prop_assume!(margins.iter().all(|z| ((z + position[dim]).abs() - 1.0).abs() > 1e3 * STEP));
            let problem = Separable::new(data, pointwise, Group::default())?;
            let point = problem.point_at(0, &position)?;
            let mut expected = check(&problem, &point, &vector);
            axpy(&mut expected, LAMBDA, &vector);
            for count in [1, 2, 7] {
                let (mut system, which) = (Shifted::new(&problem, vec![&point.state; count], true), Vec::from_iter(0..count));
                system.multiply(&which, &vec![&vector[..]; count])?.iter().for_each(|product| assert_near(product, &expected));
            }
        } else {
            let problem = Multinomial::new(data, Group::default())?;
            project(&mut vector, dim);
            check(&problem, &problem.point_at(0, &problem.start(Some(position)))?, &vector);
        }
    }
}
