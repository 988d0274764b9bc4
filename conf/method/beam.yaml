beam:
  _target_: mallowrank.consensus
  method: beam
  width: 100
