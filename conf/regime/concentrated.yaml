concentrated:
  _target_: mallowrank_pipeline._regimes.mallows_sample
  n: [5, 10, 15, 30, 50]
  theta: [0.3, 1, 1.5, 2, 3]
  n_rankings: 5000
  replications: 3
  rank_by: cost
  methods: [exact, searchpi, searchpi_zero, bf_css, beam, local_search, css, css_scc, fv, fv_neighbors, acn]
