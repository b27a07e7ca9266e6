//! Vector instructions for [`Lanes`], chosen at run time.
//!
//! Everything here must be inlined into a [`vectorized!`] block, so hot loops inside one use `for`
//! and not closures, which the compiler may build without the block's instruction set.

use super::Lanes;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// Runs `$body` compiled for the best instruction set present, with `$simd` as its token. The body
/// takes over what it uses, which gives the fastest loops; after `ref` it borrows.
macro_rules! vectorized {
    (|$simd:ident| $body:expr) => {
        vectorized!(@choose $simd, #[inline(always)] move || $body)
    };
    (ref |$simd:ident| $body:expr) => {
        $crate::numeric::packed::vectorized!(@choose $simd, #[inline(always)] || $body)
    };
    (@choose $simd:ident, $closure:expr) => {
        match pulp::Arch::new() {
            #[cfg(all(feature = "avx512", any(target_arch = "x86", target_arch = "x86_64")))]
            pulp::Arch::V4($simd) => $crate::numeric::packed::run($simd, $closure),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $crate::numeric::packed::run($simd, $closure),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::numeric::packed::run($simd, $closure),
            _ => {
                let $simd = pulp::Scalar::new();
                $crate::numeric::packed::run($simd, $closure)
            }
        }
    };
}

/// Asking for `FnOnce` spares the closure an adapter, which the compiler might not inline.
#[inline(always)]
pub fn run<R>(simd: impl Simd, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

/// Sets each row `$t` of `$out` to `$value`, which may use the row's `$old` value.
macro_rules! fill_rows {
    ($out:expr, |$simd:ident, $t:ident $(, $old:ident)?| $value:expr) => {{
        let out: &mut [$crate::numeric::Lanes] = &mut *$out;
        $crate::numeric::packed::vectorized!(ref |$simd| {
            for ($t, cell) in out.iter_mut().enumerate() {
                $(let $old = $simd.load(*cell);)?
                *cell = $value.lanes;
            }
        })
    }};
}

/// The sum of `$value` over the rows `$t`.
macro_rules! sum_rows {
    ($rows:expr, |$simd:ident, $t:ident| $value:expr) => {
        $crate::numeric::packed::vectorized!(ref |$simd| {
            let mut total = $simd.splat(0.0);
            for $t in 0..$rows {
                total = total + $value;
            }
            total.lanes
        })
    };
}
pub(crate) use {fill_rows, sum_rows, vectorized};

/// [`Lanes`] held in vector registers.
#[derive(Clone, Copy)]
pub struct Packed<S> {
    simd: S,
    pub lanes: Lanes,
}

/// Moves values into registers.
pub trait Load: Simd {
    #[inline(always)]
    fn load(self, lanes: Lanes) -> Packed<Self> {
        Packed { simd: self, lanes }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Packed<Self> {
        let mut lanes = Lanes::ZERO;
        bytemuck::cast_slice_mut(&mut lanes.0).fill(self.splat_f64s(value));
        self.load(lanes)
    }
}
impl<S: Simd> Load for S {}

/// Applies an expression to each of the registers that make up the lanes.
macro_rules! per_register {
    ($first:ident $(, $other:ident)* => $value:expr) => {{
        let mut result = $first;
        $(let $other: &[S::f64s] = bytemuck::cast_slice(&$other.lanes.0);)*
        let registers: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut result.lanes.0);
        for (_index, register) in registers.iter_mut().enumerate() {
            let $first = *register;
            $(let $other = $other[_index];)*
            *register = $value;
        }
        result
    }};
}

macro_rules! binary {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $name for Packed<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, b: Self) -> Self {
                let (simd, a) = (self.simd, self);
                per_register!(a, b => simd.$instruction(a, b))
            }
        }
        impl<S: Simd> $name<f64> for Packed<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, b: f64) -> Self {
                self.$method(self.constant(b))
            }
        }
    )*};
}
binary!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Packed<S> {
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        self.simd.splat(value)
    }

    /// `self * b + c`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, b: Self, c: Self) -> Self {
        let (simd, a) = (self.simd, self);
        per_register!(a, b, c => simd.mul_add_e_f64s(a, b, c))
    }

    /// `c - self * b`, fused where the processor can.
    #[inline(always)]
    pub fn negate_mul_add(self, b: Self, c: Self) -> Self {
        let (simd, a) = (self.simd, self);
        per_register!(a, b, c => simd.negate_mul_add_e_f64s(a, b, c))
    }

    /// `then` where `self < bound`, and `otherwise` elsewhere (NaN included).
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let (simd, a) = (self.simd, self);
        per_register!(a, bound, then, otherwise =>
            simd.select_f64s(simd.less_than_f64s(a, bound), then, otherwise))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let (simd, a) = (self.simd, self);
        per_register!(a => simd.abs_f64s(a))
    }

    /// Raises values to `floor`; NaN stays NaN.
    #[inline(always)]
    pub fn at_least(self, floor: Self) -> Self {
        self.if_below(floor, floor, self)
    }

    /// Lowers values to `ceiling`; NaN stays NaN.
    #[inline(always)]
    pub fn at_most(self, ceiling: Self) -> Self {
        ceiling.if_below(self, ceiling, self)
    }

    /// Two to the power of a whole number in -1022..=1023.
    #[inline(always)]
    pub fn power_of_two(self) -> Self {
        // Adding 1.5 * 2^20 puts the integer in the low bits of the upper 32-bit word, and one
        // shift moves it to the exponent field.
        let (simd, a) = (self.simd, self + (1023.0 + 1_572_864.0));
        if S::IS_SCALAR {
            return simd.load(a.lanes.map(|a| f64::from_bits(a.to_bits() << 20)));
        }
        let shift = simd.splat_u32s(20);
        per_register!(a => bytemuck::cast(simd.wrapping_dyn_shl_u32s(bytemuck::cast(a), shift)))
    }

    /// The polynomial with these coefficients, constant first. Long ones run as four chains and
    /// short ones as two, so that the processor seldom waits on a multiplication.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        if N < 16 {
            let [a, b] = square.chains(coefficients);
            return b.mul_add(self, a);
        }
        let [a, b, c, d] = (square * square).chains(coefficients);
        d.mul_add(self, c).mul_add(square, b.mul_add(self, a))
    }

    /// Horner's rule on every `CHAINS`-th coefficient. `CHAINS` must divide their number.
    #[inline(always)]
    fn chains<const CHAINS: usize>(self, coefficients: &[f64]) -> [Self; CHAINS] {
        let (groups, _) = pulp::as_arrays::<CHAINS, _>(coefficients);
        let mut sums = [self; CHAINS];
        for (sum, top) in sums.iter_mut().zip(groups[groups.len() - 1]) {
            *sum = self.constant(top);
        }
        for group in groups[..groups.len() - 1].iter().rev() {
            for (sum, coefficient) in sums.iter_mut().zip(group) {
                *sum = sum.mul_add(self, self.constant(*coefficient));
            }
        }
        sums
    }
}
