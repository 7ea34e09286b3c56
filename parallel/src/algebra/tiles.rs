//! The products of some vectors with four others, summed in registers.
//!
//! A matrix product would first pack both sides, which costs more than the arithmetic where one side is narrow. This loop reads
//! them where they lie.

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::lanes::{Lanes, prefetch};

pub(crate) const TILE_WIDTH: usize = 4;

/// For each vector of `left`, which lie `stride` apart, its products with those of `right`. These have one length, which counts.
/// The vectors that come `next` are fetched meanwhile.
pub(crate) fn tile_products<T: Lanes>(
    left: &[T],
    stride: usize,
    right: [&[T]; TILE_WIDTH],
    next: [*const T; TILE_WIDTH],
    out: &mut [[T; TILE_WIDTH]],
) {
    Arch::new().dispatch(Tiles { left, stride, right, next, out });
}

struct Tiles<'a, T> {
    left: &'a [T],
    stride: usize,
    right: [&'a [T]; TILE_WIDTH],
    next: [*const T; TILE_WIDTH],
    out: &'a mut [[T; TILE_WIDTH]],
}

impl<T: Lanes> WithSimd for Tiles<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { mut left, stride, right, mut next, mut out } = self;
        while !out.is_empty() {
            // The sums take three quarters of the registers.
            let height = match out.len() {
                6.. if S::REGISTER_COUNT >= 32 => tile::<T, S, 6>(simd, left, stride, right, next[0], out),
                3.. => tile::<T, S, 3>(simd, left, stride, right, next[0], out),
                _ => tile::<T, S, 1>(simd, left, stride, right, next[0], out),
            };
            next.rotate_left(1);
            (left, out) = (left.get(height * stride..).unwrap_or_default(), &mut out[height..]);
        }
    }
}

/// Those of the first `N`. Returns that number.
#[inline(always)]
fn tile<T: Lanes, S: Simd, const N: usize>(
    simd: S,
    all: &[T],
    stride: usize,
    mut right: [&[T]; TILE_WIDTH],
    next: *const T,
    out: &mut [[T; TILE_WIDTH]],
) -> usize {
    let (lanes, length) = (T::count::<S>(), right[0].len());
    let (mut left, mut sums) = ([&all[..0]; N], [[T::Register::<S>::zeroed(); TILE_WIDTH]; N]);
    for (i, own) in left.iter_mut().enumerate() {
        *own = &all[i * stride..][..length];
    }
    for own in &mut right {
        *own = &own[..length];
    }
    let mut done = 0;
    while length - done >= lanes {
        prefetch(next.wrapping_add(done), 1);
        let mut y = [T::Register::<S>::zeroed(); TILE_WIDTH];
        for j in 0..TILE_WIDTH {
            y[j] = T::load::<S, T>(&right[j][done..]);
        }
        for i in 0..N {
            let x = T::load::<S, T>(&left[i][done..]);
            for j in 0..TILE_WIDTH {
                sums[i][j] = T::mul_add(simd, x, y[j], sums[i][j]);
            }
        }
        done += lanes;
    }
    for i in 0..N {
        for j in 0..TILE_WIDTH {
            out[i][j] = T::sum(simd, sums[i][j]);
        }
    }
    for k in done..length {
        for (out, left) in out.iter_mut().zip(left) {
            (0..TILE_WIDTH).for_each(|j| out[j] += left[k] * right[j][k]);
        }
    }
    N
}
