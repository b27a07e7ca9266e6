//! One-sided score statistics (Cavaliere, Lu, Rahbek and Yang).
//!
//! In each of the three models the one-step estimates are the slopes of a response `v` on `k`
//! columns `W`. The outputs are their `k` t-ratios; the cone, half-line, Demos-Sentana and
//! Lee-King statistics; and the `k` estimates.

pub mod arch;
pub mod fixed;

use super::Context;
use crate::numeric::kernels::sum;
use crate::numeric::nonnegative::NonnegativeSolver;
use crate::numeric::symmetric::{apply, invert};
use crate::numeric::{inner, Lanes, LANES};
use crate::{Error, Limit, Output, Result, Tail, Watch};

#[derive(Clone, Copy, PartialEq)]
enum Covariance {
    Ols,
    Identity,
    Sandwich,
}

impl Covariance {
    fn new(context: &Context) -> Result<Self> {
        match context.settings.text("covariance")? {
            "ols" => Ok(Self::Ols),
            "identity" => Ok(Self::Identity),
            "sandwich" => Ok(Self::Sandwich),
            name => Err(Error::unknown("covariance", name)),
        }
    }
}

fn outputs(k: usize) -> Vec<Output> {
    let unknown = Output::new(Tail::Upper, Limit::Unknown);
    let normal = Output::normal(Tail::Upper, 0.0, 1.0);
    let numbered = |output: &Output, name: &str| -> Vec<Output> {
        let one = |i: usize| output.clone().labelled(format!("{name}_{i}"));
        (1..=k).map(one).collect()
    };
    let mut outputs = numbered(&normal, "t");
    outputs.push(unknown.clone().labelled("cone"));
    outputs.push(normal.clone().labelled("half_line"));
    outputs.push(unknown.clone().labelled("demos_sentana"));
    outputs.push(normal.labelled("lee_king"));
    outputs.extend(numbered(&unknown, "estimate"));
    outputs
}

/// A sample's outputs, by name.
struct Values<'a> {
    t: &'a mut [Lanes],
    cone: &'a mut Lanes,
    half_line: &'a mut Lanes,
    demos_sentana: &'a mut Lanes,
    lee_king: &'a mut Lanes,
    estimates: &'a mut [Lanes],
}

fn positive_squares(t: &[Lanes]) -> Lanes {
    t.iter().map(|t| t.max(Lanes::ZERO).square()).sum()
}

/// Fills a symmetric matrix from its lower triangle.
fn fill_symmetric(matrix: &mut [Lanes], k: usize, mut entry: impl FnMut(usize, usize) -> Lanes) {
    for i in 0..k {
        for j in 0..=i {
            let value = entry(i, j);
            (matrix[i * k + j], matrix[j * k + i]) = (value, value);
        }
    }
}

impl<'a> Values<'a> {
    fn new(out: &'a mut [Lanes], k: usize) -> Result<Self> {
        let (t, [cone, half_line, demos_sentana, lee_king, estimates @ ..]) = out.split_at_mut(k)
        else {
            return Err(Error::Invalid("expected room for every output".to_owned()));
        };
        Ok(Self {
            t,
            cone,
            half_line,
            demos_sentana,
            lee_king,
            estimates,
        })
    }

    /// Sets the t-ratios, cone and half-line from the estimates, taken to be independent.
    fn use_identity(&mut self, rows: usize) {
        for (t, estimate) in self.t.iter_mut().zip(&*self.estimates) {
            *t = *estimate * (rows as f64).sqrt();
        }
        *self.cone = positive_squares(self.t);
        *self.half_line = sum(self.t) / (self.t.len() as f64).sqrt();
    }

    /// The same from the `slopes` and the lower triangle, by rows, of their `covariance`. `h` and
    /// `spare` are scratch space of those sizes.
    fn use_covariance(
        &mut self,
        slopes: &[Lanes],
        covariance: &[Lanes],
        [h, spare]: [&mut [Lanes]; 2],
        watch: &Watch,
    ) -> Result<()> {
        let k = slopes.len();
        // Correlations keep the solver free of the data's units.
        for i in 0..k {
            spare[i] = Lanes::splat(1.0) / covariance[i * (k + 1)].sqrt();
            self.t[i] = slopes[i] * spare[i];
        }
        fill_symmetric(h, k, |i, j| covariance[i * k + j] * spare[i] * spare[j]);
        invert(h, spare, watch)?;
        apply(spare, h, self.t);
        let (mut solver, mut space) = (NonnegativeSolver::new(k), vec![0.0; k * (k + 2)]);
        let (matrix, rest) = space.split_at_mut(k * k);
        let (s, r) = rest.split_at_mut(k);
        for lane in 0..LANES {
            watch.spend(k * k * k)?;
            matrix
                .iter_mut()
                .zip(&*h)
                .for_each(|(entry, h)| *entry = h.0[lane]);
            for i in 0..k {
                (s[i], r[i]) = (spare[i].0[lane], matrix[i * (k + 1)].sqrt());
            }
            // Adding zero turns the -0 of an empty cone into 0.
            self.cone.0[lane] = inner(s, solver.solve(matrix, s)) + 0.0;
            let direction = solver.solve(matrix, r);
            self.half_line.0[lane] = inner(direction, s) / inner(direction, r).sqrt();
        }
        Ok(())
    }
}
