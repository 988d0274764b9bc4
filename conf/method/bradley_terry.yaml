bradley_terry:
  _target_: mallowrank.consensus
  method: bradley_terry
  penalty: 0.1
