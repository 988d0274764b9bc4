copeland:
  _target_: mallowrank.consensus
  method: copeland
