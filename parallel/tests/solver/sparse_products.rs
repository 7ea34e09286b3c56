//! What `auto` spends on sparse rows that conjugate gradients suit.

use pastur_parallel::*;

use crate::support::*;

/// A tenth of the entries are not zero, and those of a row share a part. So one eigenvalue stands out.
fn spiked() -> Data {
    let (rows, dim) = (5000, 400);
    let (mut data, shared, draws) = (Data::new(rows, dim, 1), normals(rows, 2), normals(rows * dim, 3));
    for (at, own) in normals(rows * dim, 4).into_iter().enumerate() {
        data.entries[at] = (own + shared[at / dim]) * f64::from(draws[at] > 1.28);
    }
    let weights = normals(dim, 5);
    data.targets = data.entries.chunks(dim).map(|row| dot(row, &weights).signum()).collect();
    data
}

#[test]
fn a_mild_spectrum_gets_no_sketch_and_its_least_squares_one_step() {
    let data = spiked();
    let design = data.sparse();
    for (loss, lambda) in [(Loss::Squared, 4e-4), (Loss::Logistic, 1e-2)] {
        let (model, solver) = (data.model(&design, loss), || Solver::new(lambda).tolerance(1e-11));
        let fit = solver().fit(&model).unwrap();
        assert_eq!((fit.method(), fit.sketch_size()), (Method::Preconditioned, None), "{loss:?}");
        assert!(loss != Loss::Squared || fit.iterations() == 1);
        assert_same_optimum(&fit, &solver().method(Method::Exact).fit(&model).unwrap());
    }
}
