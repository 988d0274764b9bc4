local_search:
  _target_: mallowrank.consensus
  method: local_search
  work_limit: ${budget.local_search_work}
  time_limit: null
