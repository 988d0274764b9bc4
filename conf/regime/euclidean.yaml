euclidean:
  _target_: mallowrank_pipeline._models.euclidean
  n: [10, 20, 30]
  n_rankings: 50
  replications: 20
  rank_by: cost
  methods: [exact, local_search, css, fv, acn, copeland, mc4, bradley_terry]
  grid:
    dimensions: [2, 10]
