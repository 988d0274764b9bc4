rrf:
  _target_: mallowrank.consensus
  method: rrf
  k: 60
