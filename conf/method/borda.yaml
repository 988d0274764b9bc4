borda:
  _target_: mallowrank.consensus
  method: borda
