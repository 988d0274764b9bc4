css_scc:
  _target_: mallowrank.consensus
  method: css_scc
