//! Koenker's form of the Breusch-Pagan statistic, and White's choice of regressors for it.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::design::Design;
use crate::numeric::kernels::{dot, multiply};
use crate::numeric::{centred, norm, take, Basis, Lanes, BLOCK_ROWS, RANK_TOLERANCE, ROUNDING};
use crate::{Error, Output, Result, Watch};
use std::sync::Arc;

/// The auxiliary regressors, constant included, span `shared` and `own` together.
struct BreuschPagan {
    shared: Arc<Basis>,
    own: Basis,
}

/// The design's own basis, which is not copied, and the constant if that lacks it.
fn design_and_constant(design: &Design) -> BreuschPagan {
    let mut own = Basis::with_capacity(design.rows(), 0);
    own.push(&[&design.basis], &vec![1.0; design.rows()]);
    BreuschPagan {
        shared: Arc::clone(&design.basis),
        own,
    }
}

/// The pairs `(i, j)`, with `j <= i`, whose orthonormal columns may have a product that earlier
/// pairs do not span. That rules out regressors that are never nonzero together, as the dummies of
/// one factor are.
pub fn product_pairs(x: &[f64], rows: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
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

/// Adds the product of two orthonormal columns unless it is redundant. A product that should be
/// zero holds rounding error, so it is judged against the usual length as well as its own.
pub fn push_product(
    own: &mut Basis,
    outer: &[&Basis],
    a: &[f64],
    b: &[f64],
    watch: &Watch,
) -> Result<bool> {
    watch.spend(a.len() * (1 + own.rank()))?;
    let product: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
    let length = norm(&product).max((a.len() as f64).sqrt().recip());
    Ok(own.push_beyond(outer, &product, RANK_TOLERANCE * length))
}

pub fn prepare(context: &Context) -> Prepared {
    let rows = context.design.rows();
    if context.regressors.names.is_empty() {
        return design_and_constant(context.design).checked();
    }
    let mut own = Basis::with_capacity(rows, context.regressors.names.len() + 1);
    own.push(&[], &vec![1.0; rows]);
    for column in context.regressors.values.chunks_exact(rows) {
        context.watch.spend(rows * own.rank())?;
        let varying = centred(column);
        let floor = RANK_TOLERANCE * norm(&varying) + ROUNDING * norm(column);
        own.push_beyond(&[], &varying, floor);
    }
    BreuschPagan {
        shared: Arc::new(Basis::with_capacity(rows, 0)),
        own,
    }
    .checked()
}

/// Products of orthonormal columns span what products of the regressors do, in any coding.
pub fn prepare_white(context: &Context) -> Prepared {
    let mut test = design_and_constant(context.design);
    let basis = context.design.explicit_basis()?;
    for (i, j) in product_pairs(context.design.x, basis.rows()) {
        let (a, b) = (basis.column(i), basis.column(j));
        push_product(&mut test.own, &[basis], a, b, context.watch)?;
        Error::unless_rows(basis.rows(), test.rank() + 1)?;
    }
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
}
