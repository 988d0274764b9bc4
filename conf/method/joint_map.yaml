joint_map:
  _target_: mallowrank_pipeline._methods.estimate
  prior_strength: 1
  work_limit: ${budget.exact_work}
