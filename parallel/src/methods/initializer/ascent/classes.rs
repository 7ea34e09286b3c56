//! A number for each of a few classes. Arithmetic on them is by value, which lets the compiler keep them in a register.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub};

use crate::data::LISTS_TOGETHER;

#[derive(Clone, Copy, Default)]
pub(super) struct Classes(pub(super) Double);

/// The same in a list: with all digits, and in half the memory.
pub(super) type Double = [f64; LISTS_TOGETHER];
pub(super) type Single = [f32; LISTS_TOGETHER];

impl From<f64> for Classes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LISTS_TOGETHER])
    }
}

impl From<Single> for Classes {
    #[inline(always)]
    fn from(values: Single) -> Self {
        Self(from_fn(|k| values[k].into()))
    }
}

impl Classes {
    pub(super) const ZERO: Self = Self([0.0; LISTS_TOGETHER]);

    #[inline(always)]
    pub(super) fn single(self) -> Single {
        from_fn(|k| self.0[k] as f32)
    }

    #[inline(always)]
    pub(super) fn map(mut self, each: impl Fn(f64) -> f64) -> Self {
        for own in &mut self.0 {
            *own = each(*own);
        }
        self
    }

    #[inline(always)]
    pub(super) fn zip(self, other: impl Into<Self>, each: impl Fn(f64, f64) -> f64) -> Self {
        let other = other.into();
        Self(from_fn(|k| each(self.0[k], other.0[k])))
    }

    #[inline(always)]
    pub(super) fn max(self, other: impl Into<Self>) -> Self {
        self.zip(other, larger)
    }

    #[inline(always)]
    pub(super) fn sum(self) -> f64 {
        self.reduce(f64::add)
    }

    #[inline(always)]
    pub(super) fn largest(self) -> f64 {
        self.reduce(larger)
    }

    #[inline(always)]
    fn reduce(self, both: impl Fn(f64, f64) -> f64) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        both(both(both(a, e), both(c, g)), both(both(b, f), both(d, h)))
    }
}

#[inline(always)]
fn larger(one: f64, other: f64) -> f64 {
    if other > one { other } else { one }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Into<Classes>> $name<T> for Classes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(other, f64::$method)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul);

impl AddAssign for Classes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
