//! The kernel's public API on arbitrary spectra, sizes and shifts: no panic, and the identities hold.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pastur::parallel::SketchKind;
use pastur::parallel::kernel::*;

/// Mostly a positive number of any moderate size, and sometimes any bits at all.
fn number(input: &mut Unstructured) -> Result<f64> {
    Ok(if input.ratio(1, 16)? {
        input.arbitrary()?
    } else {
        2_f64.powf(f64::from(input.arbitrary::<i16>()?) / 400.0)
    })
}

fn theory(eigenvalues: &[f64], size: usize, [mu, x, y]: [f64; 3]) -> core::result::Result<(), Error> {
    let _ = IsotropicLaw::new(mu, eigenvalues.len(), size)
        .map(|law| (law.distribution(x), law.density(x), law.stieltjes(-y)));
    let spectrum = Spectrum::new(eigenvalues)?;
    let (near, far) = (spectrum.effective_dimension(mu)?, spectrum.effective_dimension(2.0 * mu)?);
    assert!(far <= near && near <= 2.0 * far * (1.0 + 1e-12) + 1e-300);
    let _ = spectrum.regularization_for(x);

    let law = spectrum.law(size)?;
    assert!(
        law.support().iter().all(|interval| 0.0 <= *interval.start() && interval.start() <= interval.end())
    );
    let s = law.stieltjes(-mu)?;
    assert!(law.psi(s * (1.0 - 1e-11))? <= -mu && -mu <= law.psi(s * (1.0 + 1e-11))?);
    if let Ok(at_shift) = law.debiased_shift(mu).and_then(|shift| law.stieltjes(-shift)) {
        assert!((at_shift * mu - 1.0).abs() <= 1e-11);
    }
    assert!((0.0..=1.0).contains(&law.distribution(x)?) && law.density(x)? >= 0.0);
    assert!(law.stieltjes_complex(Complex64::new(x, y.abs()))?.im >= 0.0);
    Ok(())
}

fn worker<T: Scalar>(
    input: &mut Unstructured,
    values: &[f64],
    size: usize,
    [lambda, z, _]: [f64; 3],
) -> Result<()> {
    let (values, dim): (Vec<T>, usize) =
        (values.iter().map(|&value| T::from_f64(value)).collect(), values.len());
    let kind = *input.choose(&[SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse])?;
    let layout = Layout::new(
        dim,
        input.int_in_range(0..=24)?,
        *input.choose(&[Storage::Stored, Storage::Regenerated])?,
    );
    let (seed, is_oracle, mut memory) =
        (Seed::new(input.arbitrary()?), input.arbitrary()?, vec![0xff; layout.bytes()]);
    let oracle = Oracle::new(dim, |v: &[T], out: &mut [T]| (0..dim).for_each(|k| out[k] = values[k] * v[k]));
    let mut run = || {
        let weight = [T::ONE];
        let (gram, mut out) = (Gram::new(&values, dim, &weight), values.clone());
        let hessian: &dyn Hessian<T> = if is_oracle { &oracle } else { &gram? };
        let (estimator, mut workspace) =
            (Estimator::new(lambda, kind)?, Workspace::lend(layout, &mut memory)?);
        estimator.choose_sketch_size(&mut workspace, hessian, seed)?;
        let mut sketched = estimator.sketch(&mut workspace, hessian, size, seed)?;
        let shift = sketched.shift();
        assert!((0.0..=size as f64).contains(&shift.effective_dimension()));
        if let (None, Ok(transform)) = (shift.fallback(), sketched.stieltjes(-shift.value())) {
            assert!(shift.value() <= lambda && (lambda < 1e-300 || (transform * lambda - 1.0).abs() <= 0.01));
        }
        assert_eq!(sketched.eigenvalues().count(), size);
        sketched.apply(&values, &mut out)?;
        assert!(out.iter().all(|entry| entry.is_finite()));
        sketched.apply_resolvent(-z, &values, &mut out)
    };
    let _ = run();
    Ok(())
}

fn drive(input: &mut Unstructured) -> Result<()> {
    let (size, shifts) = (input.int_in_range(0..=24)?, [number(input)?, number(input)?, number(input)?]);
    let values: Vec<f64> = (0..input.int_in_range(0..=16)?).map(|_| number(input)).collect::<Result<_>>()?;
    let _ = theory(&values, size, shifts);
    if input.arbitrary()? {
        worker::<f32>(input, &values, size, shifts)
    } else {
        worker::<f64>(input, &values, size, shifts)
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = drive(&mut Unstructured::new(bytes));
});
