//! The inner loops on sparse rows, for a block of vectors.
//!
//! The vectors lie side by side, so an entry of the matrix meets them all in a few whole registers.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::traits::parts;
use crate::algebra::lanes::Lanes;

/// The registers that hold a row's sums or weights at a time.
pub(super) const HELD: usize = 4;

/// These loops wait for memory, and the widest registers would only pad a few vectors to twice the size.
pub(super) fn arch() -> Arch {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Arch::V4(widest) = Arch::new() {
        return Arch::V3(*widest);
    }
    Arch::new()
}

/// The entries that `count` vectors take side by side.
pub(super) fn width<T: Lanes>(count: usize) -> usize {
    struct Count<T>(std::marker::PhantomData<T>);
    impl<T: Lanes> WithSimd for Count<T> {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            T::count::<S>()
        }
    }
    count.next_multiple_of(arch().dispatch(Count::<T>(std::marker::PhantomData)))
}

/// `row` gives the indices and values of each of `height` rows.
pub(super) struct Dots<'a, T, R> {
    pub(super) row: R,
    pub(super) height: usize,
    pub(super) block: &'a [T],
    pub(super) out: &'a mut [f64],
}

impl<'a, T: Lanes, E: Copy + Into<T> + 'a, R: Fn(usize) -> (&'a [u32], &'a [E])> WithSimd for Dots<'a, T, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lanes, block) = (T::count::<S>(), cast_slice(self.block));
        let stride = (self.out.len() / self.height).div_ceil(lanes);
        for (first, registers) in parts(stride, HELD) {
            for i in 0..self.height {
                let sums = row_dots::<T, S>(simd, entries((self.row)(i)), registers, &block[first..], stride);
                let out = self.out[first * lanes * self.height + i..].iter_mut().step_by(self.height);
                out.zip(cast_slice::<_, T>(&sums[..registers])).for_each(|(out, sum)| *out = sum.to_f64());
            }
        }
    }
}

/// The column and value of each entry of a row.
#[inline(always)]
fn entries<T>((indices, values): (&[u32], &[impl Copy + Into<T>])) -> impl Iterator<Item = (usize, T)> {
    indices.iter().zip(values).map(|(&index, &value)| (index as usize, value.into()))
}

/// Its products with so many of the first `registers` of each column, which lie `stride` apart.
#[inline(always)]
pub(super) fn row_dots<T: Lanes, S: Simd>(
    simd: S,
    row: impl Iterator<Item = (usize, T)>,
    registers: usize,
    block: &[T::Register<S>],
    stride: usize,
) -> [T::Register<S>; HELD] {
    match registers {
        4 => dots_of::<T, S, 4>(simd, row, block, stride),
        3 => dots_of::<T, S, 3>(simd, row, block, stride),
        2 => dots_of::<T, S, 2>(simd, row, block, stride),
        _ => dots_of::<T, S, 1>(simd, row, block, stride),
    }
}

#[inline(always)]
fn dots_of<T: Lanes, S: Simd, const R: usize>(
    simd: S,
    row: impl Iterator<Item = (usize, T)>,
    block: &[T::Register<S>],
    stride: usize,
) -> [T::Register<S>; HELD] {
    let mut sums = [T::Register::<S>::zeroed(); HELD];
    for (index, value) in row {
        let (entries, value) = (&block[index * stride..][..R], T::splat::<S>(value));
        for j in 0..R {
            sums[j] = T::mul_add(simd, entries[j], value, sums[j]);
        }
    }
    sums
}

/// As [`Dots`].
pub(super) struct Add<'a, T, R> {
    pub(super) row: R,
    pub(super) height: usize,
    pub(super) weights: &'a [T],
    pub(super) block: &'a mut [T],
}

impl<'a, T: Lanes, E: Copy + Into<T> + 'a, R: Fn(usize) -> (&'a [u32], &'a [E])> WithSimd for Add<'a, T, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lanes, block) = (T::count::<S>(), cast_slice_mut(self.block));
        let stride = (self.weights.len() / self.height).div_ceil(lanes);
        for (first, registers) in parts(stride, HELD) {
            for i in 0..self.height {
                let mut held = [T::Register::<S>::zeroed(); HELD];
                let weights = self.weights[first * lanes * self.height + i..].iter().step_by(self.height);
                let lanes = cast_slice_mut::<_, T>(&mut held[..registers]);
                lanes.iter_mut().zip(weights).for_each(|(out, w)| *out = *w);
                add_row::<T, S>(simd, entries((self.row)(i)), (held, registers), &mut block[first..], stride);
            }
        }
    }
}

/// Adds a row, times so many of the first `weights`.
#[inline(always)]
pub(super) fn add_row<T: Lanes, S: Simd>(
    simd: S,
    row: impl Iterator<Item = (usize, T)>,
    (weights, registers): ([T::Register<S>; HELD], usize),
    block: &mut [T::Register<S>],
    stride: usize,
) {
    match registers {
        4 => add_to::<T, S, 4>(simd, row, weights, block, stride),
        3 => add_to::<T, S, 3>(simd, row, weights, block, stride),
        2 => add_to::<T, S, 2>(simd, row, weights, block, stride),
        _ => add_to::<T, S, 1>(simd, row, weights, block, stride),
    }
}

#[inline(always)]
fn add_to<T: Lanes, S: Simd, const R: usize>(
    simd: S,
    row: impl Iterator<Item = (usize, T)>,
    weights: [T::Register<S>; HELD],
    block: &mut [T::Register<S>],
    stride: usize,
) {
    for (index, value) in row {
        let (entries, value) = (&mut block[index * stride..][..R], T::splat::<S>(value));
        for j in 0..R {
            entries[j] = T::mul_add(simd, weights[j], value, entries[j]);
        }
    }
}
