//! Added regressors and random coefficients, where `W = QR` is the same in every sample. All but the
//! cone then follows from the coordinates `Q'v`, without normal equations.

use super::{outputs, positive_squares, Covariance, Values};
use crate::diagnostics::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{centre, dot, multiply};
use crate::numeric::nonnegative::NonnegativeSolver;
use crate::numeric::{
    centred, norm, take, Basis, Columns, Lanes, CANCELLED, LANES, RANK_TOLERANCE,
};
use crate::{Error, Output, Result, Watch};
use faer::linalg::triangular_inverse::invert_upper_triangular;
use faer::{Mat, MatRef, Par};

struct Fixed {
    /// Whether `v` is the centred squares of the residuals, and not those themselves.
    is_of_squares: bool,
    covariance: Covariance,
    /// The lengths taken out of the columns of `W`.
    lengths: Vec<f64>,
    basis: Basis,
    /// `R`, its inverse, and `R'R`.
    root: Columns,
    inverse: Columns,
    gram: Vec<f64>,
    /// The slopes' standard errors, for errors of variance 1.
    spreads: Vec<f64>,
    /// Unit directions among the coordinates: the half-line, and the sum of the columns of `W`.
    directions: Columns,
    /// For the sandwich, each row's effect on each slope.
    influence: Option<Columns>,
}

pub fn prepare_linear(context: &Context) -> Prepared {
    prepare(context, false, |z| {
        (context.design.basis.residual(z), norm(z))
    })
}

pub fn prepare_random_coef(context: &Context) -> Prepared {
    prepare(context, true, |z| {
        let squares: Vec<f64> = z.iter().map(|z| z * z).collect();
        (centred(&squares), norm(&squares))
    })
}

/// `purge` gives a column of `W` and the length against which it may have vanished.
fn prepare(
    context: &Context,
    is_of_squares: bool,
    purge: impl Fn(&[f64]) -> (Vec<f64>, f64),
) -> Prepared {
    let (rows, k) = (context.design.rows(), context.regressors.names.len());
    let purged_of = if is_of_squares {
        1
    } else {
        context.design.rank()
    };
    Error::unless_rows(rows, k + purged_of.max(1) + 1)?;
    let covariance = Covariance::new(context)?;
    // The search for the cone's face squares the condition number, and the sandwich compounds it.
    let least_share = match covariance {
        Covariance::Sandwich => CANCELLED.cbrt(),
        _ => CANCELLED.sqrt(),
    };
    let (mut w, mut lengths, mut floors) =
        (Columns::with_capacity(rows, k), Vec::new(), Vec::new());
    for z in context.regressors.values.chunks_exact(rows) {
        context.watch.spend(rows * (8 + purged_of))?;
        let (column, reference) = purge(z);
        let length = norm(&column);
        w.append(|t| column[t] / length);
        floors.push(least_share.max(RANK_TOLERANCE * reference / length));
        lengths.push(length);
    }
    let mut basis = Basis::with_capacity(rows, k);
    basis.extend(
        &[],
        &mut w.columns().map(<[f64]>::to_vec).zip(floors),
        context.watch,
    )?;
    if basis.rank() < k {
        return Err(Error::Collinear);
    }
    let (root, mut inverse) = (basis.matrix().transpose() * w.matrix(), Mat::zeros(k, k));
    invert_upper_triangular(inverse.as_mut(), root.as_ref(), Par::Seq);
    let gram = Columns::from_matrix(root.transpose() * &root);
    let gram = gram.columns().collect::<Vec<_>>().concat();
    let half_line = NonnegativeSolver::new(k)
        .solve(&gram, &vec![1.0; k])
        .to_vec();
    let mut directions = Columns::with_capacity(k, 2);
    for weights in [&half_line, &lengths] {
        let direction = &root * MatRef::from_column_major_slice(weights, k, 1);
        let length = norm(direction.col_as_slice(0));
        directions.append(|i| direction[(i, 0)] / length);
    }
    let influence =
        (covariance == Covariance::Sandwich).then(|| basis.matrix() * inverse.transpose());
    Ok(Box::new(Fixed {
        is_of_squares,
        covariance,
        lengths,
        basis,
        gram,
        spreads: inverse.row_iter().map(|row| row.norm_l2()).collect(),
        directions,
        influence: influence.map(Columns::from_matrix),
        root: Columns::from_matrix(root),
        inverse: Columns::from_matrix(inverse),
    }))
}

impl Fixed {
    /// The sum of squares that nonnegative slopes explain. It is stationary in those slopes, so taking
    /// it from their fitted values cancels the solver's rounding error.
    fn explained_in_cone(
        &self,
        coordinates: &[Lanes],
        [slopes, fitted]: [&mut [Lanes]; 2],
        watch: &Watch,
    ) -> Result<Lanes> {
        let k = slopes.len();
        slopes.fill(Lanes::ZERO);
        self.root.add_slopes(slopes, coordinates, 0);
        let (mut solver, mut score) = (NonnegativeSolver::new(k), vec![0.0; k]);
        for lane in 0..LANES {
            watch.spend(k * k * k / 4)?;
            score
                .iter_mut()
                .zip(&*slopes)
                .for_each(|(score, cross)| *score = cross.0[lane]);
            let solution = solver.solve(&self.gram, &score);
            slopes
                .iter_mut()
                .zip(solution)
                .for_each(|(slope, value)| slope.0[lane] = *value);
        }
        fitted.fill(Lanes::ZERO);
        self.root.add_combination(fitted, slopes);
        let squares = dot(fitted, fitted).max(Lanes::splat(f64::MIN_POSITIVE));
        Ok(dot(fitted, coordinates).square() / squares)
    }
}

impl Statistic for Fixed {
    fn outputs(&self) -> Vec<Output> {
        outputs(self.lengths.len())
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (k, m, watch) = (self.lengths.len(), sample.rows, sample.watch);
        let square = if self.influence.is_some() { k * k } else { 0 };
        let [v, coordinates, slopes, spare, along, covariance, h] =
            take(scratch, [m, k, k, k, 2, square, square]);
        watch.spend(m * k)?;
        let mut unit = sample.rms;
        v.copy_from_slice(sample.residuals);
        if self.is_of_squares {
            multiply(v, sample.residuals, sample.residuals, 0.0);
            centre(v);
            unit = unit.square();
        }
        let sd = (dot(v, v).above(constant_squares(m)) / m as f64).sqrt();
        self.basis.explained(v, coordinates);
        slopes.fill(Lanes::ZERO);
        self.inverse.add_combination(slopes, coordinates);
        along.fill(Lanes::ZERO);
        self.directions.add_slopes(along, coordinates, 0);
        let mut values = Values::new(out, k)?;
        for (i, &slope) in slopes.iter().enumerate() {
            values.estimates[i] = slope * (unit / self.lengths[i]);
            values.t[i] = slope / (sd * self.spreads[i]);
        }
        (*values.demos_sentana, *values.lee_king) = (positive_squares(values.t), along[1] / sd);
        if let Some(influence) = &self.influence {
            v.iter_mut().for_each(|v| *v = v.square());
            influence.weighted_cross(covariance, v, watch)?;
            values.use_covariance(slopes, covariance, [h, spare], watch)?;
        } else if self.covariance == Covariance::Identity {
            values.use_identity(m);
        } else {
            *values.cone =
                self.explained_in_cone(coordinates, [slopes, spare], watch)? / sd.square();
            *values.half_line = along[0] / sd;
        }
        Ok(())
    }
}
