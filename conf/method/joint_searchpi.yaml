joint_searchpi:
  # The paper's central algorithm: SearchPi, with each position's θ estimated as it goes.
  _target_: mallowrank_pipeline._methods.estimate
  method: searchpi
  bound: sorted
  node_limit: ${budget.nodes}
