kemeny:
  _target_: mallowrank.consensus
  method: exact
  work_limit: ${budget.exact_work}
  time_limit: null
