use pastur_kernel::*;

use crate::support::*;

#[test]
fn too_little_memory_tells_the_size_needed() {
    let layout = Layout::<f32>::new(256, 64, Storage::Regenerated);
    assert_eq!(layout.bytes(), 4 * (64 * 64 + 3 * 256 + 3 * 64) + 3);
    let mut memory = vec![0; layout.bytes() - 1];
    let expected = Error::Memory { needed: layout.bytes(), available: layout.bytes() - 1 };
    assert_eq!(Workspace::lend(layout, &mut memory).unwrap_err(), expected);
}

#[test]
fn lent_memory_at_any_alignment_gives_the_bits_of_the_heap() {
    let (spectrum, gradient) = (power_law(120, 1.0), normals(120, 1));
    let (hessian, estimator) = (Diagonal::new(&spectrum).unwrap(), Estimator::new(0.2, Gaussian).unwrap());
    let (expected, shift) = estimator.direction(&hessian, &gradient, Seed::new(7)).unwrap();
    let layout = Layout::<f64>::new(120, shift.size(), Storage::Stored);
    for offset in 0..8 {
        // Memory that is lent may hold anything, NaNs too.
        let (mut memory, mut direction) = (vec![0xff; layout.bytes() + offset], vec![0.0; 120]);
        let mut workspace = Workspace::lend(layout, &mut memory[offset..]).unwrap();
        let size =
            estimator.choose_sketch_size(&mut workspace, &hessian, Seed::new(7).child(0)).unwrap().size();
        let mut sketched = estimator.sketch(&mut workspace, &hessian, size, Seed::new(7).child(1)).unwrap();
        sketched.apply(&gradient, &mut direction).unwrap();
        assert_all_close(&direction, &expected, if cfg!(feature = "fast") { 1e-14 } else { 0.0 });
    }
}

#[test]
fn the_layout_caps_algorithm_1_and_refuses_a_larger_sketch() {
    let layout = Layout::<f64>::new(100, 30, Storage::Regenerated);
    let mut memory = vec![0; layout.bytes()];
    let mut workspace = Workspace::lend(layout, &mut memory).unwrap();
    let (estimator, hessian) =
        (Estimator::new(0.01, Rademacher).unwrap(), Diagonal::new(&[1.0; 100]).unwrap());
    let chosen = estimator.choose_sketch_size(&mut workspace, &hessian, Seed::new(1)).unwrap();
    assert_eq!((chosen.size(), chosen.outcome()), (30, SizeOutcome::ReachedCap));
    let needed = Layout::<f64>::new(100, 31, Storage::Regenerated).bytes();
    let error = estimator.sketch(&mut workspace, &hessian, 31, Seed::new(1)).unwrap_err();
    assert_eq!(error, Error::Memory { needed, available: layout.bytes() });
}
