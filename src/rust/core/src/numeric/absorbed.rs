//! The dummies of one or two factors, projected out through their levels' sums. No dummy is ever
//! formed, so the cost is that of a few passes over the rows.

use super::inner;
use crate::{memory, Result, Watch};
use faer::Mat;
use std::ops::{AddAssign, Mul, SubAssign};

/// A dummy is redundant if it adds less than this share of the total weight per level.
const REDUNDANT: f64 = 1e-10;

/// A number, or one for each lane.
pub trait Value: Copy + Default + AddAssign + SubAssign + Mul<f64, Output = Self> {}
impl<T: Copy + Default + AddAssign + SubAssign + Mul<f64, Output = T>> Value for T {}

/// Each row's level, counted from 0, and its entry in that level's dummy.
#[derive(Debug)]
struct Dummies {
    level: Vec<u32>,
    entry: Vec<f64>,
    count: usize,
}

impl Dummies {
    fn new(level: &[u32], entry: &[f64]) -> Self {
        let count = level.iter().max().map_or(0, |&last| last as usize + 1);
        Self {
            level: level.to_vec(),
            entry: entry.to_vec(),
            count,
        }
    }

    fn rows(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.level
            .iter()
            .zip(&self.entry)
            .map(|(&level, &entry)| (level as usize, entry))
    }

    fn squared_lengths(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        self.rows()
            .for_each(|(level, entry)| sums[level] += entry * entry);
        sums
    }
}

/// Combinations of the variables behind a `cross`-product matrix that are orthonormal, each given by its
/// weights on the variables up to its own. faer's factorisations could not be interrupted.
fn orthonormal_weights(cross: &Mat<f64>, floor: f64, watch: &Watch) -> Result<Vec<Vec<f64>>> {
    let mut kept: Vec<Vec<f64>> = Vec::new();
    for j in 0..cross.ncols() {
        watch.spend(j * kept.len())?;
        let products = cross.col_as_slice(j);
        let (mut weights, mut pivot) = (vec![0.0; j + 1], products[j]);
        weights[j] = 1.0;
        for earlier in &kept {
            let part = inner(earlier, products);
            pivot -= part * part;
            (weights.iter_mut().zip(earlier)).for_each(|(weight, e)| *weight -= part * e);
        }
        if pivot > floor {
            let length = pivot.sqrt();
            kept.push(weights.into_iter().map(|weight| weight / length).collect());
        }
    }
    Ok(kept)
}

#[derive(Debug)]
pub struct Absorbed {
    /// These have unit length.
    first: Dummies,
    second: Dummies,
    /// For each level of the second factor, its weight in each orthonormal direction that this factor
    /// adds. Then the same for the parts of those directions along each level of the first.
    directions: Vec<f64>,
    overlaps: Vec<f64>,
    added: usize,
    rank: usize,
}

impl Absorbed {
    /// The dummies are multiplied by `row_scale`. The cost is cubic in the second factor's levels.
    pub fn new(factors: &[Vec<u32>], row_scale: &[f64], watch: &Watch) -> Result<Self> {
        let largest = row_scale.iter().copied().fold(0.0, f64::max);
        let row_scale: Vec<f64> = row_scale.iter().map(|scale| scale / largest).collect();
        let mut first = Dummies::new(&factors[0], &row_scale);
        let lengths = first.squared_lengths();
        for (entry, &level) in first.entry.iter_mut().zip(&first.level) {
            *entry /= lengths[level as usize].sqrt();
        }
        let mut this = Self {
            first,
            second: factors.get(1).map_or(Dummies::new(&[], &[]), |level| {
                Dummies::new(level, &row_scale)
            }),
            directions: Vec::new(),
            overlaps: Vec::new(),
            added: 0,
            rank: lengths.iter().filter(|&&length| length > 0.0).count(),
        };
        if this.second.count > 0 {
            this.add_second(watch)?;
        }
        Ok(this)
    }

    fn add_second(&mut self, watch: &Watch) -> Result<()> {
        let (count, lengths) = (self.second.count, self.second.squared_lengths());
        memory::check_room(8 * count * (4 * count + self.first.count));
        let mut members = vec![Vec::new(); self.first.count];
        for ((level, a), (other, b)) in self.first.rows().zip(self.second.rows()) {
            members[level].push((other, a * b));
        }
        let mut cross = Mat::from_fn(count, count, |i, j| if i == j { lengths[i] } else { 0.0 });
        for (own, &(i, a)) in members
            .iter()
            .flat_map(|own| own.iter().map(move |one| (own, one)))
        {
            watch.spend(own.len())?;
            own.iter().for_each(|&(j, b)| cross[(j, i)] -= a * b);
        }
        let floor = REDUNDANT * lengths.iter().sum::<f64>() / count as f64;
        let kept = orthonormal_weights(&cross, floor, watch)?;
        let weights = |level: usize| {
            kept.iter()
                .map(move |weights| weights.get(level).copied().unwrap_or(0.0))
        };
        self.directions = (0..count).flat_map(weights).collect();
        (self.added, self.rank) = (kept.len(), self.rank + kept.len());
        self.overlaps = vec![0.0; members.len() * self.added];
        for (own, overlap) in members
            .iter()
            .zip(self.overlaps.chunks_exact_mut(kept.len().max(1)))
        {
            watch.spend(own.len() * overlap.len())?;
            for &(level, weight) in own {
                let direction = &self.directions[level * overlap.len()..];
                overlap
                    .iter_mut()
                    .zip(direction)
                    .for_each(|(sum, d)| *sum += weight * d);
            }
        }
        Ok(())
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The length of the scratch space that the methods need.
    pub fn scratch(&self) -> usize {
        self.first.count + self.added + self.second.count
    }

    /// The coordinates of `x` in an orthonormal basis of the span, written to the start of `scratch`.
    pub fn coordinates<'a, T: Value>(&self, x: &[T], scratch: &'a mut [T]) -> &'a mut [T] {
        scratch[..self.scratch()].fill(T::default());
        let (coordinates, totals) = scratch.split_at_mut(self.first.count + self.added);
        let (sums, added) = coordinates.split_at_mut(self.first.count);
        self.first
            .rows()
            .zip(x)
            .for_each(|((level, entry), &x)| sums[level] += x * entry);
        for (((level, entry), (other, scale)), &x) in
            self.first.rows().zip(self.second.rows()).zip(x)
        {
            totals[other] += x * scale;
            totals[other] -= sums[level] * (entry * scale);
        }
        for (&total, direction) in totals
            .iter()
            .zip(self.directions.chunks_exact(self.added.max(1)))
        {
            added
                .iter_mut()
                .zip(direction)
                .for_each(|(sum, &weight)| *sum += total * weight);
        }
        coordinates
    }

    /// Takes from `x` the part whose [`Self::coordinates`] are in `scratch`, which it spoils.
    pub fn subtract<T: Value>(&self, x: &mut [T], scratch: &mut [T]) {
        let (sums, rest) = scratch.split_at_mut(self.first.count);
        let (added, effects) = rest.split_at_mut(self.added);
        effects[..self.second.count].fill(T::default());
        for (effect, direction) in effects
            .iter_mut()
            .zip(self.directions.chunks_exact(self.added.max(1)))
        {
            added
                .iter()
                .zip(direction)
                .for_each(|(&sum, &weight)| *effect += sum * weight);
        }
        for (((level, entry), (other, scale)), x) in
            self.first.rows().zip(self.second.rows()).zip(&mut *x)
        {
            *x -= effects[other] * scale;
            sums[level] -= effects[other] * (entry * scale);
        }
        self.first
            .rows()
            .zip(x)
            .for_each(|((level, entry), x)| *x -= sums[level] * entry);
    }

    /// One entry of the hat matrix.
    pub fn hat(&self, t: usize, s: usize) -> f64 {
        let (first, second, added) = (&self.first, &self.second, self.added);
        let coordinate = |t: usize, j: usize| {
            second.entry[t] * self.directions[second.level[t] as usize * added + j]
                - first.entry[t] * self.overlaps[first.level[t] as usize * added + j]
        };
        let shared = f64::from(first.level[t] == first.level[s]) * first.entry[t] * first.entry[s];
        shared
            + (0..added)
                .map(|j| coordinate(t, j) * coordinate(s, j))
                .sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Basis;
    use crate::testing::{assert_close, control, normals};
    use std::sync::Arc;

    #[test]
    fn absorbing_equals_projecting_on_the_dummies() {
        let rows = 60;
        // Level 4 of the first factor is empty, and the second falls into two unconnected parts.
        let first: Vec<u32> = (0..60).map(|t| t * t % 4 + 5 * (t / 20)).collect();
        let second: Vec<u32> = (0..60).map(|t| t % 3 + 3 * (t / 40)).collect();
        let (scale, x, y) = (normals(rows, 1), normals(rows, 2), normals(rows, 3));
        let scale: Vec<f64> = scale.iter().map(|z| z.exp()).collect();
        for factors in [vec![first.clone()], vec![first, second]] {
            let mut dense = Basis::with_capacity(rows, 0);
            for (factor, level) in factors
                .iter()
                .flat_map(|factor| (0..20).map(move |level| (factor, level)))
            {
                let dummy: Vec<f64> = (0..rows)
                    .map(|t| scale[t] * f64::from(factor[t] == level))
                    .collect();
                dense.push(&[], &dummy);
            }
            let absorbed = Absorbed::new(&factors, &scale, &control(1).watch()).unwrap();
            let mut basis = Basis::absorbing(Arc::new(absorbed), rows);
            assert!(dense.push(&[], &x) && basis.push(&[], &x));
            assert_eq!(basis.rank(), dense.rank());
            for (t, (ours, theirs)) in basis
                .residual(&y)
                .into_iter()
                .zip(dense.residual(&y))
                .enumerate()
            {
                assert_close(ours, theirs, 1e-12);
                assert_close(basis.hat(t, 7), dense.hat(t, 7), 1e-12);
            }
        }
    }

    #[test]
    fn a_long_chain_of_levels_has_one_redundant_dummy() {
        // Each level overlaps its neighbours only, which is the worst conditioning.
        let (levels, rows) = (600, 2400);
        let first: Vec<u32> = (0..rows).map(|t| t / 4).collect();
        let second: Vec<u32> = (0..rows).map(|t| (t + 2) / 4).collect();
        let scale: Vec<f64> = normals(rows as usize, 4).iter().map(|z| z.exp()).collect();
        let dummy = (second.iter().zip(&scale)).map(|(&level, s)| s * f64::from(level == levels));
        let dummy: Vec<f64> = dummy.collect();
        let absorbed = Absorbed::new(&[first, second], &scale, &control(1).watch()).unwrap();
        assert_eq!(absorbed.rank(), 2 * levels as usize);
        assert!(Basis::absorbing(Arc::new(absorbed), rows as usize).spans(&dummy));
    }
}
