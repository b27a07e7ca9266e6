//! The probes and the wider mean alone, for a model that has tests of its own. It passes the weighted
//! regression that approximates it at its estimates.

use super::allowance::Allowance;
use super::candidates::{Place, Probe};
use super::probes::Probes;
use super::{Inputs, Problem};
use crate::{Details, Result, Watch};

pub struct MeanSearch {
    /// The probes' places, with the one to report first.
    pub places: Vec<Place>,
    /// What the added columns stand for.
    pub mean: Vec<Place>,
    /// The unweighted `probes` and `added` columns, on the `rows` that are not fitted exactly; the
    /// probes' positions in the `order` of the places; and the `size` of the strongest.
    pub details: Details,
}

/// Kinks and steps are left out, since they would separate discrete responses. The probes have waves if
/// the settings say that the search `is_rough`.
pub fn search_mean(inputs: &Inputs, watch: &Watch) -> Result<MeanSearch> {
    let is_rough = inputs.settings.optional_number("is_rough")? == Some(1.0);
    let problem = Problem::new(inputs, watch)?;
    let mut allowance = Allowance::new(&problem, problem.x.clone(), 0);
    let (probes, mut candidates, basis) =
        Probes::new(&allowance, problem.variables.probes(is_rough), watch)?;
    let columns = |candidates: &[Probe]| {
        let values = |candidate: &Probe| candidate.1.values(problem.y.len());
        candidates.iter().flat_map(values).collect()
    };
    let mut details = vec![
        ("probes", columns(&candidates)),
        ("rows", problem.rows.clone()),
    ];

    candidates.extend(problem.variables.bends(false));
    let (chosen, _) = allowance.choose_mean(&candidates, watch)?;
    let added: Vec<Probe> = chosen.iter().map(|&j| candidates[j].clone()).collect();
    details.push(("added", columns(&added)));

    let residuals = basis.residual(&problem.y);
    let strongest = probes.strongest(&residuals, &problem);
    details.push(("order", strongest.iter().map(|&j| (j + 1) as f64).collect()));
    if let Some(&shown) = strongest.first() {
        details.push(("size", vec![probes.share(shown, &residuals)]));
    }
    let places = strongest
        .iter()
        .map(|&j| probes.places[j].clone())
        .collect();
    Ok(MeanSearch {
        places,
        mean: allowance.mean_places,
        details,
    })
}
