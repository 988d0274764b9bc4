urn:
  _target_: mallowrank_pipeline._models.urn
  n: [10, 20, 30]
  n_rankings: 50
  replications: 20
  rank_by: cost
  methods: [exact, local_search, css, fv, acn, copeland, mc4, bradley_terry]
  grid:
    alpha: [0, 0.1, 0.5] # How readily a judge copies an earlier one. At 0 all are independent.
