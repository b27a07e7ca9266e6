//! Named values that select and configure a model, diagnostic, error law or combiner.

use crate::{Error, Result};
use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
enum Value<'a> {
    Numbers(Cow<'a, [f64]>),
    Text(String),
}

#[derive(Debug)]
struct Entry<'a> {
    key: String,
    value: Value<'a>,
    is_read: AtomicBool,
}

/// A registered name with its parameters. New kinds need no change to the binding.
///
/// A missing key is an error when it is read, and a key that is never read is an error in
/// [`Self::check_all_read`], so a misspelling on either side cannot pass.
#[derive(Debug, Default)]
pub struct Settings<'a> {
    pub name: String,
    entries: Vec<Entry<'a>>,
}

impl<'a> Settings<'a> {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            entries: Vec::new(),
        }
    }

    #[must_use]
    pub fn with(self, key: &str, values: impl Into<Cow<'a, [f64]>>) -> Self {
        self.with_value(key, Value::Numbers(values.into()))
    }

    #[must_use]
    pub fn with_text(self, key: &str, text: &str) -> Self {
        self.with_value(key, Value::Text(text.to_owned()))
    }

    fn with_value(mut self, key: &str, value: Value<'a>) -> Self {
        self.entries.push(Entry {
            key: key.to_owned(),
            value,
            is_read: AtomicBool::new(false),
        });
        self
    }

    pub(crate) fn to_static(&self) -> Settings<'static> {
        let add = |copy: Settings<'static>, entry: &Entry| match &entry.value {
            Value::Numbers(values) => copy.with(&entry.key, values.to_vec()),
            Value::Text(text) => copy.with_text(&entry.key, text),
        };
        self.entries.iter().fold(Settings::new(&self.name), add)
    }

    fn read(&self, key: &str) -> Option<&Value<'a>> {
        let entry = self.entries.iter().find(|entry| entry.key == key)?;
        entry.is_read.store(true, Ordering::Relaxed);
        Some(&entry.value)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.entries.iter().any(|entry| entry.key == key)
    }

    fn lacks(&self, key: &str, kind: &str) -> Error {
        Error::Invalid(format!("`{}` needs {kind} as `{key}`", self.name))
    }

    pub(crate) fn numbers(&self, key: &str) -> Result<&[f64]> {
        match self.read(key) {
            Some(Value::Numbers(values)) => Ok(values),
            _ => Err(self.lacks(key, "numbers")),
        }
    }

    pub(crate) fn text(&self, key: &str) -> Result<&str> {
        match self.read(key) {
            Some(Value::Text(text)) => Ok(text),
            _ => Err(self.lacks(key, "text")),
        }
    }

    pub(crate) fn number(&self, key: &str) -> Result<f64> {
        match self.numbers(key)? {
            [value] => Ok(*value),
            _ => Err(self.lacks(key, "one number")),
        }
    }

    pub(crate) fn optional_number(&self, key: &str) -> Result<Option<f64>> {
        self.read(key).map(|_| self.number(key)).transpose()
    }

    pub(crate) fn count(&self, key: &str) -> Result<usize> {
        Ok(self.number(key)? as usize)
    }

    pub(crate) fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.number(key)? != 0.0)
    }

    pub(crate) fn check_all_read(&self) -> Result<()> {
        let is_unread = |entry: &&Entry| !entry.is_read.load(Ordering::Relaxed);
        self.entries.iter().find(is_unread).map_or(Ok(()), |entry| {
            let (name, key) = (&self.name, &entry.key);
            Err(Error::Invalid(format!("`{name}` has no setting `{key}`")))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelling_fails_on_either_side() {
        let settings = Settings::new("test").with("sandwhich", &[1.0]);
        assert!(settings.flag("sandwich").is_err());
        assert_eq!(settings.optional_number("sandwich"), Ok(None));
        assert!(settings.check_all_read().is_err());
        assert_eq!(settings.flag("sandwhich"), Ok(true));
        assert_eq!(settings.check_all_read(), Ok(()));
    }

    #[test]
    fn a_value_of_the_wrong_shape_fails() {
        let settings = Settings::new("test")
            .with("lags", &[1.0, 2.0])
            .with_text("link", "log");
        assert!(settings.count("lags").is_err() && settings.text("lags").is_err());
        assert!(settings.optional_number("link").is_err());
    }
}
