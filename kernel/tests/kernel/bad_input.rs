use pastur_kernel::*;

fn direction(hessian: &dyn Hessian<f64>, gradient: &[f64]) -> Error {
    Estimator::new(0.1, Gaussian).unwrap().direction(hessian, gradient, Seed::new(1)).unwrap_err()
}

#[test]
fn lambda_must_be_positive_and_finite() {
    for lambda in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(Estimator::new(lambda, Gaussian), Err(Error::Regularization(_))));
        assert!(matches!(
            Spectrum::new(&[1.0]).unwrap().effective_dimension(lambda),
            Err(Error::Regularization(_))
        ));
    }
}

#[test]
fn constructors_check_their_data() {
    assert!(matches!(Dense::new(&[1.0; 3], 2), Err(Error::Length { expected: 4, found: 3, .. })));
    assert!(matches!(Dense::new(&[1.0, 0.0, 0.5, 1.0], 2), Err(Error::NotSymmetric)));
    assert!(matches!(Dense::new(&[f64::NAN], 1), Err(Error::NotFinite(_))));
    assert!(matches!(Diagonal::new(&[-1.0]), Err(Error::NotPositiveSemiDefinite)));
    assert!(matches!(Diagonal::<f64>::new(&[]), Err(Error::OutOfRange(_))));
    assert!(matches!(Gram::new(&[1.0; 4], 2, &[1.0]), Err(Error::Length { .. })));
    assert!(matches!(Gram::new(&[1.0; 2], 2, &[-1.0]), Err(Error::NotPositiveSemiDefinite)));
    assert!(matches!(Spectrum::with_multiplicities(&[1.0], &[1, 2]), Err(Error::Length { .. })));
    for density in [0.0, 1.1, f64::NAN] {
        assert!(matches!(SparseRademacher::new(density), Err(Error::OutOfRange(_))));
    }
}

#[test]
fn a_bad_gradient_or_operator_is_named() {
    let identity = Diagonal::new(&[1.0; 3]).unwrap();
    assert!(matches!(direction(&identity, &[1.0; 2]), Error::Length { expected: 3, found: 2, .. }));
    assert_eq!(direction(&identity, &[1.0, f64::NAN, 1.0]), Error::NotFinite("the gradient"));
    assert_eq!(
        direction(&Dense::new(&[1.0, 2.0, 2.0, 1.0], 2).unwrap(), &[1.0; 2]),
        Error::NotPositiveSemiDefinite
    );
    let scaled = |factor: f64| {
        Oracle::new(40, move |v: &[f64], out: &mut [f64]| (0..40).for_each(|k| out[k] = factor * v[k]))
    };
    assert_eq!(direction(&scaled(-1.0), &[1.0; 40]), Error::NotPositiveSemiDefinite);
    assert_eq!(direction(&scaled(f64::NAN), &[1.0; 40]), Error::NotFinite("the sketched Hessian"));
    assert!(matches!(direction(&Oracle::new(0, |_: &[f64], _: &mut [f64]| ()), &[]), Error::OutOfRange(_)));
}

#[test]
fn sizes_out_of_range_are_errors() {
    let (estimator, hessian) = (Estimator::new(1.0, Gaussian).unwrap(), Diagonal::new(&[1.0; 3]).unwrap());
    let sketch = |size| estimator.sketch(&mut Workspace::new(), &hessian, size, Seed::new(1)).map(drop);
    assert!(matches!(sketch(0), Err(Error::OutOfRange(_))));
    assert!(matches!(sketch(usize::MAX), Err(Error::Memory { needed: usize::MAX, .. })));
    let law = Spectrum::new(&[1.0; 10]).unwrap().law(4).unwrap();
    assert_eq!(law.debiased_shift(1.0), Err(Error::SketchTooSmall { size: 4, effective_dimension: 5.0 }));
}
