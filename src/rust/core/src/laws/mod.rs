//! Error laws. To add one, write its file and register it in [`build`].

mod bootstrap;
mod grouped;
pub(crate) mod normal;
mod permutation;
mod responses;
mod student;
mod supplied;
mod wild;

use crate::numeric::{Generator, Lanes};
use crate::{Error, Result, Settings};

/// Where a batch of errors comes from, which fixes its units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A law whose scale is arbitrary.
    Law,
    /// The data's own residuals.
    Data,
}

/// What a law may draw on to fill one batch.
pub struct Batch<'a> {
    pub rng: Generator,
    pub rows: usize,
    /// The observed residuals, one column per equation.
    pub residuals: &'a [f64],
    /// The batch's position in the current run.
    pub index: usize,
}

pub trait ErrorLaw: Sync {
    /// Writes one column of errors per equation.
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]);

    fn source(&self) -> Source;

    /// Whether each row's error is made from that row's residual.
    fn keeps_rows(&self) -> bool {
        false
    }

    /// Whether filling the same batch again gives new errors.
    fn can_redraw(&self) -> bool {
        true
    }
}

pub fn build<'a>(settings: &'a Settings) -> Result<Box<dyn ErrorLaw + 'a>> {
    let law: Box<dyn ErrorLaw> = match settings.name.as_str() {
        name if settings.has("group") => {
            Box::new(grouped::Grouped::new(name, settings.numbers("group")?)?)
        }
        "normal" => Box::new(normal::Normal),
        "student" => Box::new(student::Student::new(settings.number("df")?)?),
        "bootstrap" => Box::new(bootstrap::Bootstrap),
        "permutation" => Box::new(permutation::Permutation),
        "wild_rademacher" => Box::new(wild::Wild(wild::rademacher)),
        "wild_mammen" => Box::new(wild::Wild(wild::mammen)),
        "wild_normal" => Box::new(wild::Wild(normal::draw)),
        "wild_webb" => Box::new(wild::Wild(wild::webb)),
        "responses" => Box::new(responses::Responses::new(settings)?),
        "supplied" => Box::new(supplied::Supplied::new(settings)?),
        name => return Err(Error::unknown("error law", name)),
    };
    settings.check_all_read()?;
    Ok(law)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;
    use rand::SeedableRng;
    use statrs::distribution::{ContinuousCDF, StudentsT};

    fn draw(settings: &Settings, residuals: &[f64], rows: usize) -> Vec<Lanes> {
        let (rng, index) = (Generator::seed_from_u64(5), 0);
        let mut errors = vec![Lanes::NAN; residuals.len()];
        let mut batch = Batch {
            rng,
            rows,
            residuals,
            index,
        };
        build(settings).unwrap().fill(&mut batch, &mut errors);
        errors
    }

    fn student(df: f64) -> Vec<f64> {
        let errors = draw(
            &Settings::new("student").with("df", &[df]),
            &[0.0; 5000],
            5000,
        );
        errors.iter().flat_map(|lanes| lanes.0).collect()
    }

    #[test]
    fn student_errors_have_student_quantiles() {
        for df in [1.0, 2.0, 5.0, 30.0] {
            let cutoff = StudentsT::new(0.0, 1.0, df).unwrap().inverse_cdf(0.95);
            let share = student(df).iter().filter(|&&e| e > cutoff).count() as f64 / 40_000.0;
            assert_close(share, 0.05, 4.0 * (0.05_f64 * 0.95 / 40_000.0).sqrt());
        }
    }

    #[test]
    fn neighbouring_degrees_of_freedom_share_their_random_numbers() {
        let pairs = student(8.0).into_iter().zip(student(9.0));
        assert!(pairs.filter(|(a, b)| (a / b - 1.0).abs() < 0.1).count() > 38_000);
    }

    #[test]
    fn wild_multipliers_have_their_moments() {
        for (pick, third) in [
            ("rademacher", 0.0),
            ("mammen", 1.0),
            ("normal", 0.0),
            ("webb", 0.0),
        ] {
            let errors = draw(
                &Settings::new(&format!("wild_{pick}")),
                &[1.0; 50_000],
                50_000,
            );
            for (power, expected) in [(1, 0.0), (2, 1.0), (3, third)] {
                let total: f64 = errors
                    .iter()
                    .map(|e| e.map(|e| e.powi(power)).total())
                    .sum();
                // The largest variance among these is the normal cube's, 15.
                assert_close(
                    total / 400_000.0,
                    expected,
                    4.0 * (15.0_f64 / 400_000.0).sqrt(),
                );
            }
        }
    }

    #[test]
    fn resampling_moves_whole_rows_of_centred_residuals() {
        let residuals = [1.0, 2.0, 3.0, 6.0, 10.0, 20.0, 30.0, 60.0];
        for name in ["bootstrap", "permutation"] {
            let errors = draw(&Settings::new(name), &residuals, 4);
            assert!(errors[0] != Lanes::splat(errors[0].0[0]));
            for t in 0..4 {
                assert!(errors[t]
                    .0
                    .iter()
                    .all(|e| [-2.0, -1.0, 0.0, 3.0].contains(e)));
                assert_eq!(errors[t] * 10.0, errors[t + 4]);
            }
        }
    }
}
