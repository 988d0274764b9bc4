normalized_mallows:
  _target_: mallowrank_pipeline._models.normalized_mallows
  n: [10, 20, 30]
  n_rankings: 50
  replications: 20
  rank_by: cost
  methods: [exact, local_search, css, fv, acn, copeland, mc4, bradley_terry]
  grid:
    phi: [0.5, 0.8, 0.95] # The mean distance from the centre, as a share of a uniform ranking's.
