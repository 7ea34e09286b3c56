//! Seeded output, which firmware and its host rely on to agree. A change here changes every result.

use pastur_kernel::*;

use crate::support::*;

fn row(sketch: impl Sketch, dim: usize) -> Vec<f64> {
    sketch_rows(&Estimator::new(1.0, sketch).unwrap(), Seed::new(42), 4, dim).remove(1)
}

#[test]
fn seeds() {
    assert_eq!(Seed::new(42).child(7).value(), 2820384354626331986);
}

#[test]
fn sketches() {
    let sparse: Vec<(usize, bool)> = row(SparseRademacher::default(), 50)
        .iter()
        .enumerate()
        .filter(|entry| *entry.1 != 0.0)
        .map(|(k, x)| (k, *x > 0.0))
        .collect();
    assert_eq!(row(Gaussian, 3), [0.39543448434970757, 0.6375943022199203, -0.5051513447191727]);
    assert_eq!(row(Rademacher, 6), [0.5, -0.5, -0.5, -0.5, -0.5, 0.5]);
    assert_eq!(sparse, [(0, true), (4, false), (17, true), (23, false), (25, false), (35, true)]);
}

#[test]
fn a_whole_worker() {
    let (spectrum, estimator) = (power_law(100, 1.0), Estimator::new(0.1, Gaussian).unwrap());
    let (direction, shift) =
        estimator.direction(&Diagonal::new(&spectrum).unwrap(), &[1.0; 100], Seed::new(42)).unwrap();
    assert_eq!(shift.size(), 80);
    // Only to rounding, since the order of a product's sums depends on the processor.
    assert_close(shift.value(), 0.07068710709724227, 1e-12);
    assert_all_close(&[direction[0], direction[99]], &[-0.0242828429394093, 25.992138770267957], 1e-12);
}
