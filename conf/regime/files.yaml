files:
  # In place of a generator: the files that `files=` names.
  _target_: mallowrank.read
  replications: 1
  rank_by: cost
  methods: [exact, searchpi, bf_css, beam, local_search, css, css_scc, fv, fv_neighbors, acn,
    copeland, schulze, mc4, bradley_terry]
  params:
    layout: null
    unranked: ignore
    better: null
