//! What a model says about each statistic that it computes.

/// Which values of a statistic count against the null.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    Upper,
    Lower,
    /// Either tail, with equal probability in each.
    Both,
    /// Large absolute values.
    Absolute,
}

/// A statistic's textbook null law.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Limit {
    Unknown,
    ChiSquare {
        df: usize,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    /// The absolute value of Student's t.
    AbsoluteStudent {
        df: usize,
    },
    /// The absolute value of a standard normal.
    AbsoluteNormal,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    /// Empty for a diagnostic's only statistic, which takes the diagnostic's name.
    pub label: String,
    pub tail: Tail,
    pub limit: Limit,
    /// The statistic is the largest of this many with that limit.
    pub maximum_of: usize,
    /// Its natural size, against which variation is told from rounding error.
    pub unit: f64,
}

impl Output {
    pub(crate) fn new(tail: Tail, limit: Limit) -> Self {
        Self {
            label: String::new(),
            tail,
            limit,
            maximum_of: 1,
            unit: 1.0,
        }
    }

    pub(crate) fn chi_square(df: usize) -> Self {
        Self::new(Tail::Upper, Limit::ChiSquare { df })
    }

    pub(crate) fn normal(tail: Tail, mean: f64, variance: f64) -> Self {
        let sd = variance.sqrt();
        Self::new(tail, Limit::Normal { mean, sd })
    }

    pub(crate) fn labelled(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }
}

/// Named numbers that a model or a diagnostic reports about the data.
pub type Details = Vec<(&'static str, Vec<f64>)>;
