acn:
  _target_: mallowrank.consensus
  method: acn
