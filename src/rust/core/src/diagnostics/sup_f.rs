//! The largest Chow statistic over all break dates, as in `strucchange::Fstats()`.
//!
//! A break's statistic needs the explained sums of squares of the residuals on each side. Adding a
//! row to a side is a few Givens rotations that depend on X alone, so they are worked out once.

use super::{explained_over_rest, Context, Prepared, Sample, Statistic};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{norm, take, Basis, Lanes};
use crate::{Error, Limit, Output, Result, Tail, Watch};

/// Entries of the orthonormal basis that are this much smaller than usual count as zero. That is
/// how a dummy that is constant on one side of a break drops out of that side.
const NEGLIGIBLE: f64 = 1e-8;

/// A regression that takes in rows from one end of the sample.
struct GrowingFit {
    /// The basis of the shortest segment, and the pivot that each of its columns stands for.
    start: Basis,
    pivots: Vec<usize>,
    first_row: usize,
    /// The rows added later, in order, and a cosine and sine for each with each regressor.
    later_rows: Vec<usize>,
    rotations: Vec<(f64, f64)>,
}

impl GrowingFit {
    fn new(
        q: &Basis,
        first_row: usize,
        length: usize,
        later_rows: Vec<usize>,
        watch: &Watch,
    ) -> Result<Self> {
        let k = q.rank();
        let segment = |j: usize| &q.column(j)[first_row..][..length];
        let mut start = Basis::with_capacity(length, k);
        let mut pivots = Vec::new();
        let mut triangle = vec![0.0; k * k];
        for j in 0..k {
            watch.spend(length * k)?;
            if start.push_beyond(&[], segment(j), NEGLIGIBLE) {
                pivots.push(j);
            }
            for (&pivot, u) in pivots.iter().zip(start.columns()) {
                triangle[pivot * k + j] = u.iter().zip(segment(j)).map(|(u, x)| u * x).sum();
            }
        }
        let mut rotations = Vec::with_capacity(later_rows.len() * k);
        for &t in &later_rows {
            watch.spend(k * k)?;
            let mut x: Vec<f64> = q.columns().map(|column| column[t]).collect();
            let floor = NEGLIGIBLE * norm(&x);
            for (j, row) in triangle.chunks_exact_mut(k).enumerate() {
                if row[j] == 0.0 && x[j].abs() <= floor {
                    rotations.push((1.0, 0.0));
                    continue;
                }
                let radius = (row[j] * row[j] + x[j] * x[j]).sqrt();
                let (cos, sin) = (row[j] / radius, x[j] / radius);
                for (r, x) in row[j..].iter_mut().zip(&mut x[j..]) {
                    (*r, *x) = (cos * *r + sin * *x, cos * *x - sin * *r);
                }
                rotations.push((cos, sin));
            }
        }
        Ok(Self {
            start,
            pivots,
            first_row,
            later_rows,
            rotations,
        })
    }

    /// Writes the explained sum of squares of `w` for the shortest segment and each longer one.
    fn explain(&self, w: &[Lanes], slopes: &mut [Lanes], z: &mut [Lanes], out: &mut [Lanes]) {
        out[0] = self
            .start
            .explained(&w[self.first_row..][..self.start.rows()], slopes);
        z.fill(Lanes::ZERO);
        for (&pivot, slope) in self.pivots.iter().zip(slopes) {
            z[pivot] = *slope;
        }
        vectorized!(|s| {
            let steps = self
                .later_rows
                .iter()
                .zip(self.rotations.chunks_exact(z.len()));
            for ((&t, rotations), out) in steps.zip(&mut out[1..]) {
                let (mut rest, mut explained) = (s.load(w[t]), s.splat(0.0));
                for (z, &(cos, sin)) in z.iter_mut().zip(rotations) {
                    let rotated = s.load(*z) * cos + rest * sin;
                    rest = rest * cos - s.load(*z) * sin;
                    explained = rotated.mul_add(rotated, explained);
                    *z = rotated.lanes;
                }
                *out = explained.lanes;
            }
        });
    }
}

struct SupF {
    before: GrowingFit,
    after: GrowingFit,
    rank: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    context.design.check_one_series()?;
    let (q, watch) = (context.design.explicit_basis()?, context.watch);
    let (n, rank) = (q.rows(), q.rank());
    if rank == 0 {
        return Err(Error::Empty(
            "the model has no coefficient that could break",
        ));
    }
    let edge = ((context.settings.number("trim")? * n as f64) as usize).max(rank + 1);
    Error::unless_rows(n, 2 * edge)?;
    Ok(Box::new(SupF {
        before: GrowingFit::new(q, 0, edge, (edge..n - edge).collect(), watch)?,
        after: GrowingFit::new(q, n - edge, edge, (edge..n - edge).rev().collect(), watch)?,
        rank,
    }))
}

impl Statistic for SupF {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::new(Tail::Upper, Limit::Unknown)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let breaks = self.before.later_rows.len() + 1;
        let [slopes, z, before, after] = take(scratch, [self.rank, self.rank, breaks, breaks]);
        self.before.explain(sample.residuals, slopes, z, before);
        self.after.explain(sample.residuals, slopes, z, after);
        let sides = before.iter().zip(after.iter().rev());
        let largest = sides.fold(Lanes::ZERO, |largest, (a, b)| largest.max(*a + *b));
        out[0] = explained_over_rest(largest, sample.rows, sample.rows - 2 * self.rank);
        Ok(())
    }
}
