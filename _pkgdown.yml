template:
  bootstrap: 5

reference:
- title: Tests
  contents: [combined_test, kza_test, im_test, nonnested_test, minp_test, combine_pvalues]
- title: Diagnosis and repair
  contents: [find_faults, combitest-advice, repair_model, vcov_clustered, group_mean]
- title: Models
  contents: [combitest-fits, combitest-lm, combitest-time, combitest-panels, combitest-glm, combitest-mixed,
    combitest-counts, combitest-ordinal, combitest-tobit, combitest-nls, combitest-arima, refittable, refit_by_scoring]
- title: Simulation
  contents: [errors, combitest-auto, null_sample, simulate_null, time_rank, row_groups]
- title: Diagnostics
  contents: [combitest-diagnostics, starts_with("diag_")]
- title: Results
  contents: [combitest-results, combitest-faults, combitest-repair, plot.combitest]
- title: False alarms and power
  contents: [power_study, reuse_null]

articles:
- title: Using the package
  navbar: Using the package
  contents: [combitest, find-faults, glm, mixed-models, other-models, methods]
- title: The five papers
  navbar: The five papers
  contents: [bjerkander-dovern-manner, king-zhang-akram, dufour-khalaf-beaulieu, godfrey, cavaliere-lu-rahbek-yang]
