fv:
  _target_: mallowrank.consensus
  method: fv
