//! SIMD registers of either scalar type, and the prefetch hint.

use bytemuck::{Pod, Zeroable};
use pastur_kernel::Scalar;
use pulp::Simd;

pub(crate) trait Lanes: Scalar {
    type Register<S: Simd>: Pod;

    /// a·b + c, fused where the processor can.
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Register<S>,
        b: Self::Register<S>,
        c: Self::Register<S>,
    ) -> Self::Register<S>;

    /// Of the lanes.
    fn sum<S: Simd>(simd: S, register: Self::Register<S>) -> Self;

    #[inline(always)]
    fn count<S: Simd>() -> usize {
        size_of::<Self::Register<S>>() / size_of::<Self>()
    }

    #[inline(always)]
    fn of<S: Simd>(register: &Self::Register<S>) -> &[Self] {
        bytemuck::cast_slice(std::slice::from_ref(register))
    }

    #[inline(always)]
    fn splat<S: Simd>(value: Self) -> Self::Register<S> {
        Self::load::<S, Self>(&[value; 64])
    }

    /// Converts the first entries. The compiler makes one instruction or two of this.
    #[inline(always)]
    fn load<S: Simd, E: Copy + Into<Self>>(entries: &[E]) -> Self::Register<S> {
        let mut register = Self::Register::<S>::zeroed();
        let lanes: &mut [Self] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut register));
        for (lane, &entry) in lanes.iter_mut().zip(&entries[..Self::count::<S>()]) {
            *lane = entry.into();
        }
        register
    }

    /// The same, with zeros where there are too few.
    #[inline(always)]
    fn load_some<S: Simd, E: Copy + Into<Self>>(entries: &[E]) -> Self::Register<S> {
        if entries.len() >= Self::count::<S>() {
            Self::load::<S, E>(entries)
        } else {
            Self::load::<S, Self>(&with_zeros(entries))
        }
    }
}

/// They fill the widest register.
#[cold]
fn with_zeros<T: Scalar, E: Copy + Into<T>>(entries: &[E]) -> [T; 64] {
    std::array::from_fn(|lane| entries.get(lane).map_or(T::ZERO, |&entry| entry.into()))
}

macro_rules! lanes {
    ($type:ty, $register:ident, $mul_add:ident, $sum:ident) => {
        impl Lanes for $type {
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$register, b: S::$register, c: S::$register) -> S::$register {
                simd.$mul_add(a, b, c)
            }

            #[inline(always)]
            fn sum<S: Simd>(simd: S, register: S::$register) -> Self {
                simd.$sum(register)
            }
        }
    };
}

lanes!(f32, f32s, mul_add_e_f32s, reduce_sum_f32s);
lanes!(f64, f64s, mul_add_e_f64s, reduce_sum_f64s);

/// Asks for `count` entries. It is only a hint, so any address will do.
#[inline(always)]
pub(crate) fn prefetch<E>(first: *const E, count: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in 0..(count * size_of::<E>()).div_ceil(64) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(first.wrapping_byte_add(64 * line).cast());
        }
    }
    let _ = (first, count);
}
