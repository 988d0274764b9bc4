top_ballots:
  _target_: examples.my_method.top_ballots
  n: [10, 20]
  theta: 0.2
  n_rankings: 50
  replications: 10
  methods: [exact, css, copeland]
  params:
    depth: 3
