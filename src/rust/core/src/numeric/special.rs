//! Special functions: vector forms for hot loops, and quantiles that take a log p-value.

use super::packed::{vectorized, Load, Packed};
use super::{Lanes, LANES};
use pulp::Simd;
use statrs::function::erf::erfc_inv;
use std::f64::consts::{LN_2, LOG2_E, PI, SQRT_2, TAU};
use std::sync::LazyLock;

/// Coefficients of the polynomial that meets `f` at the Chebyshev points of [-1, 1].
fn interpolate<const N: usize>(f: impl Fn(f64) -> f64) -> [f64; N] {
    let angles: [f64; N] = std::array::from_fn(|i| PI * (i as f64 + 0.5) / N as f64);
    let values = angles.map(|angle| f(angle.cos()));
    let (mut result, mut previous, mut current) = ([0.0; N], [0.0; N], [0.0; N]);
    current[0] = 1.0;
    for degree in 0..N {
        let terms = angles
            .iter()
            .zip(values)
            .map(|(a, v)| v * (degree as f64 * a).cos());
        let doubling = if degree == 0 { 1.0 } else { 2.0 };
        let weight = doubling * terms.sum::<f64>() / N as f64;
        for (result, coefficient) in result.iter_mut().zip(current) {
            *result += weight * coefficient;
        }
        let shifted = |i: usize| if i == 0 { 0.0 } else { current[i - 1] };
        let next = std::array::from_fn(|i| doubling * shifted(i) - previous[i]);
        (previous, current) = (current, next);
    }
    result
}

/// Powers of two from a polynomial with `N` terms.
#[derive(Clone, Copy)]
pub struct Exp2<const N: usize>([f64; N]);

/// Relative error below 1e-14.
pub static EXP2: LazyLock<Exp2<12>> = LazyLock::new(Exp2::new);
/// Relative error below [`ROUGH_EXP2_ERROR`].
pub static ROUGH_EXP2: LazyLock<Exp2<6>> = LazyLock::new(Exp2::new);
pub const ROUGH_EXP2_ERROR: f64 = 2e-7;

impl<const N: usize> Exp2<N> {
    fn new() -> Self {
        let stretched: [f64; N] = interpolate(|t| (t / 2.0).exp2());
        Self(std::array::from_fn(|i| stretched[i] * (i as f64).exp2()))
    }

    /// `2^x` for `x <= 1000`. Results never fall below `2^-1000`, which avoids slow subnormals.
    #[inline(always)]
    pub fn at<S: Simd>(&self, x: Packed<S>) -> Packed<S> {
        // Adding and subtracting 1.5 * 2^52 rounds to the nearest whole number.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let x = x.at_least(x.constant(-1000.0));
        let whole = (x + ROUNDER) - ROUNDER;
        (x - whole).polynomial(&self.0) * whole.power_of_two()
    }
}

/// `2 Phi(z) - 1`, with an absolute error below 2e-11.
#[derive(Clone, Copy)]
pub struct CentredNormalCdf([f64; 16]);

pub static CENTRED_NORMAL_CDF: LazyLock<CentredNormalCdf> = LazyLock::new(|| {
    CentredNormalCdf(interpolate(|t| {
        let square = CentredNormalCdf::STRETCH / (t + CentredNormalCdf::CENTRE);
        let z = (square - CentredNormalCdf::POLE).sqrt();
        libm::erf(z / SQRT_2) / z
    }))
});

impl CentredNormalCdf {
    /// Beyond this the function is within 3e-12 of its limit.
    const EDGE: f64 = 7.0;
    /// A polynomial in `1 / (z^2 + POLE)` needs half the terms of one in `z^2`.
    const POLE: f64 = 42.0;
    /// These two map that fraction onto [-1, 1].
    const CENTRE: f64 = 1.0 + 2.0 * Self::POLE / (Self::EDGE * Self::EDGE);
    const STRETCH: f64 = (1.0 + Self::CENTRE) * Self::POLE;

    /// Writes the function of `factor * x`. Two short loops keep more rows in flight than one
    /// long one would. `spare` is scratch space.
    pub fn fill(&self, out: &mut [Lanes], spare: &mut [Lanes], x: &[Lanes], factor: Lanes) {
        vectorized!(|s| {
            for ((clamped, t), x) in out.iter_mut().zip(&mut *spare).zip(x) {
                let z = (s.load(*x) * s.load(factor))
                    .at_least(s.splat(-Self::EDGE))
                    .at_most(s.splat(Self::EDGE));
                *clamped = z.lanes;
                *t = (s.splat(Self::STRETCH) / z.mul_add(z, s.splat(Self::POLE)) - Self::CENTRE)
                    .lanes;
            }
            for (z, t) in out.iter_mut().zip(&*spare) {
                *z = (s.load(*t).polynomial(&self.0) * s.load(*z)).lanes;
            }
        });
    }
}

/// The normal hazard `phi(z) / Phi(-z)`, with a relative error below 1e-12.
#[derive(Clone, Copy)]
pub struct NormalHazard {
    ratio: [f64; 24],
    exp2: Exp2<12>,
}

pub static NORMAL_HAZARD: LazyLock<NormalHazard> = LazyLock::new(|| NormalHazard {
    ratio: interpolate(|t| {
        let z = NormalHazard::MIDPOINT * (1.0 + t) / (1.0 - t);
        mills_ratio(z) * (z + NormalHazard::MIDPOINT)
    }),
    exp2: *EXP2,
});

/// `Phi(-z) / phi(z)` for `z >= 0`; Laplace's continued fraction takes over in the tail.
fn mills_ratio(z: f64) -> f64 {
    if z < 4.0 {
        libm::erfc(z / SQRT_2) * (z * z / 2.0).exp() * (PI / 2.0).sqrt()
    } else {
        1.0 / (1..200).rev().fold(z, |rest, k| z + f64::from(k) / rest)
    }
}

impl NormalHazard {
    /// The point that the map of [0, inf) onto [-1, 1) sends to 0.
    const MIDPOINT: f64 = 5.0;

    #[inline(always)]
    pub fn at<S: Simd>(&self, z: Packed<S>) -> Packed<S> {
        let one = z.constant(1.0);
        let inverse = one / (z.abs() + Self::MIDPOINT);
        let ratio = ((z.abs() - Self::MIDPOINT) * inverse).polynomial(&self.ratio) * inverse;
        let density = self.exp2.at(z * z * (-LOG2_E / 2.0)) * TAU.sqrt().recip();
        let zero = z.constant(0.0);
        z.if_below(zero, density, one) / z.if_below(zero, one - density * ratio, ratio)
    }
}

/// The point with probability `exp(log_p)` above it under the standard normal law.
pub fn upper_normal_quantile(log_p: f64) -> f64 {
    if log_p > -LN_2 {
        -SQRT_2 * erfc_inv(-2.0 * log_p.exp_m1())
    } else if log_p > -600.0 {
        SQRT_2 * erfc_inv(2.0 * log_p.exp())
    } else {
        // The p-value is close to underflow: invert the tail expansion by iteration.
        let square = (0..5).fold(-2.0 * log_p, |s: f64, _| {
            -2.0 * log_p - (TAU * s).ln() + 2.0 * (3.0 / (s * s) - 1.0 / s).ln_1p()
        });
        square.sqrt()
    }
}

/// Replaces each log p-value by its [`upper_normal_quantile`]. It is many times faster for those
/// from -10 to `-ln 2`, where nearly all the halved p-values of a null sample lie.
pub fn to_upper_normal_quantiles(values: &mut [f64]) {
    const LOWEST: f64 = -10.0;
    /// The relative error would grow where the quantile nears 0.
    const HIGHEST: f64 = -0.7;
    /// The quantile is smooth in the square root of `-log_p`, which runs between these.
    const ROOTS: (f64, f64) = (0.832_554_611_157_697, 3.162_277_660_168_38);
    const MIDDLE: f64 = (ROOTS.0 + ROOTS.1) / 2.0;
    const HALF_WIDTH: f64 = (ROOTS.1 - ROOTS.0) / 2.0;
    static COEFFICIENTS: LazyLock<[f64; 24]> = LazyLock::new(|| {
        interpolate(|t| upper_normal_quantile(-(MIDDLE + HALF_WIDTH * t).powi(2)))
    });
    let coefficients = &*COEFFICIENTS;
    let (groups, rest) = pulp::as_arrays_mut::<LANES, _>(values);
    // The last few take the same route, so that a value's position cannot change its rounding.
    let mut last = [[-1.0; LANES]];
    last[0][..rest.len()].copy_from_slice(rest);
    for groups in [groups, &mut last] {
        vectorized!(|s| {
            for group in groups {
                let t = ((s.load(Lanes(*group)) * -1.0).lanes.sqrt() - MIDDLE) * HALF_WIDTH.recip();
                let quantiles = s.load(t).polynomial(coefficients).lanes.0;
                for (value, quantile) in group.iter_mut().zip(quantiles) {
                    *value = match (LOWEST..HIGHEST).contains(value) {
                        true => quantile,
                        false => upper_normal_quantile(*value),
                    };
                }
            }
        });
    }
    rest.copy_from_slice(&last[0][..rest.len()]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn grid(from: f64, to: f64) -> impl Iterator<Item = f64> {
        (0..=5000).map(move |i| from + (to - from) * f64::from(i) / 5000.0)
    }

    #[test]
    fn powers_of_two_meet_their_error_bounds() {
        for x in grid(-999.0, 0.0).chain(grid(-2.0, 0.0)) {
            let fine = vectorized!(|s| EXP2.at(s.splat(x)).lanes.0[7]);
            let rough = vectorized!(|s| ROUGH_EXP2.at(s.splat(x)).lanes.0[7]);
            let portable = EXP2.at(pulp::Scalar::new().splat(x)).lanes.0[7];
            assert_close(fine / x.exp2(), 1.0, 1e-14);
            assert_close(portable / x.exp2(), 1.0, 1e-14);
            assert_close(rough / x.exp2(), 1.0, ROUGH_EXP2_ERROR);
        }
    }

    #[test]
    fn normal_cdf_matches_erf() {
        for z in grid(-9.0, 9.0) {
            let (mut value, x) = ([Lanes::NAN], [Lanes::splat(z / 2.0)]);
            CENTRED_NORMAL_CDF.fill(&mut value, &mut [Lanes::NAN], &x, Lanes::splat(2.0));
            assert_close(value[0].0[0], libm::erf(z / SQRT_2), 2e-11);
        }
    }

    #[test]
    fn hazard_matches_erfc() {
        for z in grid(-30.0, 30.0) {
            let value = vectorized!(|s| NORMAL_HAZARD.at(s.splat(z)).lanes.0[0]);
            let expected = (-z * z / 2.0).exp() / TAU.sqrt() / (libm::erfc(z / SQRT_2) / 2.0);
            assert_close(value / expected, 1.0, 1e-12);
        }
    }

    #[test]
    fn the_fast_quantile_matches_the_general_one() {
        let mut quantiles: Vec<f64> = grid(-12.0, -0.1).collect();
        to_upper_normal_quantiles(&mut quantiles);
        for (log_p, quantile) in grid(-12.0, -0.1).zip(quantiles) {
            assert_close(quantile, upper_normal_quantile(log_p), 1e-11);
        }
    }

    #[test]
    fn quantile_inverts_the_tail_on_both_sides_of_underflow() {
        for z in grid(0.0, 100.0) {
            let log_p = mills_ratio(z).ln() - z * z / 2.0 - TAU.ln() / 2.0;
            assert_close(upper_normal_quantile(log_p), z, 1e-9);
        }
        assert_close(
            upper_normal_quantile(0.975_f64.ln()),
            -1.959_963_984_540_054,
            1e-12,
        );
    }
}
