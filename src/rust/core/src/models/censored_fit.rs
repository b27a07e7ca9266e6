//! Maximum likelihood for a batch of censored normal regressions, by Newton's method.
//!
//! The search runs in Olsen's parameters, `b = beta / sigma` and `h = 1 / sigma`, where the
//! log-likelihood is concave, and starts from `b = 0, h = 1`. With `a = (x, -y)`, a row's
//! standardised error is `-a'(b, h)`. Uncensored rows enter through their cross-products alone, so
//! each step visits only the censored rows, which are first gathered together.

use crate::numeric::kernels::{add_scaled, dot, multiply, sum, weighted_sum};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::special::NORMAL_HAZARD;
use crate::numeric::{symmetric, take, Basis, Lanes, LANES};
use crate::{Result, Watch};

/// Newton's step is the last once it is shorter than this many standard errors. The error that it
/// leaves is of the order of its square.
const LAST_STEP: f64 = 1e-5;
const MOST_STEPS: usize = 100;

/// Orthonormal regressors, and each row's limits.
pub struct Censoring<'a> {
    pub basis: &'a Basis,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

/// A batch's rows at its estimates.
pub struct Fit<'a> {
    /// -1 where censored from below, 1 where censored from above, and 0 elsewhere.
    pub side: &'a mut [Lanes],
    /// `h y - x'b`.
    pub v: &'a mut [Lanes],
    /// The score for the index `x'b`.
    pub score: &'a mut [Lanes],
    /// `h`, or NaN where there is no maximum.
    pub precision: Lanes,
}

/// What the likelihood needs of a batch, and space to evaluate it.
struct Likelihood<'a> {
    /// The number of uncensored rows, and the cross-products of their `a`.
    uncensored: Lanes,
    cross: &'a [Lanes],
    /// The censored rows' `side * a`, by column. Rows of zeros pad the lanes that have fewer.
    censored: &'a [Lanes],
    /// For each censored row: the hazard at its limit, and that hazard's derivative.
    rate: &'a mut [Lanes],
    weight: &'a mut [Lanes],
    product: &'a mut [Lanes],
}

impl Censoring<'_> {
    /// Censors `y` and maximises the likelihood. The result lives in `space`.
    pub fn fit<'a>(
        &self,
        y: &mut [Lanes],
        space: &'a mut Vec<Lanes>,
        scratch: &mut Vec<Lanes>,
        watch: &Watch,
    ) -> Result<Fit<'a>> {
        let (rows, size) = (y.len(), self.basis.rank() + 1);
        let [side, v, score, cross, estimate, work] = take(
            space,
            [rows, rows, rows, size * size, size, size * (size + 4)],
        );
        self.censor(y, side, v);
        let uncensored = sum(v);
        watch.spend(rows * size * size)?;
        self.cross_products(y, v, cross, score);

        // One spare row keeps the columns from being empty.
        let fewest = uncensored.0.into_iter().fold(f64::INFINITY, f64::min);
        let depth = rows - fewest as usize + 1;
        let [censored, rate, weight, product, places] =
            take(scratch, [depth * size, depth, depth, depth, depth]);
        let places = CensoredRows::new(side, places);
        self.gather(y, side, &places, censored);
        let mut likelihood = Likelihood {
            uncensored,
            cross,
            censored,
            rate,
            weight,
            product,
        };
        likelihood.maximise(estimate, work, rows, watch)?;

        let precision = estimate[size - 1];
        estimate.iter_mut().for_each(|b| *b = *b * -1.0);
        v.fill(Lanes::ZERO);
        add_scaled(v, precision, y);
        self.basis.add_combination(v, estimate);
        score.copy_from_slice(v);
        for lane in 0..LANES {
            for (t, rate) in places.of(lane).zip(&*likelihood.rate) {
                score[t].0[lane] = side[t].0[lane] * rate.0[lane];
            }
        }
        Ok(Fit {
            side,
            v,
            score,
            precision,
        })
    }

    fn censor(&self, y: &mut [Lanes], side: &mut [Lanes], is_free: &mut [Lanes]) {
        vectorized!(|s| {
            let (zero, one) = (s.splat(0.0), s.splat(1.0));
            for t in 0..y.len() {
                let (value, lower, upper) =
                    (s.load(y[t]), s.splat(self.lower[t]), s.splat(self.upper[t]));
                let sign = value.if_below(upper, zero, one) - lower.if_below(value, zero, one);
                y[t] = value.at_least(lower).at_most(upper).lanes;
                side[t] = sign.lanes;
                is_free[t] = (one - sign * sign).lanes;
            }
        });
    }

    fn cross_products(
        &self,
        y: &[Lanes],
        is_free: &[Lanes],
        cross: &mut [Lanes],
        product: &mut [Lanes],
    ) {
        let (rank, size) = (self.basis.rank(), self.basis.rank() + 1);
        multiply(product, is_free, y, 0.0);
        self.basis.explained(product, &mut cross[rank * size..]);
        cross[size * size - 1] = dot(product, y);
        for (i, a) in self.basis.columns().enumerate() {
            let with_y = cross[rank * size + i] * -1.0;
            (cross[rank * size + i], cross[i * size + rank]) = (with_y, with_y);
            for (j, b) in self.basis.columns().enumerate().take(i + 1) {
                let entry = weighted_sum(is_free, a, b);
                (cross[i * size + j], cross[j * size + i]) = (entry, entry);
            }
        }
    }

    fn gather(&self, y: &[Lanes], side: &[Lanes], places: &CensoredRows, censored: &mut [Lanes]) {
        let depth = censored.len() / (self.basis.rank() + 1);
        censored.fill(Lanes::ZERO);
        let (regressors, response) = censored.split_at_mut(censored.len() - depth);
        for lane in 0..LANES {
            for (out, t) in response.iter_mut().zip(places.of(lane)) {
                out.0[lane] = -side[t].0[lane] * y[t].0[lane];
            }
            for (out, x) in regressors.chunks_exact_mut(depth).zip(self.basis.columns()) {
                for (out, t) in out.iter_mut().zip(places.of(lane)) {
                    out.0[lane] = side[t].0[lane] * x[t];
                }
            }
        }
    }
}

/// Each lane's censored rows. Their numbers are held as the bits of scratch values.
struct CensoredRows<'a> {
    places: &'a [Lanes],
    counts: [usize; LANES],
}

impl<'a> CensoredRows<'a> {
    /// `places` must be longer than any lane's list. A branch on whether a row is censored would
    /// often be mispredicted.
    fn new(side: &[Lanes], places: &'a mut [Lanes]) -> Self {
        let mut counts = [0; LANES];
        for (t, side) in (0..).zip(side) {
            for (lane, count) in counts.iter_mut().enumerate() {
                places[*count].0[lane] = f64::from_bits(t);
                *count += usize::from(side.0[lane] != 0.0);
            }
        }
        Self { places, counts }
    }

    fn of(&self, lane: usize) -> impl Iterator<Item = usize> + '_ {
        let places = self.places[..self.counts[lane]].iter();
        places.map(move |place| place.0[lane].to_bits() as usize)
    }
}

impl Likelihood<'_> {
    /// Writes the estimate, `b` then `h`, and leaves `rate` at its values there.
    fn maximise(
        &mut self,
        estimate: &mut [Lanes],
        work: &mut [Lanes],
        rows: usize,
        watch: &Watch,
    ) -> Result<()> {
        let size = estimate.len();
        let (hessian, rest) = work.split_at_mut(size * size);
        let (gradient, rest) = rest.split_at_mut(size);
        let (step, rest) = rest.split_at_mut(size);
        let (anchor, spare) = rest.split_at_mut(size);

        // The maximum exists if [X y] has full rank on the uncensored rows. X is orthonormal over
        // all rows, so a huge inverse means a direction that those rows hold only as noise.
        hessian.copy_from_slice(self.cross);
        symmetric::invert(hessian, spare, watch)?;
        let trace: Lanes = hessian.iter().step_by(size + 1).copied().sum();
        estimate.fill(Lanes::ZERO);
        estimate[size - 1] = trace.map(|trace| if trace < 1e12 { 1.0 } else { f64::NAN });

        let mut best = Lanes::splat(f64::INFINITY);
        let mut converged = Lanes::ZERO;
        anchor.copy_from_slice(estimate);
        for _ in 0..MOST_STEPS {
            watch.spend(self.censored.len() * size + size * size * size)?;
            let h = estimate[size - 1];
            self.derivatives(estimate, gradient, hessian);
            symmetric::invert(hessian, spare, watch)?;
            symmetric::apply(step, hessian, gradient);
            let distance = dot(step, gradient);
            converged = distance.zip(h, |d, h| f64::from(d < LAST_STEP * LAST_STEP && h > 0.0));
            let is_open = |lane: usize| converged.0[lane] == 0.0 && !h.0[lane].is_nan();
            if !(0..LANES).any(is_open) {
                break;
            }
            // Newton's direction always shortens the gradient at first, so halve until it does.
            // That needs no logarithms.
            gradient[size - 1] = gradient[size - 1] / (rows as f64).sqrt();
            let length = dot(gradient, gradient);
            for lane in (0..LANES).filter(|&lane| is_open(lane)) {
                let is_better = length.0[lane] < best.0[lane] && h.0[lane] > 0.0;
                for ((now, anchor), step) in estimate.iter_mut().zip(&mut *anchor).zip(&*step) {
                    if is_better {
                        anchor.0[lane] = now.0[lane];
                        now.0[lane] += step.0[lane];
                    } else {
                        now.0[lane] = (now.0[lane] + anchor.0[lane]) / 2.0;
                    }
                }
                if is_better {
                    best.0[lane] = length.0[lane];
                }
            }
        }
        // Over the last step the hazard is as good as linear.
        add_scaled(estimate, converged.above(Lanes::ZERO), step);
        self.errors_at(step);
        for ((rate, weight), change) in self.rate.iter_mut().zip(&*self.weight).zip(&*self.product)
        {
            *rate += *weight * *change;
        }
        Ok(())
    }

    /// Sets `product` to the censored rows' `side * v`.
    fn errors_at(&mut self, estimate: &[Lanes]) {
        self.product.fill(Lanes::ZERO);
        for (column, b) in self.censored.chunks_exact(self.rate.len()).zip(estimate) {
            add_scaled(self.product, *b * -1.0, column);
        }
    }

    /// Writes the gradient and minus the Hessian.
    fn derivatives(&mut self, estimate: &[Lanes], gradient: &mut [Lanes], hessian: &mut [Lanes]) {
        let (size, hazard) = (estimate.len(), &*NORMAL_HAZARD);
        self.errors_at(estimate);
        let (errors, rates, weights) = (&*self.product, &mut *self.rate, &mut *self.weight);
        vectorized!(|s| {
            for ((z, rate), weight) in errors.iter().zip(rates).zip(weights) {
                let value = hazard.at(s.load(*z));
                *rate = value.lanes;
                *weight = (value * (value - s.load(*z))).lanes;
            }
        });
        symmetric::apply(gradient, self.cross, estimate);
        let columns = self.censored.chunks_exact(self.rate.len());
        for (i, a) in columns.clone().enumerate() {
            gradient[i] = dot(self.rate, a) - gradient[i];
            multiply(self.product, self.weight, a, 0.0);
            for (j, b) in columns.clone().enumerate().take(i + 1) {
                let entry = self.cross[i * size + j] + dot(self.product, b);
                (hessian[i * size + j], hessian[j * size + i]) = (entry, entry);
            }
        }
        let h = estimate[size - 1];
        gradient[size - 1] += self.uncensored / h;
        hessian[size * size - 1] += self.uncensored / h.square();
    }
}
