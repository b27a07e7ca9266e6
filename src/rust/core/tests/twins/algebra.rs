//! Textbook linear algebra, on matrices held as lists of columns.

use faer::linalg::solvers::{DenseSolveCore, SolveLstsq};
use faer::{Mat, Side};

pub type Column = Vec<f64>;
pub type Matrix = Vec<Column>;

/// The test data have columns that are either exactly redundant or far from it.
const REDUNDANT: f64 = 1e-9;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn sum_of_squares(x: &[f64]) -> f64 {
    dot(x, x)
}

pub fn mean(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / x.len() as f64
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let checked = values.into_iter().inspect(|value| assert!(!value.is_nan()));
    checked.reduce(f64::max).unwrap()
}

pub fn map(x: &[f64], f: impl Fn(f64) -> f64) -> Column {
    x.iter().copied().map(f).collect()
}

pub fn zip(a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) -> Column {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| f(*a, *b)).collect()
}

pub fn times(a: &[f64], b: &[f64]) -> Column {
    zip(a, b, |a, b| a * b)
}

pub fn squares(x: &[f64]) -> Column {
    times(x, x)
}

pub fn centred(x: &[f64]) -> Column {
    let centre = mean(x);
    map(x, |x| x - centre)
}

/// Lags 1 to `count`, with zeros before the sample.
pub fn padded_lags(x: &[f64], count: usize) -> Matrix {
    let lagged = |lag: usize| [&vec![0.0; lag], &x[..x.len() - lag]].concat();
    (1..=count).map(lagged).collect()
}

/// Lags 1 to `count`, on the rows that have them all.
pub fn trimmed_lags(x: &[f64], count: usize) -> Matrix {
    rows_of(&padded_lags(x, count), count..x.len())
}

pub fn rows_of(x: &[Column], rows: std::ops::Range<usize>) -> Matrix {
    x.iter().map(|x| x[rows.clone()].to_vec()).collect()
}

pub fn with_constant(x: &[Column]) -> Matrix {
    [&[vec![1.0; x[0].len()]], x].concat()
}

/// Each row of `x` times its weight.
pub fn weighted(x: &[Column], weights: &[f64]) -> Matrix {
    x.iter().map(|x| times(x, weights)).collect()
}

/// Every square and product of the columns.
pub fn products(x: &[Column]) -> Matrix {
    let with_earlier = |i: usize| (0..=i).map(move |j| times(&x[i], &x[j]));
    (0..x.len()).flat_map(with_earlier).collect()
}

pub fn transpose(x: &[Column]) -> Matrix {
    let row = |t: usize| x.iter().map(|column| column[t]).collect();
    (0..x[0].len()).map(row).collect()
}

/// `Xb`.
pub fn apply(x: &[Column], b: &[f64]) -> Column {
    let cell = |t: usize| x.iter().zip(b).map(|(x, b)| x[t] * b).sum();
    (0..x[0].len()).map(cell).collect()
}

/// `AB`.
pub fn multiply(a: &[Column], b: &[Column]) -> Matrix {
    b.iter().map(|b| apply(a, b)).collect()
}

/// `A'B`.
pub fn cross(a: &[Column], b: &[Column]) -> Matrix {
    multiply(&transpose(a), b)
}

pub fn scaled(x: &[Column], factor: f64) -> Matrix {
    x.iter().map(|x| map(x, |x| x * factor)).collect()
}

fn to_faer(x: &[Column]) -> Mat<f64> {
    Mat::from_fn(x[0].len(), x.len(), |i, j| x[j][i])
}

fn from_faer(x: &Mat<f64>) -> Matrix {
    let column = |j: usize| x.col(j).iter().copied().collect();
    (0..x.ncols()).map(column).collect()
}

pub fn inverse(a: &[Column]) -> Matrix {
    from_faer(&to_faer(a).partial_piv_lu().inverse())
}

/// The upper Cholesky factor of `U'U / rows`.
pub fn covariance_root(u: &[Column]) -> Matrix {
    let covariance = to_faer(&scaled(&cross(u, u), 1.0 / u[0].len() as f64));
    let factored = covariance.llt(Side::Lower).unwrap();
    transpose(&from_faer(&factored.L().to_owned()))
}

/// Orthogonal columns of mean square 1.
pub fn standardised(u: &[Column]) -> Matrix {
    multiply(u, &inverse(&covariance_root(u)))
}

/// Least squares on columns of full rank.
pub fn slopes(y: &[f64], x: &[Column]) -> Column {
    from_faer(&to_faer(x).qr().solve_lstsq(to_faer(&[y.to_vec()]))).remove(0)
}

fn full_rank_residual(y: &[f64], x: &[Column]) -> Column {
    if x.is_empty() {
        return y.to_vec();
    }
    zip(y, &apply(x, &slopes(y, x)), |y, fitted| y - fitted)
}

/// The `candidates` that neither `base`, of full rank, nor earlier candidates span.
pub fn beyond(base: &[Column], candidates: &[Column]) -> Matrix {
    let mut kept = base.to_vec();
    for column in candidates {
        let rest = full_rank_residual(column, &kept);
        if sum_of_squares(&rest) > REDUNDANT.powi(2) * sum_of_squares(column) {
            kept.push(column.clone());
        }
    }
    kept.split_off(base.len())
}

/// Least squares on columns of any rank.
pub fn residual(y: &[f64], x: &[Column]) -> Column {
    full_rank_residual(y, &beyond(&[], x))
}

pub fn rss(y: &[f64], x: &[Column]) -> f64 {
    sum_of_squares(&residual(y, x))
}

/// The uncentred explained sum of squares.
pub fn ess(y: &[f64], x: &[Column]) -> f64 {
    sum_of_squares(&zip(y, &residual(y, x), |y, e| y - e))
}

/// The rows times the R-squared of `y` on a constant and `x`.
pub fn n_r_squared(y: &[f64], x: &[Column]) -> f64 {
    y.len() as f64 * (1.0 - rss(y, &with_constant(x)) / sum_of_squares(&centred(y)))
}
