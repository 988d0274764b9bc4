incomplete:
  _target_: mallowrank_pipeline._regimes.incomplete_sample
  n: 15
  theta: 0.3
  n_rankings: [10, 30, 100]
  replications: 30
  rank_by: distance_to_truth
  methods: [exact, css, fv, copeland, schulze, mc4, bradley_terry, estimate]
  grid:
    judges: [mallows, plackett_luce]
    observed: [top_k, subset, ratings, pairs]
  params:
    k: 4 # The length of a list or a subset, the number of levels, or the comparisons for each judge.
