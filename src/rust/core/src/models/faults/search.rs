//! The probes and the wider mean alone, for a model that has tests of its own. It passes the weighted
//! regression that approximates it at its estimates.

use super::allowance::Allowance;
use super::candidates::{Candidate, Place};
use super::probes::Probes;
use super::{Inputs, Problem};
use crate::{Details, Result, Watch};

pub struct MeanSearch {
    /// Where the evidence is strongest, and where it is strongest among the regressors.
    pub places: Vec<Place>,
    /// The unweighted `probes` and `added` columns, on the `rows` that are not fitted exactly; and the
    /// position and `size` of the `strongest` probe.
    pub details: Details,
}

/// Kinks and steps are left out, since they would separate discrete responses.
pub fn search_mean(inputs: &Inputs, watch: &Watch) -> Result<MeanSearch> {
    let problem = Problem::new(inputs, watch)?;
    let mut allowance = Allowance::new(&problem, problem.x.clone(), 0);
    let (probes, kept, basis) = Probes::new(&allowance, problem.variables.probes(false), watch)?;
    let mut candidates: Vec<Candidate> = kept.iter().map(|probe| probe.1).collect();
    let columns = |candidates: &[Candidate]| {
        let values = |candidate: &Candidate| candidate.values(problem.y.len());
        candidates.iter().flat_map(values).collect()
    };
    let mut details = vec![
        ("probes", columns(&candidates)),
        ("rows", problem.rows.clone()),
    ];

    candidates.extend(problem.variables.bends(false));
    let (chosen, _) = allowance.choose_mean(&candidates, watch)?;
    let added: Vec<Candidate> = chosen.iter().map(|&j| candidates[j]).collect();
    details.push(("added", columns(&added)));

    let residuals = basis.residual(&problem.y);
    let strongest = probes.strongest(&residuals, &problem);
    if let Some(&shown) = strongest.first() {
        details.push(("strongest", vec![(shown + 1) as f64]));
        details.push(("size", vec![probes.share(shown, &residuals)]));
    }
    let places = strongest
        .iter()
        .map(|&j| probes.places[j].clone())
        .collect();
    Ok(MeanSearch { places, details })
}
