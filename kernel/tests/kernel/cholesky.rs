use pastur_kernel::solve::{Status, Stop};
use pastur_kernel::{Band, Cholesky, Dense, Error, Hessian, Preconditioner, ReducedCholesky, Symmetric};
use proptest::prelude::*;

use crate::support::*;

const STOP: Stop = Stop::relative(1e-6);

fn bands() -> impl Strategy<Value = (Band, u64)> {
    (1_usize..24, 0_usize..30, any::<u64>()).prop_map(|(dim, width, seed)| (Band::new(dim, width), seed))
}

fn rows(entries: &[f64]) -> Vec<Vec<f64>> {
    entries.chunks(entries.len().isqrt()).map(<[f64]>::to_vec).collect()
}

fn solved(factor: &mut impl Preconditioner<f64>, right: &[f64]) -> Vec<f64> {
    let mut vector = right.to_vec();
    factor.apply(&mut vector);
    vector
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_band_multiplies_and_solves_as_its_matrix_does((band, seed) in bands()) {
        let (dim, entries) = (band.dim(), banded(band.dim(), band.bandwidth(), 100.0, seed));
        let (right, dense, mut product) = (normals(dim, seed ^ 1), Dense::new(&entries, dim).unwrap(), vec![f64::NAN; dim]);
        let matrix = Symmetric::from_products(garbage(band.entries()), band, &dense, garbage(2 * dim)).unwrap();
        matrix.apply(&right, &mut product);
        assert_all_close(&product, &Vec::from_iter(entries.chunks(dim).map(|row| dot(row, &right))), 1e-12);

        let (mut factor, expected) = (factored(&entries, band, 0.01), solve(&rows(&entries), 0.01, &right));
        assert_all_close(&solved(&mut factor, &right), &expected, 1e-10);
        assert_close(factor.quadratic_form(&right, garbage(dim)).unwrap(), dot(&right, &expected), 1e-10);
        let other = Cholesky::from_products(garbage(band.factor_scalars()), band, &dense, 0.01, garbage(2 * dim)).unwrap();
        prop_assert_eq!(other.as_slice(), factor.as_slice());
    }

    #[test]
    fn an_update_and_its_reverse_give_the_factors_of_their_matrices((band, seed) in bands(), first in 0_usize..24) {
        let (dim, entries) = (band.dim(), banded(band.dim(), band.bandwidth(), 100.0, seed));
        let span = first % dim..=first % dim + band.bandwidth();
        let vector = Vec::from_iter(normals(dim, seed ^ 2).iter().zip(0..).map(|(x, k)| x * f64::from(span.contains(&k))));
        let (mut matrix, mut factor, right) = (packed(&entries, band), factored(&entries, band, 0.1), normals(dim, seed ^ 1));
        for (weight, total) in [(3.0, 3.0), (-3.0, 0.0)] {
            matrix.update(weight, &vector).unwrap();
            factor.update(weight, &vector, garbage(dim)).unwrap();
            let sum = Vec::from_iter((0..dim * dim).map(|at| entries[at] + total * vector[at / dim] * vector[at % dim]));
            assert_all_close(matrix.as_slice(), packed(&sum, band).as_slice(), 1e-9);
            assert_all_close(&solved(&mut factor, &right), &solve(&rows(&sum), 0.1, &right), 1e-9);
            assert_close(factor.trace(), sum.iter().step_by(dim + 1).sum(), 1e-8);
        }
    }

    #[test]
    fn a_reduced_factor_is_that_of_the_free_variables((band, seed) in bands(), flips in prop::collection::vec(prop::collection::vec(0_usize..24, 0..6), 12)) {
        let (dim, entries) = (band.dim(), banded(band.dim(), band.bandwidth(), 100.0, seed));
        let (matrix, mut is_held) = (packed(&entries, band), vec![false; dim]);
        let mut factor = ReducedCholesky::new(garbage(band.reduced_scalars()), &matrix, 0.01).unwrap();
        for flips in flips {
            flips.iter().for_each(|flip| is_held[flip % dim] ^= true);
            prop_assert!(factor.restrict(&|index| is_held[index]));
            let reduced = Vec::from_iter((0..dim * dim).map(|at| entries[at] * f64::from(!is_held[at / dim] && !is_held[at % dim])));
            let right = Vec::from_iter(normals(dim, seed ^ 1).iter().zip(&is_held).map(|(b, &held)| b * f64::from(!held)));
            if is_held.contains(&false) {
                assert_all_close(&solved(&mut factor, &right), &solve(&rows(&reduced), 0.01, &right), 1e-9);
            }
        }
        // Without bounds it is whole again.
        let outcome = solver(dim, 0).with(&mut factor).solve(&matrix, 0.01, &normals(dim, 3), &mut vec![0.0; dim], STOP).unwrap();
        prop_assert_eq!((outcome.status(), outcome.products()), (Status::Converged, 2));
    }

    #[test]
    fn a_factor_of_another_matrix_or_lambda_only_costs_products((band, seed) in bands(), lambda in 0.01..1.0, is_same in any::<bool>(), budget in 2_usize..40) {
        let [own, other] = [seed, seed ^ 5].map(|seed| Counted::<f64>::new(&banded(band.dim(), band.bandwidth(), 100.0, seed)));
        let (mut factor, mut solver) = (factored(&other.entries, band, if is_same { lambda } else { 0.1 }), solver(band.dim(), 0));
        let (right, mut x) = (normals(band.dim(), 1), normals(band.dim(), 2));
        let has_converged = (0..1000).any(|_| {
            let outcome = solver.with(&mut factor).solve(&own, lambda, &right, &mut x, STOP.budget(budget)).unwrap();
            assert!(own.gap(lambda, &right, &x) <= outcome.gap_bound() && own.calls.take() == outcome.products() && outcome.products() <= budget);
            outcome.status() == Status::Converged
        });
        prop_assert!(has_converged);
    }
}

#[test]
fn an_exact_factor_in_flash_costs_one_product_for_each_right_side() {
    let (band, hessian) = (Band::new(60, 7), Counted::<f32>::new(&banded(60, 7, 100.0, 1)));
    let flash = factored(&hessian.entries, band, 1.0).as_slice().to_vec();
    let (mut factor, mut solver, mut x) =
        (Cholesky::from_slice(&flash[..]).unwrap(), solver(60, 0), [0.0; 60]);
    for frame in 0..5 {
        let right = rounded(&normals(60, frame));
        let outcome = solver.with(&mut factor).solve(&hessian, 1.0, &right, &mut x, STOP).unwrap();
        assert_eq!(
            (outcome.status(), hessian.calls.take()),
            (Status::Converged, if frame == 0 { 2 } else { 1 })
        );
        assert!(hessian.gap(1.0, &right, &x) <= outcome.gap_bound());
    }
}

#[test]
fn a_stream_stays_certified_while_its_hessian_grows() {
    let (band, mut sum) = (Band::dense(12), vec![0.0_f32; 144]);
    let (mut matrix, mut factor, mut solver) = (packed(&sum, band), factored(&sum, band, 1.0), solver(12, 0));
    let (mut right, mut x, mut products) = ([0.0_f32; 12], [0.0; 12], 0);
    for sample in 0..600 {
        // One sample is far larger than the others, in a direction that the solution does not show.
        let row = Vec::from_iter(
            normals(12, sample).iter().map(|&x| (if sample == 300 { 300.0 } else { 1.0 }) * x as f32),
        );
        let target = if sample == 300 { 0.0 } else { row[0] - row[1] };
        matrix.update(1.0, &row).unwrap();
        factor.update(1.0, &row, garbage(12)).unwrap();
        (0..144).for_each(|at| sum[at] += row[at / 12] * row[at % 12]);
        (0..12).for_each(|k| right[k] += target * row[k]);
        let outcome = solver.with(&mut factor).solve(&matrix, 1.0, &right, &mut x, STOP).unwrap();
        let gradient = Vec::from_iter((0..12).map(|i| {
            dot(&widened(&sum[12 * i..][..12]), &widened(&x)) + f64::from(x[i]) - f64::from(right[i])
        }));
        assert!(
            outcome.status() == Status::Converged && dot(&gradient, &gradient) / 2.0 <= outcome.gap_bound(),
            "{sample} {outcome:?}"
        );
        products += if sample < 300 { outcome.products() } else { 0 };
    }
    assert!(products < 340, "{products}");
}

#[test]
fn a_singular_matrix_has_a_factor_at_any_lambda() {
    let row = normals(30, 1);
    let entries = Vec::from_iter((0..900).map(|at| (row[at / 30] * row[at % 30]) as f32));
    for exponent in 0..20 {
        assert!(
            factored(&entries, Band::dense(30), 0.1_f64.powi(exponent))
                .as_slice()
                .iter()
                .all(|entry| entry.is_finite())
        );
    }
}

struct Jacobi(Vec<f64>);

impl Preconditioner<f64> for Jacobi {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn apply(&mut self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.0).for_each(|(entry, diagonal)| *entry /= diagonal);
    }
}

#[test]
fn a_preconditioner_of_the_callers_is_used_and_checked() {
    let diagonal = power_law(40, 3.0);
    let hessian = pastur_kernel::Diagonal::new(&diagonal).unwrap();
    let solve = |own: Vec<f64>| {
        solver(40, 0).with(&mut Jacobi(own)).solve(&hessian, 1e-9, &[1.0; 40], &mut [0.0; 40], STOP)
    };
    assert_eq!(solve(diagonal.iter().map(|h| h + 1e-9).collect()).unwrap().products(), 3);
    assert!(solve(vec![1.0; 40]).unwrap().products() > 30);
    assert!(matches!(solve(vec![1.0; 39]), Err(Error::Length { .. })));
    assert!(matches!(solve(vec![f64::NAN; 40]), Err(Error::NotFinite(_))));
    assert!(matches!(solve(vec![-1.0; 40]), Err(Error::OutOfRange(_))));
}

#[test]
fn bad_input_is_refused_and_leaves_the_factor() {
    let (band, entries) = (Band::new(3, 1), [2.0, 1.0, 0.0, 1.0, 2.0, 1.0, 0.0, 1.0, 2.0]);
    let (mut matrix, mut factor) = (packed(&entries, band), factored(&entries, band, 1.0));
    let before = factor.as_slice().to_vec();
    for (weight, vector) in [
        (1.0, &[1.0, 0.0, 1.0][..]),
        (1.0, &[1.0, 1.0]),
        (f64::NAN, &[1.0, 0.0, 0.0]),
        (1.0, &[1e200, 0.0, 0.0]),
    ] {
        assert!(factor.update(weight, vector, garbage(3)).is_err() && matrix.update(weight, vector).is_err());
    }
    assert_eq!(factor.update(-3.0, &[1.0, 0.0, 0.0], garbage(3)), Err(Error::NotPositiveSemiDefinite));
    assert_eq!((factor.as_slice(), matrix.as_slice()), (&before[..], &[2.0, 1.0, 2.0, 1.0, 2.0][..]));

    let new = |entries: &[f64], length: usize, lambda: f64| {
        Cholesky::new(garbage(length), &Symmetric::new(entries, band)?, lambda).map(drop)
    };
    assert_eq!(new(&[1.0, 5.0, 1.0, 0.0, 1.0], 10, 1.0), Err(Error::NotPositiveSemiDefinite));
    assert_eq!(new(&[1.0; 5], 10, 0.0), Err(Error::Regularization(0.0)));
    assert!(matches!(new(&[f64::NAN; 5], 10, 1.0), Err(Error::NotFinite(_))));
    assert!(
        [new(&[1.0; 4], 10, 1.0), new(&[1.0; 5], 9, 1.0)]
            .iter()
            .all(|result| matches!(result, Err(Error::Length { .. })))
    );
    assert!(Cholesky::from_slice(&before[1..]).is_err() && Cholesky::from_slice(&before[..9]).is_err());
    assert!(Symmetric::new(&[0.0; 0][..], Band::dense(0)).is_err());
    assert_eq!(
        [Band::dense(usize::MAX), Band::new(usize::MAX, 0)].map(|band| band.factor_scalars()),
        [usize::MAX; 2]
    );
}
