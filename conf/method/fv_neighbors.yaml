fv_neighbors:
  _target_: mallowrank.consensus
  method: fv_neighbors
