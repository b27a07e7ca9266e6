//! Eight replications of one number.

use crate::memory;
use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

/// Replications in a batch. It is the same on every processor, so that a seed means one thing.
pub const LANES: usize = 8;

/// One value from each replication of a batch.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);
    pub const NAN: Self = Self::splat(f64::NAN);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        // `std::array::from_fn` is not always inlined.
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|lane| f(self.0[lane]))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|lane| f(self.0[lane], other.0[lane]))
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }

    /// The larger value, or NaN if either is NaN: an undefined statistic must stay undefined.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a >= b || a.is_nan() { a } else { b })
    }

    /// The value where it exceeds `floor`, and NaN elsewhere.
    #[inline(always)]
    pub fn above(self, floor: Self) -> Self {
        self.zip(floor, |a, b| if a > b { a } else { f64::NAN })
    }

    /// The sum across lanes.
    #[inline(always)]
    pub fn total(self) -> f64 {
        let v = self.0;
        ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, $name::$method)
            }
        }
        impl $name<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl std::iter::Sum for Lanes {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// Cuts a thread's scratch space into parts of the given lengths, with stale contents.
/// The space grows on first use only, so replications allocate nothing.
pub fn take<const N: usize>(scratch: &mut Vec<Lanes>, lengths: [usize; N]) -> [&mut [Lanes]; N] {
    let needed = lengths.iter().sum();
    if scratch.len() < needed {
        // The contents are stale, so the old space need not be held beside the new.
        *scratch = Vec::new();
        memory::grow(scratch, needed, Lanes::ZERO);
    }
    let mut rest = scratch.as_mut_slice();
    lengths.map(|length| {
        let (part, tail) = std::mem::take(&mut rest).split_at_mut(length);
        rest = tail;
        part
    })
}
