holdout:
  # Each replication splits the judges or games of the files that `files=` names.
  _target_: mallowrank_pipeline._regimes.holdout
  replications: 20
  rank_by: heldout_error
  methods: [estimate, exact, css, fv, copeland, mc4, bradley_terry]
  params:
    test_share: 0.2 # Of the judges or games.
    in_order: false # For data that runs in time: learn from earlier rows, and test on later ones.
    layout: null
    unranked: ignore
    better: null
