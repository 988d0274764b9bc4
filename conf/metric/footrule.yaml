footrule:
  _target_: mallowrank_pipeline._metrics.footrule
