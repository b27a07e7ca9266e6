//! R values to core types, and back.

use combitest_core::design::{Feedback, Regressors, Term};
use combitest_core::{memory, Details, Error, Limit, Output, Result, Settings, Tail, Watch};
use extendr_api::prelude::*;

const TAILS: [(&str, Tail); 4] = [
    ("upper", Tail::Upper),
    ("lower", Tail::Lower),
    ("both", Tail::Both),
    ("absolute", Tail::Absolute),
];

pub fn wrong_type(expected: &str) -> Error {
    Error::Invalid(format!("expected {expected} from R"))
}

/// A list's element, or `NULL`.
pub fn field(list: &Robj, name: &str) -> Robj {
    let index = list
        .names()
        .and_then(|mut names| names.position(|other| other == name));
    index
        .and_then(|index| list.as_list()?.elt(index).ok())
        .unwrap_or_default()
}

pub fn elements(list: &Robj) -> Vec<Robj> {
    list.as_list()
        .map_or_else(Vec::new, |list| list.values().collect())
}

/// A double vector's contents, without a copy.
pub fn reals(value: &Robj) -> Result<&[f64]> {
    if value.is_null() || value.len() == 0 {
        return Ok(&[]);
    }
    value.as_real_slice().ok_or_else(|| wrong_type("doubles"))
}

/// A short double, integer or logical vector.
pub fn numbers(value: &Robj) -> Result<Vec<f64>> {
    if let Some(integers) = value.as_integer_slice() {
        Ok(integers.iter().map(|&i| f64::from(i)).collect())
    } else if let Some(flags) = value.as_logical_slice() {
        Ok(flags.iter().map(|flag| f64::from(flag.is_true())).collect())
    } else {
        reals(value).map(<[f64]>::to_vec)
    }
}

pub fn number(value: &Robj) -> Result<f64> {
    numbers(value)?
        .first()
        .copied()
        .ok_or_else(|| wrong_type("a number"))
}

fn strings(value: &Robj) -> Vec<String> {
    value
        .as_str_iter()
        .map_or_else(Vec::new, |strings| strings.map(str::to_owned).collect())
}

pub fn columns(matrix: &Robj) -> Result<Vec<&[f64]>> {
    Ok(reals(matrix)?.chunks_exact(matrix.nrows().max(1)).collect())
}

/// Longer vectors are allocated under R's `tryCatch()`, since a failure must not jump over Rust frames.
const SHORT: usize = 4096;

/// A double vector of this length, which `fill` writes.
fn filled(length: usize, fill: impl FnOnce(&mut [f64])) -> Robj {
    let mut vector: Robj = if length <= SHORT {
        Doubles::new(length).into()
    } else {
        let allocate = lang!("vector", "double", length as f64);
        let attempt =
            lang!("tryCatch", allocate, error = sym!(identity)).eval_with_env(&base_env());
        attempt.unwrap_or_else(|_| memory::give_up(Error::Interrupted))
    };
    match vector.as_real_slice_mut() {
        Some(values) => fill(values),
        None if length > 0 => memory::give_up(Error::OutOfMemory),
        None => {}
    }
    vector
}

pub fn vector(values: &[f64]) -> Robj {
    filled(values.len(), |out| out.copy_from_slice(values))
}

pub fn matrix(
    rows: usize,
    columns: usize,
    watch: &Watch,
    entry: impl Fn(usize, usize) -> f64,
) -> Result<Robj> {
    let mut outcome = Ok(());
    let mut matrix = filled(rows * columns, |values| {
        outcome = values
            .chunks_mut(rows.max(1))
            .enumerate()
            .try_for_each(|(j, column)| {
                (0..)
                    .zip(column)
                    .for_each(|(row, out)| *out = entry(row, j));
                watch.spend(rows)
            });
    });
    let shape = [rows as i32, columns as i32];
    matrix
        .set_attrib(dim_symbol(), shape)
        .map_err(|_| wrong_type("a shape"))?;
    outcome.map(|()| matrix)
}

/// Gives up unless there is room for `copies` of the vectors in these values, at any depth, and for
/// `per_row` bytes beside each row of the tallest.
pub fn check_room(values: &[&Robj], copies: usize, per_row: usize) {
    fn measure(value: &Robj) -> (usize, usize) {
        let join = |a: (usize, usize), b: (usize, usize)| (a.0 + b.0, a.1.max(b.1));
        match value.is_list() {
            true => elements(value).iter().map(measure).fold((0, 0), join),
            false if value.is_real() => (value.len(), value.nrows()),
            false => (0, 0),
        }
    }
    let (cells, rows): (Vec<usize>, Vec<usize>) = values.iter().map(|value| measure(value)).unzip();
    memory::check_room(
        8 * copies * cells.iter().sum::<usize>() + per_row * rows.into_iter().max().unwrap_or(0),
    );
}

pub fn seed(value: &Robj) -> Result<[u64; 2]> {
    match numbers(value)?[..] {
        [seed, stream] => Ok([seed.to_bits(), stream.to_bits()]),
        _ => Err(wrong_type("a seed and a stream")),
    }
}

/// Holds a list's `name` and `settings` while the core borrows them.
pub struct HeldSettings {
    name: Robj,
    entries: Vec<(String, Robj)>,
}

impl HeldSettings {
    pub fn new(list: &Robj) -> Self {
        let settings = field(list, "settings");
        let keys = settings.names().into_iter().flatten().map(str::to_owned);
        Self {
            name: field(list, "name"),
            entries: keys.zip(elements(&settings)).collect(),
        }
    }

    pub fn borrow(&self) -> Result<Settings<'_>> {
        let mut settings = Settings::new(self.name.as_str().ok_or_else(|| wrong_type("a name"))?);
        for (key, value) in self.entries.iter().filter(|(_, value)| !value.is_null()) {
            settings = match value.as_str() {
                Some(text) => settings.with_text(key, text),
                None if value.is_real() => settings.with(key, reals(value)?),
                None => settings.with(key, numbers(value)?),
            };
        }
        Ok(settings)
    }
}

pub fn details_to_r(details: Details) -> Robj {
    List::from_pairs(
        details
            .into_iter()
            .map(|(key, values)| (key, vector(&values)))
            .collect::<Vec<_>>(),
    )
    .into()
}

pub fn tails(value: &Robj) -> Result<Vec<Tail>> {
    let tail = |name: &String| {
        TAILS
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
    };
    strings(value)
        .iter()
        .map(|name| tail(name).ok_or_else(|| wrong_type("a tail")))
        .collect()
}

/// Holds a regressor list's matrix while the core borrows it.
pub struct HeldRegressors {
    values: Robj,
    list: Robj,
}

impl HeldRegressors {
    pub fn new(list: Robj) -> Self {
        Self {
            values: field(&list, "values"),
            list,
        }
    }

    pub fn borrow(&self) -> Result<Regressors<'_>> {
        let feedback = elements(&field(&self.list, "feedback"));
        Ok(Regressors {
            values: reals(&self.values)?.into(),
            names: strings(&field(&self.list, "names")),
            feedback: feedback
                .iter()
                .map(feedback_from_r)
                .collect::<Result<_>>()?,
        })
    }
}

fn feedback_from_r(list: &Robj) -> Result<Feedback> {
    let part = |name| numbers(&field(list, name));
    let terms = part("equation")?
        .into_iter()
        .zip(part("lag")?)
        .zip(part("coefficient")?);
    let term = |((equation, lag), coefficient): ((f64, f64), f64)| Term {
        equation: equation as usize - 1,
        lag: lag as usize,
        coefficient,
    };
    Ok(Feedback {
        column: number(&field(list, "column"))? as usize - 1,
        carry: number(&field(list, "carry"))? as usize,
        terms: terms.map(term).collect(),
    })
}

pub fn feedback_to_r(feedback: &Feedback) -> Robj {
    let part = |value: fn(&Term) -> f64| feedback.terms.iter().map(value).collect_robj();
    list!(
        kind = "linear",
        column = feedback.column + 1,
        carry = feedback.carry,
        equation = part(|term| (term.equation + 1) as f64),
        lag = part(|term| term.lag as f64),
        coefficient = part(|term| term.coefficient)
    )
    .into()
}

/// Descriptions as parallel vectors. A limit is a `family` with parameters `a` and `b`.
pub fn outputs_to_r(outputs: &[Output]) -> Robj {
    let limit = |output: &Output| match output.limit {
        Limit::Unknown => ("unknown", 0.0, 0.0),
        Limit::ChiSquare { df } => ("chisq", df as f64, 0.0),
        Limit::Normal { mean, sd } => ("normal", mean, sd),
        Limit::AbsoluteStudent { df } => ("absolute_t", df as f64, 0.0),
        Limit::AbsoluteNormal => ("absolute_t", f64::INFINITY, 0.0),
    };
    let tail = |o: &Output| {
        TAILS
            .iter()
            .find(|entry| entry.1 == o.tail)
            .map_or("", |entry| entry.0)
    };
    let each = || outputs.iter();
    list!(
        label = Strings::from_values(each().map(|o| o.label.as_str())),
        tail = Strings::from_values(each().map(tail)),
        family = Strings::from_values(each().map(|o| limit(o).0)),
        a = each().map(|o| limit(o).1).collect_robj(),
        b = each().map(|o| limit(o).2).collect_robj(),
        maximum_of = each().map(|o| o.maximum_of as f64).collect_robj(),
        unit = each().map(|o| o.unit).collect_robj()
    )
    .into()
}
