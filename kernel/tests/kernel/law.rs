//! The law against reference values, its closed form, and quadrature.

use pastur_kernel::*;

use crate::support::*;

/// From mpmath at 30 digits.
#[test]
fn reference_values() {
    let eigenvalues = power_law(100, 1.0);
    let spectrum = Spectrum::new(&eigenvalues).unwrap();
    let law = spectrum.law(50).unwrap();
    assert_close(spectrum.effective_dimension(0.1).unwrap(), 23.53266344275724, 1e-14);
    assert_close(law.debiased_shift(0.1).unwrap(), 0.05293467311448553, 1e-14);
    assert_close(law.debiasing_factor(0.1).unwrap(), 0.1 / 0.05293467311448553, 1e-14);
    assert_close(law.stieltjes(-1.0).unwrap(), 0.9216879891739457, 1e-14);
    assert_close(law.stieltjes(-0.01).unwrap(), 23.24876694396631, 1e-14);
    let s = law.stieltjes_complex(Complex64::new(0.1, 0.05)).unwrap();
    assert_all_close(&[s.re, s.im], &[-4.913541232780639, 8.23669984190427], 1e-13);
}

/// From bisection in mpmath at 60 digits. The rank is 25 and d is 30.
#[test]
fn twenty_four_orders_of_magnitude_and_zeros() {
    let eigenvalues: Vec<f64> =
        (-12..=12).map(|k| format!("1e{k}").parse().unwrap()).chain([0.0; 5]).collect();
    let cases = [
        (10, -1e-14, 0.0031622776599108666),
        (10, -1e-3, 0.0031620459237152302),
        (10, -1e9, 6.676224298703958e-10),
        (25, -1e-14, 1717657887218.2861),
        (25, -1e-3, 396.1111290487403),
        (25, -1e9, 8.625791101468976e-10),
        (30, -1e-14, 16874977443851.322),
        (30, -1e-3, 493.58680899700437),
        (30, -1e9, 8.851072101212745e-10),
        (60, -1e-14, 58364576407524.01),
        (60, -1e-3, 743.8212965552812),
        (60, -1e9, 9.420992136569465e-10),
    ];
    for (size, z, expected) in cases {
        assert_close(
            Spectrum::new(&eigenvalues).unwrap().law(size).unwrap().stieltjes(z).unwrap(),
            expected,
            1e-12,
        );
    }
}

#[test]
fn the_general_law_is_the_classical_one_for_a_multiple_of_the_identity() {
    for size in [20, 100, 400] {
        let law = Spectrum::with_multiplicities(&[2.5], &[100]).unwrap().law(size).unwrap();
        let classical = IsotropicLaw::new(2.5, 100, size).unwrap();
        let (low, high) = classical.support().into_inner();
        let ratio = 100.0 / size as f64;
        assert_close(high, 2.5 * (1.0 + ratio.sqrt()).powi(2), 1e-14);
        assert_eq!(law.support().len(), 1);
        assert_all_close(&[*law.support()[0].start(), *law.support()[0].end()], &[low, high], 1e-13);
        assert_eq!((law.atom(), classical.atom()), ((1.0 - ratio).max(0.0), (1.0 - ratio).max(0.0)));
        assert_close(law.stieltjes(-0.7).unwrap(), classical.stieltjes(-0.7).unwrap(), 1e-14);
        for share in [1e-4, 0.1, 0.5, 0.9, 0.9999] {
            let x = low + share * (high - low);
            assert_close(law.density(x).unwrap(), classical.density(x).unwrap(), 1e-9);
            assert_close(law.distribution(x).unwrap(), classical.distribution(x).unwrap(), 1e-8);
        }
        assert_eq!((law.density(1.01 * high), law.distribution(1.01 * high)), (Ok(0.0), Ok(1.0)));
    }
}

#[test]
fn two_clusters_give_two_intervals_with_their_own_masses() {
    let law = Spectrum::with_multiplicities(&[1.0, 100.0, 0.0], &[60, 20, 7]).unwrap().law(200).unwrap();
    let support = law.support();
    assert_eq!(support.len(), 2);
    let (mut below, mut mean) = (law.atom(), 0.0);
    assert_close(below, 0.6, 1e-15);
    for (interval, expected) in support.into_iter().zip([0.3, 0.1]) {
        // In the angle of a semicircle the density is smooth and periodic, so midpoints converge fast.
        let (centre, radius) =
            (f64::midpoint(*interval.start(), *interval.end()), (interval.end() - interval.start()) / 2.0);
        let step = std::f64::consts::PI / 200.0;
        let nodes = (0..200).map(|k| ((f64::from(k) + 0.5) * step).sin_cos());
        let masses: Vec<(f64, f64)> = nodes
            .map(|(sine, cosine)| (centre - radius * cosine, radius * sine * step))
            .map(|(x, width)| (x, width * law.density(x).unwrap()))
            .collect();
        assert_close(masses.iter().map(|mass| mass.1).sum(), expected, 1e-10);
        assert_close(
            law.distribution(centre).unwrap(),
            below + masses[..100].iter().map(|mass| mass.1).sum::<f64>(),
            1e-5,
        );
        below += expected;
        mean += masses.iter().map(|(x, mass)| x * mass).sum::<f64>();
        assert_close(law.distribution(1.001 * interval.end()).unwrap(), below, 1e-13);
        assert_eq!(law.density(1.001 * interval.end()), Ok(0.0));
    }
    assert_close(mean, 2060.0 / 200.0, 1e-10);
}
