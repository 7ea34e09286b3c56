//! The row sketch of Remark 3.

use alloc::vec;

use rand_core::{Rng, SeedableRng};

use crate::error::{check_finite, check_length, require};
use crate::linalg::{Product, Row, View};
use crate::{
    Error, Estimator, Gram, Hessian, Scalar, Seed, Shift, Sketch, SketchMatrix, SketchSize, Sketched,
    Workspace,
};

/// The estimator (γBᵀB + λI)⁻¹ of (XᵀDX + λI)⁻¹, with B = S·D^½·X, an m×n sketch S and γ = λ/λ̂.
///
/// With A = D^½·X, the n×n operator AAᵀ has the nonzero eigenvalues of H, and its sketch is BBᵀ. So
/// Algorithms 1 and 2 run on it unchanged, and by Woodbury's identity the estimator is
/// (I − AᵀŴA)/λ for the Ŵ of that operator.
#[derive(Debug)]
pub struct RowSketch<'a, T, S, R> {
    rows: WeightedRows<'a, T>,
    sketched: Sketched<'a, T, S, R>,
    lambda: f64,
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// Algorithm 1 for a row sketch, in which n takes the place of d.
    ///
    /// # Errors
    /// As for [`Self::choose_sketch_size`], or if X has no rows.
    pub fn choose_row_sketch_size<T: Scalar>(
        &self,
        workspace: &mut Workspace<T>,
        gram: &Gram<T>,
        seed: Seed,
    ) -> Result<SketchSize, Error> {
        self.choose_sketch_size(workspace, &WeightedRows::new(gram)?, seed)
    }

    /// Algorithm 2 for a row sketch. It keeps B on the heap, beside the workspace.
    ///
    /// # Errors
    /// As for [`Self::choose_row_sketch_size`].
    pub fn sketch_rows<'a, T: Scalar>(
        &'a self,
        workspace: &'a mut Workspace<T>,
        gram: &Gram<'a, T>,
        size: usize,
        seed: Seed,
    ) -> Result<RowSketch<'a, T, S, R>, Error> {
        let rows = WeightedRows::new(gram)?;
        Ok(RowSketch { sketched: self.sketch(workspace, &rows, size, seed)?, rows, lambda: self.lambda })
    }
}

impl<T: Scalar, S: Sketch, R: Rng + SeedableRng> RowSketch<'_, T, S, R> {
    /// m, λ̂, the estimate of d_H, and whether a fallback was used.
    pub fn shift(&self) -> Shift {
        self.sketched.shift()
    }

    /// Overwrites `direction` with (γBᵀB + λI)⁻¹g.
    ///
    /// # Errors
    /// If a length is not d, or the gradient or the result is not finite.
    pub fn apply(&mut self, gradient: &[T], direction: &mut [T]) -> Result<(), Error> {
        check_length("the gradient", self.rows.0.dim(), gradient.len())?;
        check_length("the direction", gradient.len(), direction.len())?;
        check_finite("the gradient", gradient)?;
        let mut scores = vec![T::ZERO; self.rows.dim()];
        let mut solved = scores.clone();
        self.rows.multiply(gradient, &mut scores);
        self.sketched.apply(&scores, &mut solved)?;
        self.rows.multiply_transposed(&solved, direction);
        for (entry, &g) in direction.iter_mut().zip(gradient) {
            *entry = T::from_f64((g - *entry).to_f64() / self.lambda);
        }
        check_finite("the direction", direction)
    }
}

/// A = D^½·X. As a [`Hessian`] it is AAᵀ.
#[derive(Debug)]
struct WeightedRows<'a, T>(Gram<'a, T>);

impl<'a, T: Scalar> WeightedRows<'a, T> {
    fn new(gram: &Gram<'a, T>) -> Result<Self, Error> {
        require(!gram.weights.is_empty(), "a row sketch needs at least one row")?;
        Ok(Self(*gram))
    }

    fn iter(&self) -> impl Iterator<Item = (Row<'_, T, View<'a, T>>, T)> {
        let roots = self.0.weights.iter().map(|weight| T::from_f64(libm::sqrt(weight.to_f64())));
        (0..).map(|index| Row::of(&self.0.rows, index)).take(self.0.weights.len()).zip(roots)
    }

    fn multiply(&self, vector: &[T], out: &mut [T]) {
        for (entry, (row, root)) in out.iter_mut().zip(self.iter()) {
            *entry = root * row.dot(vector);
        }
    }

    fn multiply_transposed(&self, vector: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        for (&entry, (row, root)) in vector.iter().zip(self.iter()) {
            row.add_to(root * entry, out);
        }
    }
}

impl<T: Scalar> Hessian<T> for WeightedRows<'_, T> {
    fn dim(&self) -> usize {
        self.0.weights.len()
    }

    fn apply(&self, vectors: &[T], products: &mut [T]) {
        let mut between = vec![T::ZERO; self.0.dim()];
        for (vector, product) in vectors.chunks(self.dim()).zip(products.chunks_mut(self.dim())) {
            self.multiply_transposed(vector, &mut between);
            self.multiply(&between, product);
        }
    }

    fn compress(&self, sketch: &SketchMatrix<T>, scratch: &mut [T], out: &mut [T]) {
        let (size, rows, dim) = (sketch.size(), self.dim(), self.0.dim());
        scratch.copy_from_slice(sketch.as_slice());
        for (column, (_, root)) in self.iter().enumerate() {
            scratch[column..].iter_mut().step_by(rows).for_each(|entry| *entry *= root);
        }
        // BBᵀ is summed over blocks of B's columns, so that B is never larger than S.
        let block = dim.min(rows);
        let mut b = vec![T::ZERO; size * block];
        out.fill(T::ZERO);
        for start in (0..dim).step_by(block) {
            let columns = self.0.rows.block(0..rows, start..dim.min(start + block));
            b.fill(T::ZERO);
            Product::new(View::new(scratch, size, rows), columns).add_to(&mut b, block);
            let b = View::new(&b, size, block);
            Product::new(b, b.transpose()).lower().add_to(out, size);
        }
    }
}
