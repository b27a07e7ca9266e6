//! The Breusch-Godfrey statistic, with residuals before the sample set to zero.

use super::{Context, Prepared, Sample, Statistic};
use crate::design::Moving;
use crate::numeric::kernels::dot;
use crate::numeric::{symmetric, take, Basis, Lanes, CANCELLED};
use crate::{Output, Result};
use std::sync::Arc;

struct BreuschGodfrey {
    lags: usize,
    basis: Arc<Basis>,
}

pub fn prepare(context: &Context) -> Prepared {
    let lags = context.lags(|lags| context.design.rank() + lags + 1)?;
    Ok(Box::new(BreuschGodfrey {
        lags,
        basis: Arc::clone(context.design.explicit_basis()?),
    }))
}

impl Statistic for BreuschGodfrey {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.lags)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, n) = (sample.residuals, sample.rows);
        let (size, rank) = (self.lags + 1, self.basis.rank());
        let [moments, slopes] = take(scratch, [size * size, self.lags * rank]);
        slopes.fill(Lanes::ZERO);
        // Variable j is the residuals at lag j + 1, purged of X; the residuals come last.
        for j in 0..self.lags {
            sample.watch.spend(n * (rank + 1))?;
            self.basis
                .add_slopes(&mut slopes[j * rank..], &w[..n - j - 1], j + 1);
            moments[j * size + self.lags] = dot(w, &w[j + 1..]);
        }
        for gap in 0..self.lags {
            sample.watch.spend(n + self.lags * rank)?;
            let mut product = dot(w, &w[gap..]);
            for j in 0..self.lags - gap {
                let i = j + gap;
                product -= w[n - 1 - j] * w[n - 1 - i];
                moments[j * size + i] =
                    product - dot(&slopes[j * rank..][..rank], &slopes[i * rank..]);
            }
        }
        let floor = Lanes::splat(CANCELLED * n as f64);
        out[0] = symmetric::explained(moments, size, floor, sample.watch)?;
        Ok(())
    }

    fn can_move(&self) -> bool {
        true
    }

    fn evaluate_moving(
        &self,
        sample: &Sample,
        moving: &Moving,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (w, n) = (sample.residuals, sample.rows);
        let [lagged, slopes] = take(scratch, [n * self.lags, moving.fixed.scratch()]);
        for (column, lag) in lagged.chunks_exact_mut(n).zip(1..) {
            column[..lag].fill(Lanes::ZERO);
            column[lag..].copy_from_slice(&w[..n - lag]);
        }
        sample
            .watch
            .spend(lagged.len() * (self.lags + slopes.len()))?;
        out[0] = moving.explained_by_more(w, lagged, slopes).0;
        Ok(())
    }
}
