//! Skewness and kurtosis, as a vector (King, Zhang and Akram, section 5) and as Jarque and Bera's
//! statistic.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{kernels::mean, Lanes};
use crate::{Output, Result, Tail};

fn skewness_and_kurtosis(w: &[Lanes]) -> [Lanes; 2] {
    let (centre, n) = (mean(w), w.len() as f64);
    let [second, third, fourth] = vectorized!(|s| {
        let (mut second, mut third, mut fourth) = (s.splat(0.0), s.splat(0.0), s.splat(0.0));
        for w in w {
            let x = s.load(*w) - s.load(centre);
            let square = x * x;
            second = second + square;
            third = square.mul_add(x, third);
            fourth = square.mul_add(square, fourth);
        }
        [second.lanes, third.lanes, fourth.lanes]
    });
    let variance = second.above(constant_squares(w.len())) / n;
    [
        third / (variance * variance.sqrt() * n),
        fourth / (variance.square() * n),
    ]
}

struct Moments {
    rows: f64,
}
struct JarqueBera;

pub fn prepare(context: &Context) -> Prepared {
    Ok(Box::new(Moments {
        rows: context.design.rows() as f64,
    }))
}

pub fn prepare_jarque_bera(_: &Context) -> Prepared {
    Ok(Box::new(JarqueBera))
}

impl Statistic for Moments {
    fn outputs(&self) -> Vec<Output> {
        vec![
            Output::normal(Tail::Both, 0.0, 6.0 / self.rows).labelled("skewness"),
            Output::normal(Tail::Both, 3.0, 24.0 / self.rows).labelled("kurtosis"),
        ]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        out.copy_from_slice(&skewness_and_kurtosis(sample.residuals));
        Ok(())
    }
}

impl Statistic for JarqueBera {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(2)]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let [skewness, kurtosis] = skewness_and_kurtosis(sample.residuals);
        out[0] = (skewness.square() / 6.0 + (kurtosis - 3.0).square() / 24.0) * sample.rows as f64;
        Ok(())
    }
}
