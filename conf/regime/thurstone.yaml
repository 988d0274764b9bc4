thurstone:
  _target_: mallowrank_pipeline._models.thurstone
  n: [10, 20, 30]
  theta: [0.03, 0.2] # The gap between neighbours' means, where the noise has a spread of 1.
  n_rankings: 50
  replications: 20
  rank_by: distance_to_truth
  methods: [exact, local_search, css, fv, acn, copeland, mc4, bradley_terry, estimate]
