random_q:
  _target_: mallowrank_pipeline._regimes.random_q
  n: [8, 10, 14, 20, 30, 50]
  replications: 5
  rank_by: cost
  methods: [exact, searchpi, bf_css, beam, local_search, css, css_scc, fv, fv_neighbors, acn]
