estimate:
  _target_: mallowrank.estimate
  activity: true
  time_limit: null
