use pastur_kernel::linalg::View;
use pastur_kernel::solve::{LeastSquares, Objective, Softmax, Status, Stop};
use pastur_kernel::{Error, Hessian};
use proptest::prelude::*;

use crate::support::*;

/// Rows that `f32` holds exactly, at this scale and distance from zero.
#[derive(Clone, Debug)]
struct Data {
    rows: Vec<f64>,
    dim: usize,
    scale: f64,
    seed: u64,
}

fn data() -> impl Strategy<Value = Data> {
    (1_usize..70, 1_usize..20, -3..4, prop::sample::select(&[0.0, 3.0, 100.0][..]), any::<u64>()).prop_map(
        |(count, dim, exponent, offset, seed)| {
            let scale = 10_f64.powi(exponent);
            Data {
                rows: normals(count * dim, seed)
                    .iter()
                    .map(|x| f64::from(((x + offset) * scale) as f32))
                    .collect(),
                dim,
                scale,
                seed,
            }
        },
    )
}

impl Data {
    fn count(&self) -> usize {
        self.rows.len() / self.dim
    }

    fn view<T: pastur_kernel::Scalar>(&self) -> View<'static, T> {
        View::new(rounded(&self.rows).leak(), self.count(), self.dim)
    }

    fn labels(&self) -> Vec<u8> {
        (0..self.count() as u64)
            .map(|k| (pastur_kernel::Seed::new(self.seed).child(k).value() % 3) as u8)
            .collect()
    }

    fn weights(&self, length: usize, size: f64) -> Vec<f32> {
        normals(length, self.seed ^ 3).iter().map(|x| (size * x / self.scale) as f32).collect()
    }
}

fn distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt()
}

/// The value and the gradient in θ from the definition, for scores that are linear in θ.
fn softmax_by_definition(
    data: &Data,
    scores: impl Fn(&[f64], &[f64]) -> Vec<f64>,
    theta: &[f64],
) -> (f64, Vec<f64>) {
    let (mut value, mut gradient, count) = (0.0, vec![0.0; theta.len()], data.count() as f64);
    for (row, label) in data.rows.chunks(data.dim).zip(data.labels()) {
        let z = scores(row, theta);
        let top = z.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = z.iter().map(|z| (z - top).exp()).sum();
        value += (total.ln() + top - z[usize::from(label)]) / count;
        for (place, entry) in gradient.iter_mut().enumerate() {
            let unit = scores(row, &Vec::from_iter((0..theta.len()).map(|k| f64::from(k == place))));
            *entry += (0..3)
                .map(|k| ((z[k] - top).exp() / total - f64::from(k == usize::from(label))) * unit[k])
                .sum::<f64>()
                / count;
        }
    }
    (value, gradient)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, ..seeded() })]

    #[test]
    fn least_squares_solves_the_normal_equations_with_a_free_intercept(data in data()) {
        let (dim, count, lambda) = (data.dim, data.count() as f64, 0.1 * data.scale * data.scale);
        let targets = Vec::from_iter(normals(data.count(), data.seed ^ 1).iter().map(|y| f64::from((y + 7.0) as f32)));
        let rows = Vec::from_iter(data.rows.chunks(dim).map(|row| [row, &[1.0]].concat()));
        let moment = |i: usize, j: usize| rows.iter().map(|row| 2.0 * row[i] * row[j] / count).sum::<f64>() + if i == j && i < dim { lambda } else { 0.0 };
        let matrix = Vec::from_iter((0..=dim).map(|i| Vec::from_iter((0..=dim).map(|j| moment(i, j)))));
        let best = solve(&matrix, 0.0, &Vec::from_iter((0..=dim).map(|i| rows.iter().zip(&targets).map(|(row, y)| 2.0 * row[i] * y / count).sum())));

        let (mut objective, mut theta) = (LeastSquares::new(data.view(), &targets, garbage(2 * dim)).unwrap(), vec![0.0; dim]);
        prop_assert_eq!(solver(dim, 0).minimize(&mut objective, lambda, &mut theta, Stop::absolute(1e-20)).unwrap().status(), Status::Converged);
        prop_assert!(distance(&theta, &best[..dim]) * data.scale < 1e-7 && (objective.intercept(&theta).unwrap() - best[dim]).abs() < 1e-5);

        let (narrow, mut theta) = (rounded::<f32>(&targets), vec![0.0; dim]);
        let mut single = LeastSquares::new(data.view(), &narrow, garbage(2 * dim)).unwrap();
        prop_assert_eq!(solver(dim, 0).minimize(&mut single, lambda, &mut theta, Stop::absolute(1e-6)).unwrap().status(), Status::Converged);
        for theta in [theta, data.weights(dim, 1.0)] {
            let (mut found, mut exact) = (vec![0.0; dim], vec![0.0; dim]);
            let (own, other) = (single.evaluate(&theta, &mut found), objective.evaluate(&widened(&theta), &mut exact));
            prop_assert!(distance(&widened(&found), &exact) <= own.error + other.error);
        }
    }

    #[test]
    fn the_softmax_has_the_gradient_of_its_definition_within_its_error(data in data(), size in prop::sample::select(&[0.0, 0.3, 3.0, 1e3][..])) {
        let (dim, labels) = (data.dim, data.labels());
        let mut objective = Softmax::new(data.view::<f32>(), &labels, 3, garbage(Softmax::scratch(data.count(), dim, 3))).unwrap();
        // The intercepts are linear in θ, and at a unit vector they are exact.
        let unit = |place: usize| Vec::from_iter((0..3 * dim + 3).map(|k| f32::from(k == place)));
        let slopes = [0, 1, 2].map(|class| Vec::from_iter((0..3 * dim + 3).map(|place| f64::from(objective.intercept(&unit(place), class).unwrap()))));
        let scores = |row: &[f64], theta: &[f64]| Vec::from_iter((0..3).map(|k| dot(row, &theta[k * dim..]) + dot(&slopes[k], theta)));
        let (mut theta, mut found) = (data.weights(3 * dim + 3, size), vec![0.0; 3 * dim + 3]);
        for _ in 0..2 {
            let (own, (value, exact)) = (objective.evaluate(&theta, &mut found), softmax_by_definition(&data, scores, &widened(&theta)));
            prop_assert!(distance(&widened(&found), &exact) <= own.error + 1e-12 * data.scale && (own.value - value).abs() <= 1e-5 * (1.0 + value));
            let outcome = solver(theta.len(), 0).minimize(&mut objective, 0.1 * data.scale * data.scale, &mut theta, Stop::absolute(1e-5)).unwrap();
            prop_assert!(outcome.status() == Status::Converged || data.count() == 1, "{outcome:?}");
        }
    }

    #[test]
    fn the_softmax_has_the_hessian_of_its_gradient_wherever_it_was_last_evaluated(data in data()) {
        let (length, labels) = (3 * data.dim + 3, data.labels());
        prop_assume!(data.count() > 1);
        let mut objective = Softmax::new(data.view::<f64>(), &labels, 3, garbage(Softmax::scratch(data.count(), data.dim, 3))).unwrap();
        let (theta, along, mut product) = (widened(&data.weights(length, 0.3)), normals(length, 1), vec![0.0; length]);
        let [ahead, behind] = [1e-5, -1e-5].map(|step| {
            let mut gradient = vec![0.0; length];
            objective.evaluate(&Vec::from_iter(theta.iter().zip(&along).map(|(t, v)| t + step * v / data.scale)), &mut gradient);
            gradient
        });
        objective.hessian(&theta).apply(&along, &mut product);
        assert_all_close(&product, &Vec::from_iter(ahead.iter().zip(behind).map(|(a, b)| (a - b) * data.scale / 2e-5)), 1e-6);
    }
}

#[test]
fn bad_input_is_refused() {
    let softmax = |rows: &[f32], labels: &[u8], classes: usize, scratch: usize| {
        Softmax::new(View::new(rows, 2, 1), labels, classes, garbage(scratch)).map(drop)
    };
    assert_eq!(softmax(&[1.0, 2.0], &[0, 1], 2, 8), Ok(()));
    for result in [
        softmax(&[1.0, 2.0], &[0, 2], 2, 8),
        softmax(&[1.0, 2.0], &[0, 0], 1, 5),
        softmax(&[1.0], &[0, 1], 2, 8),
    ] {
        assert!(matches!(result, Err(Error::OutOfRange(_))));
    }
    assert!(
        [softmax(&[1.0, 2.0], &[0], 2, 8), softmax(&[1.0, 2.0], &[0, 1], 2, 7)]
            .iter()
            .all(|result| matches!(result, Err(Error::Length { .. })))
    );
    assert!(
        [[1.0, f32::NAN], [3e38, -3e38]]
            .iter()
            .all(|rows| matches!(softmax(rows, &[0, 1], 2, 8), Err(Error::NotFinite(_))))
    );
    let squares = |count: usize, targets: &[f32]| {
        LeastSquares::new(View::new(&[1.0, 2.0], count, 1), targets, garbage(2)).map(drop)
    };
    assert!(
        squares(2, &[1.0; 2]).is_ok()
            && squares(2, &[1.0]).is_err()
            && squares(0, &[]).is_err()
            && squares(2, &[f32::NAN; 2]).is_err()
    );
}

#[test]
fn a_warm_up_comes_near_the_optimum_from_sorted_rows_at_any_scale() {
    for scale in [1e-3, 1.0, 1e3] {
        let labels = Vec::from_iter((0..300).map(|row| (row / 100) as u8));
        let rows = Vec::from_iter(
            normals(1200, 1)
                .iter()
                .enumerate()
                .map(|(at, x)| (scale * (x + 50.0 + 2.0 * f64::from(at % 4 == at / 400))) as f32),
        );
        let mut objective =
            Softmax::new(View::new(&rows, 300, 4), &labels, 3, garbage(Softmax::scratch(300, 4, 3))).unwrap();
        let (lambda, mut theta) = (0.01 * scale * scale, [0.0; 15]);
        objective.warm_up(lambda, &mut theta, 5).unwrap();
        let [warm, best] = [1e9, 1e-5].map(|gap| {
            solver(15, 0)
                .minimize(&mut objective, lambda, &mut theta, Stop::absolute(gap))
                .unwrap()
                .objective()
        });
        assert!(warm < 1.03 * best && best < 0.5 * 3_f64.ln(), "{warm} {best}");
        assert!(
            objective.warm_up(0.0, &mut theta, 1).is_err()
                && objective.warm_up(1.0, &mut theta[1..], 1).is_err()
        );
    }
}
