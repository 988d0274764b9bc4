joint_fv:
  _target_: mallowrank_pipeline._methods.estimate
  method: fv_neighbors
