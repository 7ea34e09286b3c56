//! Products and factors by faer, always on the calling thread.

use core::mem::MaybeUninit;

use bytemuck::cast_slice_mut;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::factor::cholesky_in_place;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_solve};
use faer::{Accum, MatMut, MatRef, Par};

use super::{Product, View};
use crate::Scalar;

const BLOCK: usize = 64;

fn borrowed<T: Copy>(view: View<'_, T>) -> MatRef<'_, T> {
    if view.is_transposed() {
        MatRef::from_column_major_slice_with_stride(view.data(), view.rows(), view.columns(), view.stride())
    } else {
        borrowed(view.transpose()).transpose()
    }
}

fn row_major<T>(data: &mut [T], rows: usize, columns: usize, stride: usize) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_with_stride_mut(data, columns, rows, stride).transpose_mut()
}

/// The routines that are compiled once for each scalar type, in this crate.
trait Backend: Sized {
    fn add_product(product: Product<Self>, out: &mut [Self], stride: usize);
    fn cholesky(matrix: &mut [Self], n: usize, stride: usize) -> Option<()>;
    fn solve_triangular(factor: View<Self>, vectors: &mut [Self], count: usize, stride: usize);
}

/// Runs `$call` with `$Exact` as the type that the scalar `$T` is, so that casts to it change nothing.
macro_rules! with_type {
    ($T:ty, $Exact:ident => $call:expr) => {
        if size_of::<$T>() == size_of::<f32>() {
            type $Exact = f32;
            $call
        } else {
            type $Exact = f64;
            $call
        }
    };
}

pub(super) fn add_product<T: Scalar>(product: Product<T>, out: &mut [T], stride: usize) {
    let Product { left, right, scale, lower } = product;
    with_type!(T, E => {
        let product = Product { left: left.cast(), right: right.cast(), scale: E::from_f64(scale.to_f64()), lower };
        E::add_product(product, cast_slice_mut(out), stride);
    });
}

pub(super) fn cholesky<T: Scalar>(matrix: &mut [T], n: usize, stride: usize) -> Option<()> {
    with_type!(T, E => E::cholesky(cast_slice_mut(matrix), n, stride))
}

pub(super) fn solve_triangular<T: Scalar>(factor: View<T>, vectors: &mut [T], count: usize, stride: usize) {
    with_type!(T, E => E::solve_triangular(factor.cast(), cast_slice_mut(vectors), count, stride));
}

macro_rules! backend {
    ($($type:ty),*) => {$(
        impl Backend for $type {
            fn add_product(product: Product<Self>, out: &mut [Self], stride: usize) {
                let (left, right) = (borrowed(product.left), borrowed(product.right));
                let out = row_major(out, left.nrows(), right.ncols(), stride);
                if product.lower {
                    let (part, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
                    triangular::matmul(out, part, Accum::Add, left, full, right, full, product.scale, Par::Seq);
                } else {
                    matmul(out, Accum::Add, left, right, product.scale, Par::Seq);
                }
            }

            // Row block by row block, so that faer's scratch is bounded and fits on the stack.
            fn cholesky(matrix: &mut [Self], n: usize, stride: usize) -> Option<()> {
                let mut scratch = [MaybeUninit::uninit(); 32 * BLOCK];
                let mut tile = [0.0; BLOCK * BLOCK];
                for start in (0..n).step_by(BLOCK) {
                    let count = BLOCK.min(n - start);
                    let (above, rows) = matrix.split_at_mut(start * stride);
                    Self::solve_triangular(View::with_stride(above, start, start, stride), rows, count, stride);

                    let mut corner = row_major(&mut tile, count, count, BLOCK).transpose_mut();
                    corner.copy_from_triangular_lower(borrowed(View::with_stride(&rows[start..], count, count, stride)));
                    let solved = borrowed(View::with_stride(rows, count, start, stride));
                    matmul(corner.as_mut(), Accum::Add, solved, solved.transpose(), -1.0, Par::Seq);
                    let stack = MemStack::new(&mut scratch);
                    cholesky_in_place(corner.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
                    row_major(&mut rows[start..], count, count, stride).copy_from_triangular_lower(corner);
                }
                Some(())
            }

            fn solve_triangular(factor: View<Self>, vectors: &mut [Self], count: usize, stride: usize) {
                let columns = row_major(vectors, count, factor.rows(), stride).transpose_mut();
                if factor.is_transposed() {
                    triangular_solve::solve_upper_triangular_in_place(borrowed(factor), columns, Par::Seq);
                } else {
                    triangular_solve::solve_lower_triangular_in_place(borrowed(factor), columns, Par::Seq);
                }
            }
        }
    )*};
}

backend!(f32, f64);
