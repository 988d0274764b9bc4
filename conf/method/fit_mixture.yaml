fit_mixture:
  _target_: mallowrank.fit_mixture
  clusters: auto
  model: mallows
  restarts: 3
