//! Exponentials and logarithms of whole lanes.

use super::packed::Packed;
use super::special::Exp2;
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// A logarithm's argument is raised to this, so that `0 * ln(0)` is 0.
const TINY: f64 = 1e-300;

/// `1 / (step * i + first)` for each `i`.
const fn reciprocals<const N: usize>(first: f64, step: f64) -> [f64; N] {
    let (mut terms, mut i) = ([0.0; N], 0);
    while i < N {
        terms[i] = 1.0 / (step * i as f64 + first);
        i += 1;
    }
    terms
}

impl<const N: usize> Exp2<N> {
    /// `e^x`, within `2^-1000` and `2^1000`.
    #[inline(always)]
    pub fn natural<S: Simd>(&self, x: Packed<S>) -> Packed<S> {
        self.at((x * LOG2_E).at_most(x.constant(1000.0)))
    }
}

impl<S: Simd> Packed<S> {
    #[inline(always)]
    pub fn sqrt(mut self) -> Self {
        self.lanes = self.lanes.sqrt();
        self
    }

    /// The natural logarithm, with a relative error below 1e-15.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const FRACTION: u64 = (1 << 52) - 1;
        const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
        let low = FRAC_1_SQRT_2.to_bits();
        // The argument is a power of two times a factor from sqrt(1/2) to sqrt(2).
        let (mut factor, mut power) = (self.at_least(self.constant(TINY)), self);
        for (factor, power) in factor.lanes.0.iter_mut().zip(&mut power.lanes.0) {
            let bits = factor.to_bits().wrapping_add(1.0_f64.to_bits() - low);
            *power = f64::from_bits((bits >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
            *factor = f64::from_bits((bits & FRACTION) + low);
        }
        let z = (factor - 1.0) / (factor + 1.0);
        let series = (z * z).polynomial(&const { reciprocals::<10>(1.0, 2.0) });
        // The last term keeps NaN.
        power * LN_2 + z * series * 2.0 + self * 0.0
    }

    /// `(x - ln(1 + x)) / x^2`, which is 1/2 at 0. It keeps the negative binomial's formulas accurate
    /// near the Poisson.
    #[inline(always)]
    pub fn log_remainder(self) -> Self {
        let series = (self * -1.0).polynomial(&const { reciprocals::<10>(2.0, 1.0) });
        let sum = self + 1.0;
        // Rounding the sum would cost digits if `x` itself were used with its logarithm.
        let direct = (sum - 1.0 - sum.ln()) / ((sum - 1.0) * (sum - 1.0));
        self.abs().if_below(self.constant(0.03), series, direct)
    }
}

#[cfg(test)]
mod tests {
    use crate::numeric::packed::{vectorized, Load};
    use crate::numeric::special::EXP2;
    use crate::testing::assert_close;

    #[test]
    fn each_matches_the_standard_library() {
        for x in (-6000..=6000).map(|i| f64::from(i) / 10.0 + 0.003) {
            let exp = vectorized!(|s| EXP2.natural(s.splat(x)).lanes.0[3]);
            assert_close(exp / x.exp(), 1.0, 2e-13);
            for y in [x.exp(), (x / 1000.0).exp()] {
                assert_close(
                    vectorized!(|s| s.splat(y).ln().lanes.0[5]) / y.ln(),
                    1.0,
                    1e-15,
                );
            }
            let y = x / 601.0;
            let remainder = vectorized!(|s| s.splat(y).log_remainder().lanes.0[0]);
            assert_close(y - y * y * remainder, y.ln_1p(), 1e-12);
        }
        assert!(vectorized!(|s| s.splat(f64::NAN).ln().lanes.0[0]).is_nan());
    }
}
