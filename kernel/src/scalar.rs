//! The two scalar types.

use core::fmt::Debug;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

mod private {
    pub trait Sealed {}
}

/// `f32` or `f64`. Sealed.
///
/// Vectors and matrices have this type. Single numbers such as λ are `f64` either way: the work on
/// them is O(m), which is slight even where `f64` runs in software.
pub trait Scalar:
    private::Sealed
    + bytemuck::Pod
    + Debug
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// The distance from 1 to the next number of this type.
    const EPSILON: f64;

    /// Rounds to this type.
    fn from_f64(value: f64) -> Self;
    /// Widens exactly.
    fn to_f64(self) -> f64;
    /// Whether this is neither NaN nor infinite.
    fn is_finite(self) -> bool;
}

/// The least positive number of the type that has all its digits.
pub(crate) fn least_normal<T: Scalar>() -> f64 {
    if is_single::<T>() { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE }
}

/// Whether `f64` has digits that the type lacks.
pub(crate) const fn is_single<T: Scalar>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

pub(crate) fn from_count<T: Scalar>(count: usize) -> T {
    T::from_f64(if is_single::<T>() { (count as f32).into() } else { count as f64 })
}

/// Each works in the type's own arithmetic, which on a small chip is many times faster for `f32`.
macro_rules! functions {
    ($($name:ident: $single:ident),*) => {$(
        pub(crate) fn $name<T: Scalar>(x: T) -> T {
            T::from_f64(if is_single::<T>() { libm::$single(x.to_f64() as f32).into() } else { libm::$name(x.to_f64()) })
        }
    )*};
}

functions!(sqrt: sqrtf, exp: expf, log1p: log1pf);

macro_rules! scalar {
    ($type:ty) => {
        impl private::Sealed for $type {}

        impl Scalar for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$type>::EPSILON as f64;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $type
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn is_finite(self) -> bool {
                <$type>::is_finite(self)
            }
        }
    };
}

scalar!(f32);
scalar!(f64);
