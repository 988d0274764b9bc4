mixture:
  _target_: mallowrank_pipeline._models.mixture
  n: [8, 12]
  theta: 0.7
  n_rankings: 200
  replications: 10
  rank_by: distance_to_truth # To the centre of the largest cluster.
  methods: [fit_mixture, exact, css, fv, estimate]
  grid:
    random_share: [0, 0.3] # Of the judges, who rank at random.
  params:
    weights: [0.6, 0.4] # One for each cluster.
