//! Named numbers that select and configure a diagnostic, error law or combiner.

use crate::{Error, Result};

/// A registered name with its parameters. New kinds need no change to the binding.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub name: String,
    values: Vec<(String, Vec<f64>)>,
}

impl Settings {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            values: Vec::new(),
        }
    }

    #[must_use]
    pub fn with(mut self, key: &str, values: &[f64]) -> Self {
        self.values.push((key.to_owned(), values.to_vec()));
        self
    }

    pub(crate) fn numbers(&self, key: &str) -> Result<&[f64]> {
        let entry = self
            .values
            .iter()
            .find(|(name, v)| name == key && !v.is_empty());
        entry
            .map(|(_, values)| values.as_slice())
            .ok_or_else(|| Error::unknown("setting", key))
    }

    pub(crate) fn number(&self, key: &str) -> Result<f64> {
        Ok(self.numbers(key)?[0])
    }

    pub(crate) fn count(&self, key: &str) -> Result<usize> {
        Ok(self.number(key)? as usize)
    }

    pub(crate) fn flag(&self, key: &str) -> bool {
        self.number(key).is_ok_and(|value| value != 0.0)
    }
}
