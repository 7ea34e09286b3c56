//! The estimator against its definition, computed with plain dense algebra.

use pastur_kernel::*;

use crate::support::*;

const DIM: usize = 290;
const ROWS: usize = 330;
const LAMBDA: f64 = 0.05;

/// X with decaying columns, D, and H = XᵀDX.
fn problem() -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let x: Vec<f64> =
        normals(ROWS * DIM, 1).iter().enumerate().map(|(k, x)| x / (1 + k % DIM) as f64).collect();
    let weights: Vec<f64> = (0..ROWS).map(|i| (i % 4) as f64 / ROWS as f64).collect();
    let entry =
        |k: usize| x.chunks(DIM).zip(&weights).map(|(row, w)| w * (row[k / DIM] * row[k % DIM])).sum();
    let dense = (0..DIM * DIM).map(entry).collect();
    (x, weights, dense)
}

fn matches_definition(sketch: impl Sketch) {
    let (x, weights, dense) = problem();
    let times = |v: &[f64]| dense.chunks(DIM).map(|row| dot(row, v)).collect::<Vec<_>>();
    let oracle = Oracle::new(DIM, |v: &[f64], out: &mut [f64]| out.copy_from_slice(&times(v)));
    let forms: [&dyn Hessian<f64>; 3] =
        [&Dense::new(&dense, DIM).unwrap(), &Gram::new(&x, DIM, &weights).unwrap(), &oracle];
    let (estimator, gradient, seed, size) =
        (Estimator::new(LAMBDA, sketch).unwrap(), normals(DIM, 2), Seed::new(3), 37);

    let s = sketch_rows(&estimator, seed, size, DIM);
    let small: Vec<Vec<f64>> =
        s.iter().map(|a| times(a)).map(|ha| s.iter().map(|b| dot(&ha, b)).collect()).collect();
    let unit = |k: usize| (0..size).map(|j| f64::from(j == k)).collect::<Vec<_>>();
    let transform = |t: f64| (0..size).map(|k| solve(&small, t, &unit(k))[k]).sum::<f64>() / size as f64;
    for (hessian, storage) in
        forms.into_iter().flat_map(|h| [(h, Storage::Stored), (h, Storage::Regenerated)])
    {
        let mut workspace = Workspace::growing(storage);
        let mut sketched = estimator.sketch(&mut workspace, hessian, size, seed).unwrap();
        let shift = sketched.shift();
        assert_eq!((shift.size(), shift.fallback()), (size, None));
        assert_close(transform(shift.value()), 1.0 / LAMBDA, 1e-12);
        assert_close(shift.effective_dimension(), size as f64 * (1.0 - shift.value() / LAMBDA), 1e-12);
        assert_close(sketched.stieltjes(-0.3).unwrap(), transform(0.3), 1e-12);
        assert_close(sketched.eigenvalues().sum(), (0..size).map(|k| small[k][k]).sum(), 1e-12);

        let solved =
            solve(&small, shift.value(), &s.iter().map(|row| dot(row, &gradient)).collect::<Vec<_>>());
        let expected: Vec<f64> =
            (0..DIM).map(|j| s.iter().zip(&solved).map(|(row, y)| row[j] * y).sum()).collect();
        let mut direction = vec![0.0; DIM];
        sketched.apply(&gradient, &mut direction).unwrap();
        assert_all_close(&direction, &expected, 1e-12);
    }
}

#[test]
fn every_form_storage_and_sketch_matches_the_definition() {
    matches_definition(Gaussian);
    matches_definition(Rademacher);
    matches_definition(SparseRademacher::default());
    matches_definition(SparseRademacher::new(1.0).unwrap());
}

#[test]
fn the_row_sketch_is_that_of_remark_3() {
    let (x, weights, _) = problem();
    let (estimator, gram) =
        (Estimator::new(LAMBDA, Gaussian).unwrap(), Gram::new(&x, DIM, &weights).unwrap());
    let (mut workspace, gradient, mut direction) = (Workspace::new(), normals(DIM, 2), vec![0.0; DIM]);
    let size = estimator.choose_row_sketch_size(&mut workspace, &gram, Seed::new(4)).unwrap().size();
    let mut sketched = estimator.sketch_rows(&mut workspace, &gram, size, Seed::new(5)).unwrap();
    sketched.apply(&gradient, &mut direction).unwrap();

    let gamma = LAMBDA / sketched.shift().value();
    let s = sketch_rows(&estimator, Seed::new(5), size, ROWS);
    let column = |j: usize| {
        s.iter().map(|s| (0..ROWS).map(|i| s[i] * weights[i].sqrt() * x[i * DIM + j]).sum()).collect()
    };
    let b: Vec<Vec<f64>> = (0..DIM).map(column).collect();
    let matrix: Vec<Vec<f64>> = b.iter().map(|u| b.iter().map(|v| gamma * dot(u, v)).collect()).collect();
    assert!(gamma > 1.1);
    assert_all_close(&direction, &solve(&matrix, LAMBDA, &gradient), 1e-11);
}

#[test]
fn the_uncorrected_estimator_shifts_by_lambda() {
    let (spectrum, mut workspace) = (power_law(100, 1.0), Workspace::new());
    let estimator = Estimator::new(0.1, Gaussian).unwrap().debias(false);
    let shift = estimator
        .sketch(&mut workspace, &Diagonal::new(&spectrum).unwrap(), 50, Seed::new(1))
        .unwrap()
        .shift();
    assert_eq!((shift.value(), shift.fallback()), (0.1, None));
}

#[test]
fn a_sketch_below_the_effective_dimension_says_that_it_has_no_root() {
    let (estimator, mut workspace) = (Estimator::new(0.012, Gaussian).unwrap(), Workspace::new());
    let shift = estimator
        .sketch(&mut workspace, &Diagonal::new(&[1.0; 100]).unwrap(), 20, Seed::new(1))
        .unwrap()
        .shift();
    assert_eq!(shift.fallback(), Some(Fallback::NoRoot));
    assert_close(shift.value(), 0.005, 1e-15);
}

#[test]
fn algorithm_1_says_why_it_stopped() {
    let choose = |lambda: f64, cap: usize| {
        let estimator = Estimator::new(lambda, Gaussian).unwrap().max_size(cap);
        let chosen = estimator.choose_sketch_size(
            &mut Workspace::new(),
            &Diagonal::new(&[1.0; 100]).unwrap(),
            Seed::new(1),
        );
        chosen.map(|chosen| (chosen.size(), chosen.outcome())).unwrap()
    };
    assert_eq!(choose(100.0, 1000), (10, SizeOutcome::Passed));
    assert_eq!(choose(0.01, 1000), (160, SizeOutcome::ReachedDimension));
    assert_eq!(choose(0.01, 50), (50, SizeOutcome::ReachedCap));
}

#[test]
fn a_zero_hessian_and_one_dimension_work() {
    let estimator = Estimator::new(2.0, Rademacher).unwrap();
    let (_, shift) =
        estimator.direction(&Diagonal::new(&[0.0; 30]).unwrap(), &[1.0; 30], Seed::new(1)).unwrap();
    assert_eq!((shift.size(), shift.fallback()), (10, None));
    assert_close(shift.value(), 2.0, 1e-15);
    assert!(shift.effective_dimension().abs() < 1e-13);

    // In one dimension a Rademacher sketch has SᵀS = 1, so Ŵ = 1/(h + λ̂).
    let (direction, shift) =
        estimator.direction(&Diagonal::new(&[3.0]).unwrap(), &[5.0], Seed::new(1)).unwrap();
    assert_close(direction[0], 5.0 / (3.0 + shift.value()), 1e-14);
}

#[test]
fn f32_is_right_or_flagged_at_every_ratio_of_the_hessian_to_lambda() {
    let (mut flagged, gradient) = (Vec::new(), normals(200, 1));
    let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
    for exponent in 0..=12 {
        let spectrum: Vec<f64> = (0..200).map(|k| 10_f64.powi(exponent) * 0.3_f64.powi(k)).collect();
        let (estimator, mut single, mut double) =
            (Estimator::new(1.0, Gaussian).unwrap(), vec![0.0; 200], vec![0.0; 200]);
        let (mut narrow_space, mut wide_space, entries) =
            (Workspace::new(), Workspace::new(), narrow(&spectrum));
        let mut sketched =
            estimator.sketch(&mut narrow_space, &Diagonal::new(&entries).unwrap(), 60, Seed::new(1)).unwrap();
        sketched.apply(&narrow(&gradient), &mut single).unwrap();
        if sketched.shift().fallback() == Some(Fallback::Precision) {
            flagged.push(exponent);
            continue;
        }
        let hessian = Diagonal::new(&spectrum).unwrap();
        estimator
            .sketch(&mut wide_space, &hessian, 60, Seed::new(1))
            .unwrap()
            .apply(&gradient, &mut double)
            .unwrap();
        // The flag promises 1%, in the norm in which Newton's method measures a direction.
        let weigh = |values: Vec<f64>| {
            values.iter().zip(&spectrum).map(|(v, h)| v * (h + 1.0).sqrt()).collect::<Vec<_>>()
        };
        assert_all_close(&weigh(single.into_iter().map(f64::from).collect()), &weigh(double), 0.01);
    }
    assert_eq!(flagged, (5..=12).collect::<Vec<_>>());
}
