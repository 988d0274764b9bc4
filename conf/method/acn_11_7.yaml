acn_11_7:
  _target_: mallowrank.consensus
  method: acn
  pick_input: true # Needs complete rankings.
