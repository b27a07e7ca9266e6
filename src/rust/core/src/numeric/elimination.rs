//! The order in which the unknowns of a penalised regression are eliminated, and the pattern of the
//! Cholesky factor that results. Both come from faer, and serve every sample.

use super::sparse::{ByColumn, Sparse};
use crate::{memory, Error, Result, Watch};
use faer::sparse::linalg::cholesky::{
    factorize_symbolic_cholesky, CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering,
};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::SymbolicSparseColMatRef;
use faer::Side;
use std::ops::Range;

/// Step `k` eliminates one unknown, and has one column of the factor. That lists the unknown itself
/// and then those linked to it, in the order of their own steps.
pub struct Elimination {
    starts: Vec<usize>,
    pub unknowns: Vec<u32>,
    /// Each unknown's step.
    pub step_of: Vec<usize>,
    /// For each unknown, the steps whose columns list it.
    pub uses: ByColumn,
}

/// The upper triangle of the pattern of `A'A + I`, as the starts of its columns and their rows.
fn cross_pattern(matrix: &Sparse, watch: &Watch) -> Result<(Vec<usize>, Vec<usize>)> {
    let by_column = matrix.by_column();
    let (mut starts, mut rows) = (vec![0], Vec::new());
    let mut seen_in = vec![usize::MAX; matrix.width()];
    for j in 0..matrix.width() {
        if rows.capacity() - rows.len() <= j {
            memory::check_room(16 * (rows.len() + j));
        }
        rows.push(j);
        for (t, _) in by_column.column(j) {
            watch.spend(matrix.span(t).len())?;
            for (i, _) in matrix.row(t).filter(|&(i, _)| i < j) {
                if std::mem::replace(&mut seen_in[i], j) != j {
                    rows.push(i);
                }
            }
        }
        starts.push(rows.len());
    }
    Ok((starts, rows))
}

impl Elimination {
    /// For the columns of `sparse`, in approximate minimum degree order, and then so many `dense` ones.
    pub fn new(sparse: &Sparse, dense: usize, watch: &Watch) -> Result<Self> {
        let (count, (starts, rows)) = (sparse.width(), cross_pattern(sparse, watch)?);
        let pattern =
            SymbolicSparseColMatRef::new_unsorted_checked(count, count, &starts, None, &rows);
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, parameters)
                .map_err(|_| Error::OutOfMemory)?;
        let (SymbolicCholeskyRaw::Simplicial(factor), Some(order)) =
            (symbolic.raw(), symbolic.perm())
        else {
            return Err(Error::Invalid(
                "expected an ordered simplicial factor".into(),
            ));
        };
        let (order, size) = (order.arrays().0, count + dense);
        let entries = factor.len_val() + size * dense;
        u32::try_from(entries).map_err(|_| Error::OutOfMemory)?;
        memory::check_room(4 * entries);
        let (mut starts, mut unknowns) = (vec![0], Vec::with_capacity(entries));
        for step in 0..size {
            if let Some(&[start, end]) = factor.col_ptr().get(step..step + 2) {
                let linked = &factor.row_idx()[start..end];
                unknowns.extend(linked.iter().map(|&later| order[later] as u32));
            }
            unknowns.extend(step.max(count) as u32..size as u32);
            starts.push(unknowns.len());
        }
        let mut step_of = vec![0; size];
        (0..size).for_each(|step| step_of[unknowns[starts[step]] as usize] = step);
        Ok(Self {
            uses: ByColumn::new(size, &starts, &unknowns),
            starts,
            unknowns,
            step_of,
        })
    }

    /// The places of a step's column among the factor's values.
    #[inline(always)]
    pub fn span(&self, step: usize) -> Range<usize> {
        self.starts[step]..self.starts[step + 1]
    }
}
