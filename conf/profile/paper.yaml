# @package _global_
# The experiments of section 7. Each sweep replaces some of its regime's values.
budget:
  nodes: 10000000 # In place of the paper's five minutes, which depend on the machine.
  exact_work: 20000
  local_search_work: 1000

sweeps:
  concentrated:
    - n: [5, 8, 10, 12, 15, 20] # Figure 1a
      theta: [1, 1.5, 2, 3]
      replications: 10
    - n: [30, 40, 50]
      theta: [1, 1.5, 2, 3]
      replications: 10
      methods: &unbudgeted [exact, beam, local_search, css, css_scc, fv, fv_neighbors, acn]
    - n: [10, 20, 30, 40, 50]
      theta: 0.3
      replications: 100
      methods: *unbudgeted
    - n: [10, 15]
      theta: 0.3
      replications: 100
      methods: [exact, searchpi, css, fv, acn]
  near_uniform:
    - n: [8, 10, 20, 30, 40, 50] # Figure 2
      replications: 500
      methods: [exact, css, css_scc, fv, fv_neighbors, acn]
    - n: [8, 10, 20, 30, 40, 50] # Figure 3
      replications: 50
      methods: [bf_css, beam, local_search]
    - n: [8, 10]
      replications: 50
      methods: [searchpi]
  random_q:
    - n: [8, 10, 12, 14] # Figure 1b, where the paper's five minutes gave proofs.
      replications: 10
      budget:
        nodes: 25000000
    - n: [20, 30, 40, 50]
      replications: 10
  joint:
    - n: [8, 12, 16]
      replications: 100
      methods: &without_trees [joint_exact, joint_map, joint_fv, exact]
    - n: [8, 12, 16]
      replications: 10
      methods: [joint_searchpi, searchpi]
    - n: [30, 50] # With fewer rankings, these sizes are not always proved.
      n_rankings: [100, 500, 2500]
      replications: 10
      methods: *without_trees
    - n: 100
      n_rankings: 2500
      replications: 3
      methods: *without_trees
  # These two go beyond the paper.
  incomplete:
    - n_rankings: [10, 30, 100, 300]
      replications: 200
  sparse:
    - n: [100, 1000, 10000, 100000]
      replications: 3
