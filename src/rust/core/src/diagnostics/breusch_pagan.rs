//! Koenker's form of the Breusch-Pagan statistic, and White's choice of regressors for it.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::design::{Design, Moving};
use crate::numeric::kernels::{dot, multiply};
use crate::numeric::{
    centred, norm, take, Basis, Candidate, Lanes, BLOCK_ROWS, RANK_TOLERANCE, ROUNDING,
};
use crate::{Error, Output, Result, Watch};
use std::sync::Arc;

/// The auxiliary regressors, constant included, span `shared` and `own` together.
struct BreuschPagan {
    shared: Arc<Basis>,
    own: Basis,
    variables: Variables,
}

#[derive(PartialEq)]
enum Variables {
    Own,
    Design,
    Products,
}

/// The design's own basis, which is not copied, and the constant if that lacks it.
fn design_and_constant(design: &Design, variables: Variables, room: usize) -> BreuschPagan {
    let mut own = Basis::with_capacity(design.rows(), room);
    own.push(&[&design.basis], &vec![1.0; design.rows()]);
    BreuschPagan {
        shared: Arc::clone(&design.basis),
        own,
        variables,
    }
}

/// The pairs `(i, j)`, with `j <= i`, whose orthonormal columns may have a product that earlier
/// pairs do not span. That rules out regressors that are never nonzero together, as the dummies of
/// one factor are.
fn product_pairs(x: &[f64], rows: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
    let column = move |j: usize| x[j * rows..][..rows].iter();
    let overlap = move |&(i, j): &(usize, usize)| {
        column(i)
            .zip(column(j))
            .any(|(a, b)| *a != 0.0 && *b != 0.0)
    };
    (0..x.len() / rows)
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .filter(overlap)
}

/// The product of two orthonormal columns. One that should be zero holds rounding error, so it is
/// judged against the usual length as well as its own.
fn product(a: &[f64], b: &[f64]) -> Candidate {
    let values: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
    let length = norm(&values).max((a.len() as f64).sqrt().recip());
    (values, RANK_TOLERANCE * length)
}

/// Adds to `span` the products of the columns of `basis`, which spans `x`, and returns the pairs that
/// were not redundant.
pub fn add_products(
    span: &mut Basis,
    x: &[f64],
    basis: &Basis,
    watch: &Watch,
) -> Result<Vec<(usize, usize)>> {
    let mut pairs = Vec::new();
    for (i, j) in product_pairs(x, basis.rows()) {
        watch.spend(basis.rows() * (1 + span.rank()))?;
        let (values, floor) = product(basis.column(i), basis.column(j));
        if span.push_beyond(&[], &values, floor) {
            pairs.push((i, j));
        }
    }
    Ok(pairs)
}

pub fn prepare(context: &Context) -> Prepared {
    let rows = context.design.rows();
    if context.regressors.names.is_empty() {
        return design_and_constant(context.design, Variables::Design, 0).checked();
    }
    let mut own = Basis::with_capacity(rows, context.regressors.names.len() + 1);
    own.push(&[], &vec![1.0; rows]);
    let mut candidates = context.regressors.values.chunks_exact(rows).map(|column| {
        let varying = centred(column);
        let floor = RANK_TOLERANCE * norm(&varying) + ROUNDING * norm(column);
        (varying, floor)
    });
    own.extend(&[], &mut candidates, context.watch)?;
    BreuschPagan {
        shared: Arc::new(Basis::with_capacity(rows, 0)),
        own,
        variables: Variables::Own,
    }
    .checked()
}

/// Products of orthonormal columns span what products of the regressors do, in any coding.
pub fn prepare_white(context: &Context) -> Prepared {
    let (basis, watch) = (context.design.explicit_basis()?, context.watch);
    let pairs: Vec<(usize, usize)> = product_pairs(context.design.x, basis.rows()).collect();
    let mut test = design_and_constant(context.design, Variables::Products, pairs.len() + 1);
    let mut products = pairs.iter().enumerate().map(|(done, &(i, j))| {
        watch.report((done as f64 / pairs.len() as f64).powi(2));
        product(basis.column(i), basis.column(j))
    });
    test.own.extend(&[basis], &mut products, watch)?;
    test.checked()
}

impl BreuschPagan {
    fn rank(&self) -> usize {
        self.shared.rank() + self.own.rank()
    }

    fn checked(self) -> Prepared {
        if self.rank() == 1 {
            return Err(Error::Empty(
                "there is no regressor for the variance to depend on",
            ));
        }
        Error::unless_rows(self.own.rows(), self.rank() + 1)?;
        Ok(Box::new(self))
    }
}

impl Statistic for BreuschPagan {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.rank() - 1)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (shared, columns) = (self.shared.count(), self.shared.count() + self.own.count());
        // Absorbed effects need all the squares at once.
        let block_rows = self
            .shared
            .absorbed()
            .map_or(BLOCK_ROWS.min(sample.rows), |_| sample.rows);
        let [slopes, squares, sums] = take(
            scratch,
            [columns, block_rows, self.shared.scratch() - shared],
        );
        slopes.fill(Lanes::ZERO);
        let mut total = Lanes::ZERO;
        for (block, w) in sample.residuals.chunks(block_rows).enumerate() {
            sample.watch.spend(w.len() * columns)?;
            let squares = &mut squares[..w.len()];
            multiply(squares, w, w, -1.0);
            total += dot(squares, squares);
            self.shared.add_slopes(slopes, squares, block * block_rows);
            self.own
                .add_slopes(&mut slopes[shared..], squares, block * block_rows);
        }
        let sums = self
            .shared
            .absorbed()
            .map_or(&[][..], |absorbed| absorbed.coordinates(squares, sums));
        let total = total.above(constant_squares(sample.rows));
        out[0] = (dot(slopes, slopes) + dot(sums, sums)) / total * sample.rows as f64;
        Ok(())
    }

    fn can_move(&self) -> bool {
        self.variables != Variables::Products
    }

    fn evaluate_moving(
        &self,
        sample: &Sample,
        moving: &Moving,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        if self.variables == Variables::Own {
            return self.evaluate(sample, scratch, out);
        }
        let (w, rows) = (sample.residuals, sample.rows);
        let [squares, ones, slopes] = take(scratch, [rows, rows, moving.fixed.scratch()]);
        multiply(squares, w, w, -1.0);
        let total = dot(squares, squares).above(constant_squares(rows));
        let mut explained = moving.project_out(squares, slopes);
        if !moving.has_constant {
            ones.fill(Lanes::splat(1.0));
            explained += moving.explained_by_more(squares, ones, slopes).0;
        }
        out[0] = explained / total * rows as f64;
        Ok(())
    }
}
