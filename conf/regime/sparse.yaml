sparse:
  _target_: mallowrank_pipeline._regimes.sparse_games
  n: [300, 3000]
  replications: 5
  rank_by: distance_to_truth
  methods: [exact, local_search, css, fv, copeland, mc4, bradley_terry, estimate]
  grid:
    noise: [flips, skill]
  params:
    games_per_item: 10
    upsets: 0.1 # The share of the games that the worse item wins.
