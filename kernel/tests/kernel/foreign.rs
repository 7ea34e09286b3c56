//! Generators and matrices that are not the kernel's own.

use std::convert::Infallible;

use pastur_kernel::linalg::{Entries, Matrix, View};
use pastur_kernel::rand_core::{TryRng, utils};
use pastur_kernel::solve::{LeastSquares, Logistic, Objective, Softmax, Status, Stop};
use pastur_kernel::{Dense, Error, Estimator, Gaussian, Gram, Hessian, Nystrom, Seed, Sizing, Workspace};

use crate::support::*;

/// Marsaglia's, with 32 bits. Like a chip's own generator, it cannot be seeded through the trait.
struct Xorshift(u32);

impl TryRng for Xorshift {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        Ok(self.0)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_u64_via_u32(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u32())
    }
}

#[test]
fn a_sketch_from_another_generator_preconditions_as_well() {
    let (hessian, right) = (Counted::<f64>::new(&rotated(&power_law(60, 3.0), 1)), normals(60, 2));
    let [mut plain, mut own, mut other] = [0, 30, 30].map(|size| solver(60, size));
    own.prepare(&hessian, Sizing::Largest, Seed::new(1)).unwrap();
    let drawn = other.prepare_from(&hessian, Sizing::Largest, &mut Xorshift(1)).unwrap().as_slice().to_vec();
    let [plain, own, other] = [&mut plain, &mut own, &mut other].map(|solver| {
        let outcome = solver.solve(&hessian, 1e-4, &right, &mut [0.0; 60], Stop::relative(1e-8)).unwrap();
        assert_eq!(outcome.status(), Status::Converged);
        outcome.products()
    });
    assert!(other <= own + 1 && 3 * other < plain, "{plain} {own} {other}");
    let built = |state: u32| {
        let (out, scratch) = (garbage(Nystrom::<f64>::scalars(60, 30)), garbage(30 * 31 + 6 * 60));
        Nystrom::build_from(out, scratch, &hessian, (Sizing::Largest, 30), &mut Xorshift(state))
            .unwrap()
            .as_slice()
    };
    assert!(built(1) == drawn && built(2) != drawn);
}

const COUNT: usize = 9;
const DIM: usize = 5;

/// All that the kernel computes from a matrix of rows, and from a symmetric one.
fn results(rows: impl Matrix<f64>, square: impl Matrix<f64>) -> Vec<f64> {
    let (vector, estimator, mut all) =
        (normals(2 * DIM + 2, 7), Estimator::new(0.5, Gaussian).unwrap(), Vec::new());
    let forms: [&dyn Hessian<f64>; 2] =
        [&Dense::of(&square).unwrap(), &Gram::of(&rows, &[0.5; COUNT]).unwrap()];
    for form in forms {
        let [mut plain, mut wide] = [[f64::NAN; DIM]; 2];
        form.apply(&vector[..DIM], &mut plain);
        assert!(form.apply_wide(&vector[..DIM], &mut wide, garbage(DIM)));
        assert_all_close(&wide, &plain, 1e-14);
        all.extend(plain);
        all.push(
            estimator
                .sketch(&mut Workspace::new(), form, 4, Seed::new(1))
                .unwrap()
                .quadratic_form(&vector[..DIM])
                .unwrap(),
        );
    }
    fn expand(mut objective: impl Objective<f64>, vector: &[f64]) -> Vec<f64> {
        let (theta, mut out) = (&vector[..objective.dim()], vec![0.0; 2 * objective.dim()]);
        let value = objective.evaluate(theta, &mut out[..theta.len()]).value;
        objective.hessian(theta).apply(theta, &mut out[theta.len()..]);
        [out, vec![value]].concat()
    }
    let labels: [u8; COUNT] = [0, 1, 1, 0, 1, 0, 0, 1, 1];
    all.extend(expand(Logistic::of(&rows, &labels.map(|label| label > 0), garbage(COUNT)).unwrap(), &vector));
    all.extend(expand(LeastSquares::new(&rows, &labels.map(f64::from), garbage(2 * DIM)).unwrap(), &vector));
    all.extend(expand(
        Softmax::new(&rows, &labels, 2, garbage(Softmax::scratch(COUNT, DIM, 2))).unwrap(),
        &vector,
    ));
    all
}

#[test]
fn a_matrix_gives_the_same_results_however_it_lies() {
    let (rows, square) = (normals(COUNT * DIM, 1), rotated(&power_law(DIM, 1.0), 2));
    let (rows, square) = (View::new(&rows, COUNT, DIM), View::new(&square, DIM, DIM));
    let expected = results(rows, square);
    let padded = |matrix: View<f64>| {
        let (count, length) = matrix.shape();
        let entry = |at: usize| if at % 16 < length { matrix.entry(at / 16, at % 16) } else { f64::NAN };
        &*Vec::from_iter((0..16 * (count - 1) + length).map(entry)).leak()
    };
    let by_rows = |matrix: View<f64>| View::with_stride(padded(matrix), matrix.rows(), DIM, 16);
    let by_columns = |matrix: View<f64>| View::by_columns(padded(matrix.transpose()), matrix.rows(), DIM, 16);
    assert_all_close(&results(by_rows(rows), by_rows(square)), &expected, 1e-12);
    assert_all_close(&results(by_columns(rows), by_columns(square)), &expected, 1e-12);
    let by_entries = results(
        Entries::new(COUNT, DIM, |i, j| rows.entry(i, j)),
        Entries::new(DIM, DIM, |i, j| square.entry(i, j)),
    );
    assert_all_close(&by_entries, &expected, 1e-12);

    #[cfg(feature = "fast")]
    {
        let [rows, square] =
            [rows, square].map(|view| faer::Mat::from_fn(view.rows(), DIM, |i, j| view.entry(i, j)));
        let found = results(
            Entries::new(COUNT, DIM, |i, j| rows[(i, j)]),
            Entries::new(DIM, DIM, |i, j| square[(i, j)]),
        );
        assert_all_close(&found, &expected, 1e-12);
    }
}

#[test]
fn a_view_that_does_not_fit_its_slice_is_refused() {
    for view in [
        View::with_stride(&[1.0; 4], 2, 2, 3),
        View::by_columns(&[1.0; 4], 2, 2, 1),
        View::with_stride(&[1.0; 4], 2, 2, usize::MAX),
    ] {
        assert!(
            matches!(Dense::of(view), Err(Error::OutOfRange(_)))
                && matches!(Gram::of(view, &[1.0; 2]), Err(Error::OutOfRange(_)))
        );
    }
    assert!(matches!(Dense::of(Entries::new(2, 2, |_, _| f32::NAN)), Err(Error::NotFinite(_))));
    assert!(matches!(Dense::of(Entries::new(2, 3, |_, _| 1.0)), Err(Error::Length { .. })));
}

#[test]
fn the_quadratic_form_of_a_sketch_is_that_of_its_estimate() {
    let (entries, vector, mut solved) = (rotated(&power_law(20, 2.0), 1), normals(20, 2), [0.0; 20]);
    let (estimator, mut workspace) = (Estimator::new(0.1, Gaussian).unwrap(), Workspace::new());
    let mut sketched =
        estimator.sketch(&mut workspace, &Dense::new(&entries, 20).unwrap(), 12, Seed::new(1)).unwrap();
    sketched.apply(&vector, &mut solved).unwrap();
    assert_close(sketched.quadratic_form(&vector).unwrap(), dot(&vector, &solved), 1e-12);
    assert!(
        sketched.quadratic_form(&vector[1..]).is_err() && sketched.quadratic_form(&[f64::NAN; 20]).is_err()
    );
}
