css:
  _target_: mallowrank.consensus
  method: css
