use pastur_kernel::solve::{Bounds, Evaluation, Objective, Status, Stop};
use pastur_kernel::{Band, Dense, Diagonal, Error, Hessian, Oracle, ReducedCholesky, Scalar, Seed, Sizing};
use proptest::prelude::*;

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Plain,
    Sketch,
    Factor,
    Reduced,
}

#[derive(Clone, Copy, Debug)]
struct Case {
    band: Band,
    lambda: f64,
    /// Of the box, beside a right side of about 1.
    width: f64,
    way: Way,
    seed: u64,
}

fn cases(least: f64) -> impl Strategy<Value = Case> {
    let ways = prop::sample::select(&[Way::Plain, Way::Sketch, Way::Factor, Way::Reduced][..]);
    (1_usize..24, 0_usize..40, least..0.0, -2.0..2.0, ways, any::<u64>()).prop_map(
        |(dim, width, lambda, box_width, way, seed)| Case {
            band: Band::new(dim, width),
            lambda: 10_f64.powf(lambda),
            width: 10_f64.powf(box_width),
            way,
            seed,
        },
    )
}

/// Two-sided, one-sided, fixed and free variables, and some whose bounds leave out zero.
fn limits(dim: usize, width: f64, seed: u64) -> [Vec<f64>; 2] {
    let kinds = [
        [-1.0, 1.0],
        [-1.0, 1.0],
        [0.0, f64::INFINITY],
        [f64::NEG_INFINITY, 0.5],
        [0.25, 0.25],
        [0.5, 2.0],
        [f64::NEG_INFINITY, f64::INFINITY],
    ];
    [0, 1].map(|side| {
        (0..dim as u64).map(|k| width * kinds[Seed::new(seed).child(k).value() as usize % 7][side]).collect()
    })
}

/// By the textbook's active set method, one variable at a time, with Gauss-Jordan solves.
fn optimum(matrix: &[Vec<f64>], right: &[f64], [lower, upper]: &[Vec<f64>; 2]) -> Vec<f64> {
    let all = 0..right.len();
    let mut x = Vec::from_iter(all.clone().map(|k| 0_f64.clamp(lower[k], upper[k])));
    let mut is_free = Vec::from_iter(all.clone().map(|k| lower[k] < x[k] && x[k] < upper[k]));
    loop {
        let slope = |x: &[f64], k: usize| dot(&matrix[k], x) - right[k];
        let face = Vec::from_iter(all.clone().map(|i| {
            Vec::from_iter(
                all.clone().map(|j| if is_free[i] && is_free[j] { matrix[i][j] } else { f64::from(i == j) }),
            )
        }));
        let step =
            solve(&face, 0.0, &Vec::from_iter(all.clone().map(|k| -slope(&x, k) * f64::from(is_free[k]))));
        let end = |k: usize| if step[k] > 0.0 { upper[k] } else { lower[k] };
        let first = all
            .clone()
            .filter(|&k| step[k] != 0.0)
            .map(|k| ((end(k) - x[k]) / step[k], k))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|first| first.0 < 1.0);
        all.clone().for_each(|k| x[k] += first.map_or(1.0, |first| first.0) * step[k]);
        if let Some((_, k)) = first {
            (x[k], is_free[k]) = (end(k), false);
        } else if let Some(k) = all
            .clone()
            .find(|&k| !is_free[k] && if slope(&x, k) > 0.0 { x[k] > lower[k] } else { x[k] < upper[k] })
        {
            is_free[k] = true;
        } else {
            return x;
        }
    }
}

/// Solves for three right sides, each from the last solution, and checks each call. Returns how they ended, and the products.
fn run<T: Scalar>(
    Case { band, lambda, width, way, seed }: Case,
    tolerance: f64,
    budget: usize,
) -> ([Status; 3], usize) {
    let (dim, hessian) = (band.dim(), Counted::<T>::new(&banded(band.dim(), band.bandwidth(), 1e4, seed)));
    let (limits, matrix, mut solver) = (
        limits(dim, width, seed).map(|side| rounded::<T>(&side)),
        packed(&hessian.entries, band),
        solver(dim, dim / 2 + 1),
    );
    let (mut factor, mut reduced) = (
        factored(&hessian.entries, band, lambda),
        ReducedCholesky::new(garbage(band.reduced_scalars()), &matrix, lambda).unwrap(),
    );
    if way == Way::Sketch {
        solver.prepare(&matrix, Sizing::Largest, Seed::new(seed)).unwrap();
    }
    let mut rows = Vec::from_iter(hessian.entries.chunks(dim).map(widened));
    (0..dim).for_each(|k| rows[k][k] += lambda);
    // In `f32` the wide products of a stored matrix are needed. In `f64` the products are counted.
    let own: &dyn Hessian<T> = if T::EPSILON == f64::EPSILON { &hessian } else { &matrix };
    let (bounds, mut x, mut products) =
        (Bounds::new(&limits[0], &limits[1]).unwrap(), rounded::<T>(&normals(dim, 9)), 0);
    let statuses = [1, 2, 3].map(|round| {
        let right = rounded::<T>(&normals(dim, seed ^ round));
        let best = optimum(&rows, &widened(&right), &limits.each_ref().map(|side| widened(side)));
        for _ in 0..5000 {
            let call = match way {
                Way::Factor => solver.within(bounds).with(&mut factor),
                Way::Reduced => solver.within(bounds).with(&mut reduced),
                _ => solver.within(bounds),
            };
            let outcome =
                call.solve(own, lambda, &right, &mut x, Stop::relative(tolerance).budget(budget)).unwrap();
            let moved = Vec::from_iter(widened(&x).iter().zip(&best).map(|(x, best)| x - best));
            let gap: f64 = (0..dim)
                .map(|k| moved[k] * (dot(&rows[k], &best) - right[k].to_f64() + 0.5 * dot(&rows[k], &moved)))
                .sum();
            assert!((0..dim).all(|k| limits[0][k] <= x[k] && x[k] <= limits[1][k]));
            assert!(gap <= outcome.gap_bound() + 1e-20 * outcome.objective().abs(), "{gap:e} {outcome:?}");
            assert!(
                outcome.products() <= budget
                    && (T::EPSILON > f64::EPSILON || outcome.products() == hessian.calls.take())
            );
            products += outcome.products();
            if outcome.status() != Status::BudgetSpent {
                return outcome.status();
            }
        }
        panic!("it never ended")
    });
    (statuses, products)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_way_converges_at_any_budget(single in cases(-2.0), double in cases(-6.0), budget in prop::sample::select(&[2, 3, 7, 10_000][..])) {
        prop_assert_eq!(run::<f32>(single, 1e-4, budget).0, [Status::Converged; 3]);
        prop_assert_eq!(run::<f64>(double, 1e-9, budget).0, [Status::Converged; 3]);
    }

    /// A tolerance of zero runs on to where the computed gradient is all rounding.
    #[test]
    fn the_bound_in_f32_is_never_too_small(case in cases(-5.0), budget in 2_usize..30) {
        run::<f32>(case, 0.0, budget);
    }
}

#[test]
fn each_preconditioner_that_follows_the_active_set_saves_products() {
    let case = |way: Way, seed: u64| Case { band: Band::dense(40), lambda: 1e-3, width: 20.0, way, seed };
    let [plain, sketch, reduced] = [Way::Plain, Way::Sketch, Way::Reduced]
        .map(|way| (0..5).map(|seed| run::<f64>(case(way, seed), 1e-8, 10_000).1).sum::<usize>());
    assert!(3 * sketch < 2 * plain && 8 * reduced < plain, "{plain} {sketch} {reduced}");
}

/// Σ e^θₖ − aₖθₖ, which refuses to be evaluated outside the bounds.
struct Exponential([f64; 3]);

impl Objective<f64> for Exponential {
    fn dim(&self) -> usize {
        3
    }

    fn evaluate(&mut self, theta: &[f64], gradient: &mut [f64]) -> Evaluation {
        assert!(theta.iter().all(|theta| (-1.0..=2.0).contains(theta)));
        (0..3).for_each(|k| gradient[k] = theta[k].exp() - self.0[k]);
        Evaluation { value: (0..3).map(|k| theta[k].exp() - self.0[k] * theta[k]).sum(), error: 1e-13 }
    }

    fn hessian(&mut self, theta: &[f64]) -> impl Hessian<f64> {
        Oracle::new(3, move |v: &[f64], out: &mut [f64]| (0..3).for_each(|k| out[k] = theta[k].exp() * v[k]))
    }
}

#[test]
fn newtons_method_reaches_a_closed_form_and_never_leaves_the_bounds() {
    let (mut objective, mut theta) = (Exponential([-5.0, 1_f64.exp() + 1.0, 100.0]), [9.0, -9.0, 0.0]);
    let bounds = Bounds::new(&[-1.0; 3], &[2.0; 3]).unwrap();
    let outcome =
        solver(3, 0).within(bounds).minimize(&mut objective, 1.0, &mut theta, Stop::absolute(1e-20)).unwrap();
    assert_eq!((outcome.status(), theta[0], theta[2]), (Status::Converged, -1.0, 2.0));
    assert_close(theta[1], 1.0, 1e-9);
}

#[test]
fn a_variable_just_short_of_its_bound_does_not_jam_the_solve() {
    let (hessian, mut x) = (Dense::new(&[1.0, -0.999, -0.999, 1.0], 2).unwrap(), [1.0 - 1e-13, 0.0]);
    let bounds = Bounds::new(&[-9.0; 2], &[1.0, 1e4]).unwrap();
    let outcome = solver(2, 0)
        .within(bounds)
        .solve(&hessian, 1e-9, &[3.0, -0.5], &mut x, Stop::relative(1e-9))
        .unwrap();
    assert!(outcome.status() == Status::Converged && outcome.products() < 60, "{outcome:?}");
    assert_all_close(&x, &[1.0, 0.499], 1e-8);
}

#[test]
fn bad_bounds_are_refused() {
    for [lower, upper] in
        [[1.0, 0.0], [f32::NAN, 1.0], [0.0, f32::NAN], [f32::INFINITY; 2], [f32::NEG_INFINITY; 2]]
    {
        assert!(matches!(Bounds::new(&[lower], &[upper]), Err(Error::OutOfRange(_))));
    }
    assert!(matches!(Bounds::new(&[0.0], &[1.0; 2]), Err(Error::Length { .. })));
    let (hessian, bounds, mut x) =
        (Diagonal::new(&[1.0; 2]).unwrap(), Bounds::new(&[0.0], &[1.0]).unwrap(), [5.0; 2]);
    let result = solver(2, 0).within(bounds).solve(&hessian, 1.0, &[1.0; 2], &mut x, Stop::relative(1e-6));
    assert!(matches!(result, Err(Error::Length { .. })) && x == [5.0; 2]);
}
