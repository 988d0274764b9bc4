# @package _global_
# Each regime's own sizes, with small budgets.
budget:
  nodes: 500000
  exact_work: 2000
  local_search_work: 1000
