bf_css:
  _target_: mallowrank.consensus
  method: bf_css
  bound: sorted
  node_limit: ${budget.nodes}
  time_limit: null
