//! Points grouped into compact leaves, and kernel sums over those leaves.

use crate::numeric::packed::{vectorized, Load, Packed};
use crate::numeric::special::{Exp2, EXP2, ROUGH_EXP2, ROUGH_EXP2_ERROR};
use crate::numeric::{Lanes, LANES};
use crate::{Result, Watch};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};

/// Vectors, and points, in a leaf.
const BLOCKS: usize = 8;
pub const LEAF: usize = BLOCKS * LANES;
/// Vector terms never fall below 1e-301, so a sum under this needs the plain method.
pub const UNDERFLOW: f64 = 1e-270;
/// A coordinate, or a squared distance, that makes a term vanish. Its square is finite.
const FAR: f64 = 1e150;

/// Coordinates are scaled so that a kernel term is 2 to the power of minus the squared distance.
pub struct Cloud {
    dimension: usize,
    /// Each point's row in the input.
    rows: Vec<usize>,
    /// Point after point.
    points: Vec<f64>,
    /// The same by leaf, then by dimension, padded with far points.
    leaves: Vec<[Lanes; BLOCKS]>,
    /// The lowest and highest coordinates of eight leaves at a time, by dimension.
    boxes: Vec<[Lanes; 2]>,
    centres: Vec<f64>,
}

/// Orders rows as the leaves of a k-d tree, all full but the last.
fn split(rows: &mut [usize], columns: &[Vec<f64>], watch: &Watch) -> Result<()> {
    if rows.len() <= LEAF {
        return Ok(());
    }
    watch.spend(8 * rows.len() * columns.len())?;
    let spread = |column: &&Vec<f64>| {
        let mean = rows.iter().map(|&row| column[row]).sum::<f64>() / rows.len() as f64;
        rows.iter()
            .map(|&row| (column[row] - mean).abs())
            .sum::<f64>()
    };
    let spreads = columns.iter().map(|column| (spread(&column), column));
    let Some((_, widest)) = spreads.max_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Ok(());
    };
    let middle = rows.len().div_ceil(LEAF) / 2 * LEAF;
    rows.select_nth_unstable_by(middle, |&a, &b| widest[a].total_cmp(&widest[b]));
    let (low, high) = rows.split_at_mut(middle);
    split(low, columns, watch)?;
    split(high, columns, watch)
}

impl Cloud {
    pub fn new(values: &[f64], bandwidth: &[f64], watch: &Watch) -> Result<Self> {
        let (dimension, count) = (bandwidth.len(), values.len() / bandwidth.len());
        let scaled = |(j, h): (usize, &f64)| {
            let column = values[j * count..][..count].iter();
            // Clamping keeps squared distances finite, and real points away from the padding.
            column
                .map(|v| (v / h * (LOG2_E / 2.0).sqrt()).clamp(-FAR / 2.0, FAR / 2.0))
                .collect()
        };
        let columns: Vec<Vec<f64>> = bandwidth.iter().enumerate().map(scaled).collect();
        let mut rows: Vec<usize> = (0..count).collect();
        split(&mut rows, &columns, watch)?;

        let points = rows
            .iter()
            .flat_map(|&row| columns.iter().map(move |c| c[row]))
            .collect();
        let groups = count.div_ceil(LEAF * LANES);
        let mut boxes = vec![[Lanes::splat(FAR); 2]; groups * dimension];
        let (mut leaves, mut centres) = (Vec::new(), Vec::new());
        for (leaf, members) in rows.chunks(LEAF).enumerate() {
            watch.spend(8 * LEAF * dimension)?;
            for (j, column) in columns.iter().enumerate() {
                let at = |i: usize| members.get(i).map_or(FAR, |&row| column[row]);
                leaves.push(std::array::from_fn(|b| {
                    Lanes::from_fn(|lane| at(b * LANES + lane))
                }));
                let coordinates = members.iter().map(|&row| column[row]);
                let [low, high] = &mut boxes[leaf / LANES * dimension + j];
                low.0[leaf % LANES] = coordinates.clone().fold(FAR, f64::min);
                high.0[leaf % LANES] = coordinates.clone().fold(-FAR, f64::max);
                centres.push(coordinates.sum::<f64>() / members.len() as f64);
            }
        }
        Ok(Self {
            dimension,
            rows,
            points,
            leaves,
            boxes,
            centres,
        })
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.dimension..][..self.dimension]
    }

    pub fn centre(&self, leaf: usize) -> &[f64] {
        &self.centres[leaf * self.dimension..][..self.dimension]
    }

    pub fn in_original_order<T: Default + Clone>(&self, values: Vec<T>) -> Vec<T> {
        let mut ordered = vec![T::default(); values.len()];
        for (&row, value) in self.rows.iter().zip(values) {
            ordered[row] = value;
        }
        ordered
    }

    /// All leaves, nearest centre first.
    pub fn leaves_near(&self, point: &[f64]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len().div_ceil(LEAF)).collect();
        order.sort_by_cached_key(|&leaf| squared_distance(self.centre(leaf), point).to_bits());
        order
    }

    /// Minus the squared distances from `point` to a leaf's points. The point `own` is moved far
    /// away: subtracting its term afterwards would lose any sum below machine epsilon.
    #[inline(always)]
    fn exponents<S: Simd>(
        &self,
        s: S,
        point: &[f64],
        own: Option<usize>,
        leaf: usize,
    ) -> [Packed<S>; BLOCKS] {
        let mut exponents = [s.splat(0.0); BLOCKS];
        if let Some(own) = own.filter(|own| own / LEAF == leaf) {
            let mut start = [Lanes::ZERO; BLOCKS];
            start[own % LEAF / LANES].0[own % LANES] = -FAR;
            for block in 0..BLOCKS {
                exponents[block] = s.load(start[block]);
            }
        }
        for (blocks, &x) in self.leaves[leaf * self.dimension..].iter().zip(point) {
            for block in 0..BLOCKS {
                let gap = s.load(blocks[block]) - x;
                exponents[block] = gap.negate_mul_add(gap, exponents[block]);
            }
        }
        exponents
    }

    /// The kernel sum over `leaves`, cut short once it exceeds `enough`.
    pub fn sum<const N: usize>(
        &self,
        exp2: &Exp2<N>,
        point: &[f64],
        own: Option<usize>,
        leaves: &[usize],
        enough: f64,
    ) -> f64 {
        vectorized!(|s| {
            let mut sum = s.splat(0.0);
            for &leaf in leaves {
                let exponents = self.exponents(s, point, own, leaf);
                for exponent in &exponents {
                    sum = sum + exp2.at(*exponent);
                }
                if enough.is_finite() && sum.lanes.total() > enough {
                    break;
                }
            }
            sum.lanes.total()
        })
    }

    /// Writes an upper bound on each leaf's sum, from the distance to its box.
    pub fn bound_leaves(&self, point: &[f64], bounds: &mut Vec<Lanes>) {
        bounds.resize(self.boxes.len() / self.dimension, Lanes::ZERO);
        let exp2 = &*ROUGH_EXP2;
        vectorized!(|s| {
            for (bound, sides) in bounds
                .iter_mut()
                .zip(self.boxes.chunks_exact(self.dimension))
            {
                let mut exponent = s.splat(0.0);
                for ([low, high], &x) in sides.iter().zip(point) {
                    let gap = s.splat(x).at_least(s.load(*low)).at_most(s.load(*high)) - x;
                    exponent = gap.negate_mul_add(gap, exponent);
                }
                *bound = (exp2.at(exponent) * (LEAF as f64 * (1.0 + 2.0 * ROUGH_EXP2_ERROR))).lanes;
            }
        });
    }

    fn others(&self, own: Option<usize>) -> impl Iterator<Item = &[f64]> + Clone {
        let points = self.points.chunks_exact(self.dimension).enumerate();
        points
            .filter(move |&(index, _)| Some(index) != own)
            .map(|(_, point)| point)
    }

    /// The logarithm of the kernel sum, term by term and safe from underflow.
    pub fn plain_log_sum(&self, point: &[f64], own: Option<usize>) -> f64 {
        let distances = self.others(own).map(|other| squared_distance(other, point));
        let nearest = distances.clone().fold(f64::INFINITY, f64::min);
        distances
            .map(|distance| (nearest - distance).exp2())
            .sum::<f64>()
            .ln()
            - nearest * LN_2
    }

    /// The mean squared gap to the other points in each dimension, in squared bandwidths, with the
    /// kernel terms as weights.
    pub fn mean_squared_gaps(&self, own: usize, sums: &mut Vec<Lanes>) -> Vec<f64> {
        let (point, exp2) = (self.point(own), &*EXP2);
        sums.clear();
        sums.resize(self.dimension, Lanes::ZERO);
        let totals = &mut sums[..];
        let weight = vectorized!(|s| {
            let mut weight = s.splat(0.0);
            for (leaf, columns) in self.leaves.chunks_exact(self.dimension).enumerate() {
                let mut terms = self.exponents(s, point, Some(own), leaf);
                for term in &mut terms {
                    let zero = s.splat(0.0);
                    *term = term.if_below(s.splat(-999.0), zero, exp2.at(*term));
                    weight = weight + *term;
                }
                for ((total, blocks), &x) in totals.iter_mut().zip(columns).zip(point) {
                    let mut sum = s.load(*total);
                    for block in 0..BLOCKS {
                        let gap = s.load(blocks[block]) - x;
                        sum = (gap * gap).mul_add(terms[block], sum);
                    }
                    *total = sum.lanes;
                }
            }
            weight.lanes.total()
        });
        if weight > UNDERFLOW {
            return sums
                .iter()
                .map(|sum| 2.0 * LN_2 * sum.total() / weight)
                .collect();
        }
        let log_sum = self.plain_log_sum(point, Some(own));
        let mut gaps = vec![0.0; self.dimension];
        for other in self.others(Some(own)) {
            let share = (-squared_distance(other, point) * LN_2 - log_sum).exp();
            for ((gap, a), b) in gaps.iter_mut().zip(other).zip(point) {
                *gap += 2.0 * LN_2 * share * (a - b).powi(2);
            }
        }
        gaps
    }
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}
