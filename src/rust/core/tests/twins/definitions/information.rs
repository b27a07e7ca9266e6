//! `?im_test`.

use crate::algebra::*;
use crate::regression::Fit;

/// The regressors, and the first four powers of each row's standardised residual.
pub struct Likelihood {
    pub x: Matrix,
    pub powers: [Column; 4],
}

impl Likelihood {
    pub fn of(fit: &Fit) -> Self {
        let v = standardised(&fit.e).remove(0);
        Self {
            x: fit.x.clone(),
            powers: [1, 2, 3, 4].map(|power| map(&v, |v| v.powi(power))),
        }
    }

    fn ones(&self) -> Column {
        vec![1.0; self.x[0].len()]
    }

    fn variance(&self) -> Column {
        map(&self.powers[1], |v2| v2 - 1.0)
    }

    fn skewness(&self) -> Column {
        zip(&self.powers[2], &self.powers[0], |v3, v| v3 - 3.0 * v)
    }

    fn summands(&self) -> Matrix {
        let pairs = beyond(&[self.ones()], &products(&self.x));
        let [_, v2, _, v4] = &self.powers;
        [
            weighted(&pairs, &self.variance()),
            weighted(&self.x, &self.skewness()),
            vec![zip(v4, v2, |v4, v2| v4 - 5.0 * v2 + 2.0)],
        ]
        .concat()
    }

    pub fn indicators(&self) -> Column {
        self.summands().iter().map(|terms| mean(terms)).collect()
    }

    pub fn lancaster(&self) -> Column {
        let scores = [weighted(&self.x, &self.powers[0]), vec![self.variance()]].concat();
        vec![ess(&self.ones(), &[scores, self.summands()].concat())]
    }

    pub fn split(&self) -> Column {
        vec![
            ess(&self.variance(), &with_constant(&products(&self.x))) / 2.0,
            ess(&self.skewness(), &self.x) / 6.0,
            self.ones().len() as f64 * (mean(&self.powers[3]) - 3.0).powi(2) / 24.0,
        ]
    }
}
