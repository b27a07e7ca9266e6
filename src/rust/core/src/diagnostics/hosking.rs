//! Hosking's multivariate portmanteau, on the residuals and on their centred squares (Dufour,
//! Khalaf and Beaulieu, 3.10 and 3.12).

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{dot, multiply, orthonormalise, row_products};
use crate::numeric::{take, Lanes};
use crate::{Output, Result, Watch};

struct Hosking {
    lags: usize,
    equations: usize,
    on_squares: bool,
}

fn prepare_on(context: &Context, on_squares: bool) -> Prepared {
    let (lags, equations) = (context.lags(|lags| lags + 1)?, context.design.equations());
    Ok(Box::new(Hosking {
        lags,
        equations,
        on_squares,
    }))
}

pub fn prepare(context: &Context) -> Prepared {
    prepare_on(context, false)
}

pub fn prepare_arch(context: &Context) -> Prepared {
    prepare_on(context, true)
}

/// The sum over lags of the squared lagged cross-products, each over its number of rows.
fn by_columns(z: &[Lanes], rows: usize, lags: usize, watch: &Watch) -> Result<Lanes> {
    let mut total = Lanes::ZERO;
    for lag in 1..=lags {
        for a in z.chunks_exact(rows) {
            watch.spend(z.len())?;
            let squares = z.chunks_exact(rows).map(|b| dot(a, &b[lag..]).square());
            total += squares.sum::<Lanes>() / (rows - lag) as f64;
        }
    }
    Ok(total)
}

/// The same sum from the diagonals of `ZZ'`, one at a time: cheaper for many equations.
fn by_rows(z: &[Lanes], diagonal: &mut [Lanes], lags: usize, watch: &Watch) -> Result<Lanes> {
    let rows = diagonal.len();
    let mut total = Lanes::ZERO;
    for gap in 0..rows - 1 {
        watch.spend(z.len() + rows * lags)?;
        row_products(diagonal, z, rows, gap);
        let (diagonal, copies) = (&diagonal[..rows - gap], if gap == 0 { 1.0 } else { 2.0 });
        for lag in 1..=lags.min(diagonal.len() - 1) {
            total += dot(diagonal, &diagonal[lag..]) * (copies / (rows - lag) as f64);
        }
    }
    Ok(total)
}

impl Statistic for Hosking {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(
            self.equations * self.equations * self.lags,
        )]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, rows, m) = (sample.residuals, sample.rows, self.equations);
        let [squares, diagonal] = take(scratch, [w.len() * usize::from(self.on_squares), rows]);
        let (z, factor) = if self.on_squares {
            multiply(squares, w, w, -1.0);
            let rank = orthonormalise(squares, rows, 0, constant_squares(rows).0[0].sqrt());
            (
                &*squares,
                rank.above(Lanes::splat(m as f64 - 0.5)) * 0.0 + (rows * rows) as f64,
            )
        } else {
            (w, Lanes::splat(1.0))
        };
        let total = if rows * (m + self.lags) < 2 * self.lags * m * m {
            by_rows(z, diagonal, self.lags, sample.watch)?
        } else {
            by_columns(z, rows, self.lags, sample.watch)?
        };
        out[0] = total * factor;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};

    #[test]
    fn both_routes_agree() {
        let z: Vec<Lanes> = normals(17 * 5, 1).into_iter().map(Lanes::splat).collect();
        let control = control(1);
        for lags in [1, 4, 16] {
            let direct = by_columns(&z, 17, lags, &control.watch()).unwrap();
            let dual = by_rows(&z, &mut [Lanes::NAN; 17], lags, &control.watch()).unwrap();
            assert_close(dual.0[0], direct.0[0], 1e-12);
        }
    }
}
