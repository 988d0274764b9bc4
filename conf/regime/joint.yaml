joint:
  _target_: mallowrank_pipeline._regimes.falling_theta_sample
  n: [8, 12]
  theta: 1 # At the first position.
  n_rankings: [5, 20, 100, 500, 2500]
  replications: 20
  methods: [joint_exact, joint_map, joint_fv, exact]
  params:
    last_share: 0.2 # θ falls evenly to this share of the first.
