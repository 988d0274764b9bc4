'n': 7
theta: 0.03
n_rankings: 30
replications: 4
methods:
- css
- exact
- kemeny
- mine
seed: 0
files: lunch.soc
output_dir: run
report: false
workers: 0
scheduler: null
budget:
  nodes: 20
  exact_work: 2000.0
  local_search_work: 1000.0
regime:
  files:
    'n': null
    theta: null
    n_rankings: null
    replications: 1
    methods:
    - exact
    - searchpi
    - bf_css
    - beam
    - local_search
    - css
    - css_scc
    - fv
    - fv_neighbors
    - acn
    - copeland
    - schulze
    - mc4
    - bradley_terry
    _target_: mallowrank.read
    params:
      layout: null
      unranked: ignore
      better: null
    grid: {}
  holdout:
    'n': null
    theta: null
    n_rankings: null
    replications: 20
    methods:
    - estimate
    - exact
    - css
    - fv
    - copeland
    - mc4
    - bradley_terry
    _target_: mallowrank_pipeline._regimes.holdout
    params:
      test_share: 0.2
      in_order: false
      layout: null
      unranked: ignore
      better: null
    grid: {}
  near_uniform:
    'n':
    - 8
    - 10
    - 20
    - 30
    - 50
    theta:
    - 0.003
    - 0.03
    n_rankings: 100
    replications: 10
    methods:
    - exact
    - searchpi
    - bf_css
    - beam
    - local_search
    - css
    - css_scc
    - fv
    - fv_neighbors
    - acn
    _target_: mallowrank_pipeline._regimes.mallows_sample
    params: {}
    grid: {}
sweeps: {}
method:
  acn:
    _target_: mallowrank.consensus
    method: acn
  acn_11_7:
    _target_: mallowrank.consensus
    method: acn
    pick_input: true
  beam:
    _target_: mallowrank.consensus
    method: beam
    width: 100
  bf_css:
    _target_: mallowrank.consensus
    method: bf_css
    bound: sorted
    node_limit: 20
    time_limit: null
  borda:
    _target_: mallowrank.consensus
    method: borda
  bradley_terry:
    _target_: mallowrank.consensus
    method: bradley_terry
    penalty: 0.1
  copeland:
    _target_: mallowrank.consensus
    method: copeland
  css:
    _target_: mallowrank.consensus
    method: css
  css_scc:
    _target_: mallowrank.consensus
    method: css_scc
  estimate:
    _target_: mallowrank.estimate
    activity: true
    time_limit: null
  exact:
    _target_: mallowrank.consensus
    method: exact
    work_limit: 2000.0
    time_limit: null
  fv:
    _target_: mallowrank.consensus
    method: fv
  fv_neighbors:
    _target_: mallowrank.consensus
    method: fv_neighbors
  joint_exact:
    _target_: mallowrank_pipeline._methods.estimate
    work_limit: 2000.0
  joint_fv:
    _target_: mallowrank_pipeline._methods.estimate
    method: fv_neighbors
  joint_map:
    _target_: mallowrank_pipeline._methods.estimate
    prior_strength: 1
    work_limit: 2000.0
  kemeny:
    _target_: mallowrank.consensus
    method: exact
    work_limit: 2000.0
    time_limit: null
    ties: true
  local_search:
    _target_: mallowrank.consensus
    method: local_search
    work_limit: 1000.0
    time_limit: null
  mc4:
    _target_: mallowrank.consensus
    method: mc4
  rrf:
    _target_: mallowrank.consensus
    method: rrf
    k: 60
  schulze:
    _target_: mallowrank.consensus
    method: schulze
  searchpi:
    _target_: mallowrank.consensus
    method: searchpi
    bound: sorted
    node_limit: 20
    time_limit: null
  searchpi_zero:
    _target_: mallowrank.consensus
    method: searchpi
    bound: zero
    node_limit: 20
    time_limit: null
  mine:
    _target_: mine.broken
