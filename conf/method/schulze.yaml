schulze:
  _target_: mallowrank.consensus
  method: schulze
