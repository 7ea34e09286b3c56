use pastur_kernel::solve::{Layout, Solver, Status, Stop};
use pastur_kernel::{Diagonal, Error, Hessian, Nystrom, Oracle, Scalar, Seed, Sizing, Spectrum};
use proptest::prelude::*;

use crate::support::*;

fn build<T: Scalar>(
    hessian: &impl Hessian<T>,
    sizing: Sizing,
    size: usize,
    seed: u64,
) -> Result<Nystrom<'static, T>, Error> {
    let (dim, most) = (hessian.dim(), size.min(hessian.dim()));
    let (out, scratch) = (
        vec![T::from_f64(f64::NAN); Nystrom::<T>::scalars(dim, most)],
        vec![T::from_f64(f64::NAN); most * most + 3 * dim],
    );
    Nystrom::build(out.leak(), scratch.leak(), hessian, (sizing, size), Seed::new(seed))
}

proptest! {
    #![proptest_config(seeded())]

    /// 0 ⪯ Ĥ ⪯ H, with equality where the sketch has more rows than H has rank.
    #[test]
    fn the_approximation_lies_below_the_hessian((dim, size, rank, seed) in (1_usize..50, 1_usize..60, 0_usize..50, any::<u64>())) {
        let spectrum: Vec<f64> = power_law(dim, 1.0).iter().enumerate().map(|(k, h)| h * f64::from(k < rank)).collect();
        let (hessian, vector) = (Counted::<f64>::new(&rotated(&spectrum, seed)), normals(dim, seed ^ 1));
        let sketch = build(&hessian, Sizing::Largest, size, seed)?;
        prop_assert_eq!([sketch.size(), sketch.products(), hessian.calls.get()], [size.min(dim); 3]);

        let (mut factor, mut found) = (vec![0.0; sketch.size().pow(2)], vector.clone());
        let shift = sketch.factor(1e-3, &mut factor)?;
        sketch.apply(&factor, &mut found, &mut vec![0.0; size]);
        let exact = solve(&hessian.entries.chunks(dim).map(<[f64]>::to_vec).collect::<Vec<_>>(), shift, &vector);
        let (form, least) = (dot(&found, &vector), shift * dot(&exact, &vector));
        prop_assert!(least * (1.0 - 1e-9) <= form && form <= dot(&vector, &vector) * (1.0 + 1e-12));
        if size >= dim || size >= rank + 10 {
            assert_close(form, least, 1e-7);
        }
    }
}

#[test]
fn algorithm_1_meets_its_bracket_and_wastes_no_product() {
    for (exponent, lambda, seed) in [(1.0, 0.1), (1.0, 0.02), (2.0, 1e-3)]
        .into_iter()
        .flat_map(|(e, l)| (0..5).map(move |seed| (e, l, seed)))
    {
        let spectrum = power_law(2000, exponent);
        let dimension = Spectrum::new(&spectrum).unwrap().effective_dimension(lambda).unwrap();
        let sketch =
            build(&Diagonal::new(&spectrum).unwrap(), Sizing::Tested { lambda, first: 10 }, 1000, seed)
                .unwrap();
        assert!(
            (1.5 * dimension..=4.0 * dimension).contains(&(sketch.size() as f64))
                && sketch.products() == sketch.size()
        );
        assert_close(sketch.effective_dimension().unwrap(), dimension, 0.1);
    }
    let flat = build(&Diagonal::new(&[1.0; 30]).unwrap(), Sizing::Tested { lambda: 0.01, first: 10 }, 99, 0)
        .unwrap();
    assert_eq!((flat.size(), flat.products()), (30, 50));
    assert_close(flat.effective_dimension().unwrap(), 30.0 / 1.01, 1e-12);
}

#[test]
fn a_sketch_from_a_host_serves_a_small_solver_at_any_lambda() {
    let spectrum: Vec<f64> = (0..200).map(|k| (-0.01 * f64::from(k * k)).exp()).collect();
    let hessian = Counted::<f32>::new(&rotated(&spectrum, 1));
    let flash = build(&hessian, Sizing::Largest, 45, 1).unwrap().as_slice().to_vec();
    let layout = Layout::<f32>::new(200, 45).for_loading();
    let mut memory = vec![0; layout.bytes()];
    assert_eq!(memory.len(), 4 * (45 * 46 + 6 * 200) + 3);
    let (mut loaded, mut plain) = (Solver::lend(layout, &mut memory).unwrap(), solver(200, 0));
    loaded.load(Nystrom::from_slice(&flash).unwrap()).unwrap();
    let mut right = vec![0.0; 200];
    hessian.apply(&rounded(&normals(200, 2)), &mut right);
    for lambda in [1e-3, 1.0, 3e-4, 1e-2] {
        let [with, without] = [
            loaded.solve(&hessian, lambda, &right, &mut [0.0; 200], Stop::relative(1e-6)),
            plain.solve(&hessian, lambda, &right, &mut [0.0; 200], Stop::relative(1e-6)),
        ]
        .map(Result::unwrap);
        assert_eq!([with.status(), without.status()], [Status::Converged; 2]);
        assert!(with.products() <= 4 && (lambda > 1e-3 || without.products() > 40), "{with:?} {without:?}");
    }
    assert!(matches!(loaded.prepare(&hessian, Sizing::Largest, Seed::new(1)), Err(Error::Memory { .. })));
}

#[test]
fn a_sketch_that_is_far_too_small_does_little_harm() {
    for spectrum in [vec![1.0; 150], power_law(150, 1.0)] {
        let (hessian, right) = (Diagonal::new(&spectrum).unwrap(), normals(150, 1));
        let [with, without] = [10, 0].map(|size| {
            let mut solver = solver(150, size);
            assert_eq!(solver.prepare(&hessian, Sizing::Largest, Seed::new(1)).is_ok(), size > 0);
            solver.solve(&hessian, 1e-6, &right, &mut [0.0; 150], Stop::relative(1e-8)).unwrap().products()
        });
        assert!(with <= without + 3, "{with} against {without}");
    }
}

#[test]
fn what_is_no_sketch_or_cannot_be_sketched_is_refused() {
    let scaled = |scale: f32| {
        Oracle::new(20, move |v: &[f32], out: &mut [f32]| (0..20).for_each(|k| out[k] = scale * v[k]))
    };
    for sizing in [Sizing::Largest, Sizing::Tested { lambda: 0.1, first: 4 }] {
        assert_eq!(build(&scaled(-1.0), sizing, 8, 1).unwrap_err(), Error::NotPositiveSemiDefinite);
        assert!(matches!(build(&scaled(f32::NAN), sizing, 8, 1), Err(Error::NotFinite(_))));
        assert!(matches!(build(&scaled(1e38), sizing, 8, 1), Err(Error::NotFinite(_))));
        assert!(matches!(build(&scaled(1.0), sizing, 0, 1), Err(Error::OutOfRange(_))));
        assert!(build(&scaled(0.0), sizing, 8, 1).is_ok());
    }
    let good = build(&scaled(1.0), Sizing::Largest, 8, 1).unwrap().as_slice();
    assert!(
        [&good[..0], &good[1..], &good[..good.len() - 1]].iter().all(|bad| Nystrom::from_slice(bad).is_err())
    );
    let damaged = [&good[..9], &[f32::NAN], &good[10..]].concat().leak();
    assert!(matches!(solver(20, 8).load(Nystrom::from_slice(damaged).unwrap()), Err(Error::NotFinite(_))));
    assert!(
        solver(20, 7).load(Nystrom::from_slice(good).unwrap()).is_err()
            && solver(21, 8).load(Nystrom::from_slice(good).unwrap()).is_err()
    );
}
