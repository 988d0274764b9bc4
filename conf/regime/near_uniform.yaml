near_uniform:
  _target_: mallowrank_pipeline._regimes.mallows_sample
  n: [8, 10, 20, 30, 50]
  theta: [0.003, 0.03] # The paper's text gives the first, and its Figure 2 the second.
  n_rankings: 100
  replications: 10
  rank_by: cost
  methods: [exact, searchpi, bf_css, beam, local_search, css, css_scc, fv, fv_neighbors, acn]
