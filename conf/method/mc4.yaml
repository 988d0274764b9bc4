mc4:
  _target_: mallowrank.consensus
  method: mc4
