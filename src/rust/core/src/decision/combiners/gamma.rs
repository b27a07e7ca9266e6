//! The sum of upper quantiles of gamma laws with shape `1 / p`, as a logarithm, since `1 / p`
//! overflows.

use super::Evidence;
use crate::numeric::special::upper_normal_quantile;
use statrs::function::gamma::{gamma_lr, ln_gamma};

/// Below this log p-value the expansion is good to 1e-11 and needs no refinement.
const EXPANSION_SUFFICES: f64 = -7.0;

fn log_quantile(log_p: f64) -> f64 {
    if log_p >= 0.0 {
        return f64::NEG_INFINITY;
    }
    let (p, z) = (log_p.exp(), upper_normal_quantile(log_p));
    // The Cornish-Fisher expansion of the quantile over its shape, less 1.
    let (root, z2) = (p.sqrt(), z * z);
    let expansion = z * root + (z2 - 1.0) * p / 3.0 + (z2 - 7.0) * z * p * root / 36.0
        - ((3.0 * z2 + 7.0) * z2 - 16.0) * p * p / 810.0;
    if log_p < EXPANSION_SUFFICES {
        return if p > 0.0 {
            expansion.ln_1p() - log_p
        } else {
            -log_p
        };
    }
    // Newton's method on the lower tail, which is nearly linear where p is close to 1.
    let (shape, lower) = (1.0 / p, -log_p.exp_m1());
    if lower < 1e-12 {
        return lower.ln();
    }
    let mut x = if p > 0.8 {
        -log_p
    } else {
        shape * (1.0 + expansion)
    };
    let log_gamma = ln_gamma(shape);
    for _ in 0..30 {
        let density = ((shape - 1.0) * x.ln() - x - log_gamma).exp();
        let step = (gamma_lr(shape, x) - lower) / density;
        x = (x - step).max(x / 2.0);
        // Convergence is quadratic, so the next step would be below 1e-12.
        if step.abs() < 1e-7 * x {
            break;
        }
    }
    x.ln()
}

pub fn log_sum(row: &mut [Evidence]) -> f64 {
    let terms = row.iter().map(|e| e.weight.ln() + log_quantile(e.log_p));
    terms.fold(f64::NEG_INFINITY, |a, b| match a.min(b) {
        f64::NEG_INFINITY => a.max(b),
        low => a.max(b) + (low - a.max(b)).exp().ln_1p(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;
    use statrs::function::gamma::gamma_ur;

    #[test]
    fn quantiles_invert_the_gamma_tail() {
        for step in 1..1000 {
            let log_p = -f64::from(step) / 100.0;
            let tail = gamma_ur((-log_p).exp(), log_quantile(log_p).exp());
            assert_close(tail.ln(), log_p, 1e-7);
        }
        assert_eq!(log_quantile(-1e6), 1e6);
    }
}
