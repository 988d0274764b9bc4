plackett_luce:
  _target_: mallowrank_pipeline._models.plackett_luce
  n: [10, 20, 30]
  theta: [0.03, 0.2] # The log of the odds that two neighbours in the true order keep their order.
  n_rankings: 50
  replications: 20
  rank_by: distance_to_truth
  methods: [exact, local_search, css, fv, acn, copeland, mc4, bradley_terry, estimate]
