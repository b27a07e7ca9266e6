//! Each registered diagnostic, with settings to try it at and the twin for those settings.

use crate::algebra::{largest, standardised, Column};
use crate::definitions::information::Likelihood;
use crate::definitions::{distribution, form, one_sided, serial, variance, LAGS};
use crate::harness::Call;
use crate::regression::Fit;
use combitest_core::design::Regressors;
use std::collections::BTreeSet;

/// What a diagnostic does with several equations.
#[derive(Clone, Copy, PartialEq)]
pub enum Several {
    Refuses,
    Largest,
    LargestAbsolute,
    Together,
}

pub struct Twin {
    pub call: Call,
    pub several: Several,
    definition: Box<dyn Fn(&Fit) -> Column>,
}

impl Twin {
    pub fn by_equation(&self, fit: &Fit) -> Column {
        fit.equations().iter().flat_map(&self.definition).collect()
    }

    pub fn values(&self, fit: &Fit) -> Column {
        match (fit.is_in_system, self.several) {
            (true, Several::Largest) => vec![largest(self.by_equation(fit))],
            (true, Several::LargestAbsolute) => {
                vec![largest(self.by_equation(fit).into_iter().map(f64::abs))]
            }
            _ => (self.definition)(fit),
        }
    }
}

fn twin(call: Call, several: Several, definition: impl Fn(&Fit) -> Column + 'static) -> Twin {
    Twin {
        call,
        several,
        definition: Box::new(definition),
    }
}

/// `own` goes to the diagnostics that take regressors.
#[rustfmt::skip]
pub fn twins(own: &Regressors<'static>) -> Vec<Twin> {
    use Several::*;
    let plain = Call::new;
    let lagged = |name| plain(name).with("lags", &[LAGS as f64]);
    let on_own = |name| plain(name).on(own.clone());
    let mut twins = vec![
        twin(lagged("acf"), Refuses, serial::acf),
        twin(lagged("breusch_godfrey"), Largest, serial::breusch_godfrey),
        twin(plain("breusch_pagan"), Largest, variance::breusch_pagan),
        twin(on_own("breusch_pagan"), Largest, variance::breusch_pagan_on_own),
        twin(plain("curvature"), Refuses, form::curvature),
        twin(plain("durbin_watson"), Refuses, serial::durbin_watson),
        twin(lagged("engle"), Largest, variance::engle),
        twin(plain("export_design"), Together, |fit| [fit.x.concat(), fit.fitted.concat()].concat()),
        twin(plain("export_residuals"), Together, |fit| standardised(&fit.e).concat()),
        twin(lagged("hosking"), Together, serial::hosking),
        twin(lagged("hosking_arch"), Together, variance::hosking_arch),
        twin(plain("information_lancaster"), Refuses, |fit| Likelihood::of(fit).lancaster()),
        twin(plain("information_matrix"), Refuses, |fit| Likelihood::of(fit).indicators()),
        twin(plain("information_split"), Refuses, |fit| Likelihood::of(fit).split()),
        twin(plain("jarque_bera"), Largest, distribution::jarque_bera),
        twin(lagged("lee_king"), Largest, variance::lee_king),
        twin(lagged("ling_li"), Together, variance::ling_li),
        twin(lagged("ljung_box"), Largest, serial::ljung_box),
        twin(plain("mardia_kurtosis"), Together, distribution::mardia_kurtosis),
        twin(plain("mardia_skewness"), Together, distribution::mardia_skewness),
        twin(plain("moments"), Refuses, distribution::moments),
        twin(plain("outlier"), Largest, distribution::outlier),
        twin(plain("reset").with("powers", &form::POWERS), Refuses, form::reset),
        twin(plain("sup_f").with("trim", &[form::TRIM]), Largest, form::sup_f),
        twin(lagged("variance_ratio"), LargestAbsolute, serial::variance_ratio),
        twin(plain("white"), Largest, variance::white),
    ];
    for degree in [2, 6] {
        let call = plain("neyman").with("degree", &[degree as f64]);
        twins.push(twin(call, Largest, move |fit| distribution::neyman(fit, degree, fit.s())));
    }
    for name in ["ols", "identity", "sandwich"] {
        let with = |call: Call| call.with_text("covariance", name);
        twins.extend([
            twin(with(lagged("minp_arch")), Refuses, move |fit| one_sided::arch(fit, name)),
            twin(with(on_own("minp_linear")), Refuses, move |fit| one_sided::linear(fit, name)),
            twin(with(on_own("minp_random_coef")), Refuses, move |fit| one_sided::random_coef(fit, name)),
        ]);
    }
    twins
}

/// The registry is private, so its names are read from the source.
#[test]
fn every_registered_diagnostic_has_a_twin() {
    let source = include_str!("../../src/diagnostics/mod.rs");
    let (_, rest) = source.split_once("const REGISTRY").unwrap();
    let (table, _) = rest.split_once("];").unwrap();
    let registered: BTreeSet<&str> = table.split('"').skip(1).step_by(2).collect();
    let of_linear = twins(&Regressors::default())
        .into_iter()
        .map(|twin| twin.call.name);
    let of_glm = crate::glm::references()
        .into_iter()
        .map(|(call, _)| call.name);
    let of_panel = crate::panel::twins().into_iter().map(|(call, _)| call.name);
    let of_mixed = crate::mixed::twins().into_iter().map(|(call, _)| call.name);
    assert_eq!(
        registered,
        of_linear
            .chain(of_glm)
            .chain(of_panel)
            .chain(of_mixed)
            .collect()
    );
}
