searchpi_zero:
  _target_: mallowrank.consensus
  method: searchpi
  bound: zero # A = 0, as in Figure 1a.
  node_limit: ${budget.nodes}
  time_limit: null
