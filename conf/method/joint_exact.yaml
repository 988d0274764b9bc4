joint_exact:
  _target_: mallowrank_pipeline._methods.estimate
  work_limit: ${budget.exact_work}
