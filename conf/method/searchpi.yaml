searchpi:
  _target_: mallowrank.consensus
  method: searchpi
  bound: sorted
  node_limit: ${budget.nodes}
  time_limit: null
