joint:
  _target_: mallowrank_pipeline._regimes.falling_theta_sample
  n: [8, 12]
  theta: 1 # At the first position.
  n_rankings: [5, 20, 100, 500, 2500]
  replications: 20
  rank_by: distance_to_truth
  methods: [joint_exact, joint_searchpi, joint_map, joint_fv, exact, searchpi]
  params:
    last_share: 0.2 # θ falls evenly to this share of the first.
