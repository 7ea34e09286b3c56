use pastur_kernel::*;
use proptest::prelude::*;

use crate::support::*;

fn magnitude(decades: f64) -> impl Strategy<Value = f64> {
    (-decades..decades).prop_map(|exponent| 10_f64.powf(exponent))
}

fn eigenvalues() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(prop_oneof![1 => Just(0.0), 6 => magnitude(12.0)], 1..40)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn psi_inverts_the_stieltjes_transform(h in eigenvalues(), size in 1_usize..80, t in magnitude(12.0)) {
        let law = Spectrum::new(&h).unwrap().law(size).unwrap();
        let s = law.stieltjes(-t).unwrap();
        // An error of 1e-12 in s moves Ψ by that times sΨ′.
        prop_assert!((law.psi(s).unwrap() + t).abs() <= 1e-12 * s * law.psi_derivative(s).unwrap());
        prop_assert!(law.psi(s * (1.0 - 1e-12)).unwrap() < -t && -t < law.psi(s * (1.0 + 1e-12)).unwrap());
    }

    #[test]
    fn psi_inverts_it_near_the_real_axis(h in eigenvalues(), size in 1_usize..80, x in magnitude(12.0), angle in magnitude(7.0)) {
        let (law, z) = (Spectrum::new(&h).unwrap().law(size).unwrap(), Complex64::new(x, x * angle * 1e-7));
        let s = law.stieltjes_complex(z).unwrap();
        prop_assert!(s.im > 0.0);
        prop_assert!((law.psi_complex(s).unwrap() - z).l1_norm() <= 1e-10 * (x + 1.0 / s.l1_norm()));
        prop_assert_eq!(law.stieltjes_complex(z.conj()).unwrap(), s.conj());
    }

    #[test]
    fn the_derivative_of_psi_matches_differences(h in eigenvalues(), size in 41_usize..80, s in magnitude(12.0)) {
        let law = Spectrum::new(&h).unwrap().law(size).unwrap();
        let difference = (law.psi(s * 1.00001).unwrap() - law.psi(s * 0.99999).unwrap()) / (2e-5 * s);
        assert_close(law.psi_derivative(s).unwrap(), difference, 1e-7);
    }

    #[test]
    fn the_transform_and_the_distribution_rise(h in eigenvalues(), size in 1_usize..80, t in magnitude(12.0)) {
        let law = Spectrum::new(&h).unwrap().law(size).unwrap();
        prop_assert!(law.stieltjes(-2.0 * t).unwrap() <= law.stieltjes(-t).unwrap() * (1.0 + 1e-15));
        prop_assert!(law.atom() - 1e-9 <= law.distribution(t).unwrap());
        prop_assert!(law.distribution(t).unwrap() <= law.distribution(2.0 * t).unwrap() + 1e-9);
    }

    #[test]
    fn nothing_depends_on_the_unit(h in eigenvalues(), size in 1_usize..80, t in magnitude(12.0), unit in magnitude(30.0)) {
        let scaled: Vec<f64> = h.iter().map(|h| h * unit).collect();
        let (spectrum, scaled) = (Spectrum::new(&h).unwrap(), Spectrum::new(&scaled).unwrap());
        assert_close(scaled.effective_dimension(t * unit).unwrap(), spectrum.effective_dimension(t).unwrap(), 1e-13);
        let s = spectrum.law(size).unwrap().stieltjes(-t).unwrap();
        assert_close(scaled.law(size).unwrap().stieltjes(-t * unit).unwrap() * unit, s, 1e-12);
    }

    #[test]
    fn the_effective_dimension_falls_no_faster_than_lambda_rises(h in eigenvalues(), mu in magnitude(12.0), gamma in 1.0..100.0) {
        let at = |lambda: f64| Spectrum::new(&h).unwrap().effective_dimension(lambda).unwrap();
        prop_assert!(at(gamma * mu) <= at(mu) && at(mu) <= gamma * at(gamma * mu) * (1.0 + 1e-14));
    }

    #[test]
    fn the_effective_dimension_has_an_inverse(h in eigenvalues(), share in 0.001..0.999) {
        let (spectrum, wanted) = (Spectrum::new(&h).unwrap(), share * h.iter().filter(|&&h| h > 0.0).count() as f64);
        prop_assume!(wanted > 0.0);
        assert_close(spectrum.effective_dimension(spectrum.regularization_for(wanted).unwrap()).unwrap(), wanted, 1e-13);
    }

    #[test]
    fn the_debiased_shift_is_where_the_transform_is_one_over_lambda(h in eigenvalues(), lambda in magnitude(12.0)) {
        let law = Spectrum::new(&h).unwrap().law(41).unwrap();
        assert_close(law.stieltjes(-law.debiased_shift(lambda).unwrap()).unwrap(), 1.0 / lambda, 1e-12);
    }

    #[test]
    fn a_multiplicity_is_a_repetition(h in eigenvalues(), count in 0_usize..4, t in magnitude(12.0)) {
        let (counts, repeated) = (vec![count; h.len()], h.repeat(count));
        let at = |spectrum: Spectrum| spectrum.law(30).unwrap().stieltjes(-t).unwrap();
        assert_close(at(Spectrum::with_multiplicities(&h, &counts).unwrap()), at(Spectrum::new(&repeated).unwrap()), 1e-12);
    }
}
