//! How surprising a pattern must be before a search believes in it.

/// Minus the logarithm of the chance below which a pattern is no accident: about one in a million.
pub const UNLIKELY: f64 = 14.0;

/// Minus the logarithm of Chernoff's bound on `count` or more events in `trials`.
pub fn surprise(count: usize, trials: usize, chance: f64) -> f64 {
    let share = count as f64 / trials as f64;
    let term = |p: f64, q: f64| if p > 0.0 { p * (p / q).ln() } else { 0.0 };
    if share > chance {
        trials as f64 * (term(share, chance) + term(1.0 - share, 1.0 - chance))
    } else {
        0.0
    }
}
