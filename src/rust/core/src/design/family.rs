//! What a generalised linear model assumes: its family, its link and the size of each row.
//!
//! Responses are totals. A row of size `m` (trials, or a precision) has mean `m * mu`.

use super::{Link, Panel};
use crate::numeric::packed::{fill_rows, Load, Packed};
use crate::numeric::{Columns, Lanes};
use crate::{Error, Result};
use pulp::Simd;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Binomial,
    Poisson,
    NegativeBinomial,
    Gamma,
    Gaussian,
    InverseGaussian,
}

pub struct Glm {
    pub family: Family,
    pub link: Link,
    /// Whether only the mean is modelled.
    pub is_quasi: bool,
    pub size: Vec<f64>,
    pub offset: Vec<f64>,
    /// Reference weights, near the data's working weights.
    pub weights: Vec<f64>,
    /// The span of the regressors, in columns that are orthonormal under those.
    pub columns: Columns,
    pub panel: Option<Panel>,
}

impl Glm {
    pub fn is_bernoulli(&self) -> bool {
        self.family == Family::Binomial && self.size.iter().all(|&trials| trials == 1.0)
    }

    /// Writes each row's variance, and its shares in the information and in the score for its linear
    /// predictor, from its mean and that mean's slope.
    pub fn weigh(
        &self,
        y: &[Lanes],
        [mean, slope]: [&[Lanes]; 2],
        dispersion: Lanes,
        [variances, weight, score]: [&mut [Lanes]; 3],
    ) {
        fill_rows!(variances, |s, t| {
            let variance =
                (self.family).variance(s.load(mean[t]), self.size[t], s.load(dispersion));
            let ratio = s.load(slope[t]) / variance;
            weight[t] = (ratio * s.load(slope[t])).lanes;
            score[t] = (ratio * (s.load(y[t]) - s.load(mean[t]))).lanes;
            variance
        });
    }
}

impl Family {
    pub fn named(name: &str) -> Result<Self> {
        Ok(match name {
            "binomial" => Self::Binomial,
            "poisson" => Self::Poisson,
            "negbin" => Self::NegativeBinomial,
            "gamma" => Self::Gamma,
            "gaussian" => Self::Gaussian,
            "inverse_gaussian" => Self::InverseGaussian,
            _ => return Err(Error::unknown("family", name)),
        })
    }

    pub fn is_count(self) -> bool {
        matches!(
            self,
            Self::Binomial | Self::Poisson | Self::NegativeBinomial
        )
    }

    /// NaN where the mean is out of range. The `dispersion` is `1 / theta` for the negative binomial,
    /// and a factor otherwise.
    #[inline(always)]
    pub fn variance<S: Simd>(self, mean: Packed<S>, size: f64, dispersion: Packed<S>) -> Packed<S> {
        let variance = match self {
            Self::Binomial => dispersion * mean * (mean * (-1.0 / size) + 1.0),
            Self::Poisson => dispersion * mean,
            Self::NegativeBinomial => mean * (dispersion * mean + 1.0),
            Self::Gamma => dispersion * mean * mean * size.recip(),
            Self::InverseGaussian => dispersion * mean * mean * mean * size.powi(-2),
            Self::Gaussian => return dispersion * size + mean * 0.0,
        };
        let (zero, nan) = (mean.constant(0.0), mean.constant(f64::NAN));
        zero.if_below(mean.at_most(variance), variance, nan)
    }

    /// The coefficient of the squared mean in a variance that is quadratic in it.
    #[inline(always)]
    pub fn quadratic<S: Simd>(self, size: f64, dispersion: Packed<S>) -> Packed<S> {
        match self {
            Self::Binomial => dispersion.constant(-1.0 / size),
            Self::NegativeBinomial => dispersion,
            Self::Gamma => dispersion * size.recip(),
            _ => dispersion.constant(0.0),
        }
    }

    /// The derivative of such a variance.
    #[inline(always)]
    pub fn variance_slope<S: Simd>(self, mean: Packed<S>, quadratic: Packed<S>) -> Packed<S> {
        quadratic * mean * 2.0 + f64::from(self.is_count())
    }

    /// The unit deviance of a count or a Gamma variable. The Gamma's is free of its shape.
    #[inline(always)]
    pub fn deviance<S: Simd>(
        self,
        y: Packed<S>,
        mean: Packed<S>,
        size: f64,
        dispersion: Packed<S>,
    ) -> Packed<S> {
        if self.is_count() {
            return count_deviance(y, mean, self.quadratic(size, dispersion));
        }
        let ratio = y / mean;
        ((ratio - 1.0 - ratio.ln()) * (2.0 * size)).at_least(y.constant(0.0))
    }
}

/// The unit deviance under the variance `mean + quadratic * mean^2`, for either sign.
#[inline(always)]
pub fn count_deviance<S: Simd>(y: Packed<S>, mean: Packed<S>, quadratic: Packed<S>) -> Packed<S> {
    let gap = (y - mean) / (quadratic * mean + 1.0);
    let x = quadratic * gap;
    let rest = (quadratic * y + 1.0) * gap * (x.constant(1.0) - x * x.log_remainder());
    ((y * (y / mean).ln() - rest) * 2.0).at_least(y.constant(0.0))
}
