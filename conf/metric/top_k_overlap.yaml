top_k_overlap:
  _target_: mallowrank_pipeline._metrics.top_k_overlap
  k: 3
  better: higher
