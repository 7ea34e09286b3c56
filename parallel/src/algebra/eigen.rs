//! The eigendecomposition of a symmetric matrix.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, Par};

use super::Symmetric;

impl Symmetric<f64> {
    /// Its eigenvalues, which rise, and their vectors. One thread finds them, so their bits are the same each time.
    pub(crate) fn eigen(self) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
        let size = self.size;
        let matrix = Mat::from_fn(size, size, |i, j| self.row(i.max(j))[i.min(j)]);
        drop(self);
        let (mut values, mut vectors) = (Diag::<f64>::zeros(size), Mat::zeros(size, size));
        let need =
            self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        let mut buffer = MemBuffer::try_new(need).ok()?;
        let (out, stack) = (Some(vectors.as_mut()), MemStack::new(&mut buffer));
        self_adjoint_evd(matrix.as_ref(), values.as_mut(), out, Par::Seq, stack, Default::default()).ok()?;
        drop((matrix, buffer));
        Some((
            values.column_vector().iter().copied().collect(),
            (0..size).map(|k| vectors.col_as_slice(k).to_vec()).collect(),
        ))
    }
}
