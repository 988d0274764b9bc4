winner:
  _target_: mallowrank_pipeline._metrics.winner
  better: higher
