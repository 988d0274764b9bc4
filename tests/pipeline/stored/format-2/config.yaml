'n': 7
theta: null
n_rankings: 30
replications: 4
methods:
- css
- bradley_terry
- joint_map
- mine
seed: 0
files: lunch.soc
output_dir: format-2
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
  joint:
    'n':
    - 8
    - 12
    theta: 1
    n_rankings:
    - 5
    - 20
    - 100
    - 500
    - 2500
    replications: 20
    methods:
    - joint_exact
    - joint_map
    - joint_fv
    - exact
    _target_: mallowrank_pipeline._regimes.falling_theta_sample
    params:
      last_share: 0.2
    grid: {}
  incomplete:
    'n': 15
    theta: 0.3
    n_rankings:
    - 10
    - 30
    - 100
    replications: 30
    methods:
    - exact
    - css
    - fv
    - copeland
    - schulze
    - mc4
    - bradley_terry
    _target_: mallowrank_pipeline._regimes.incomplete_sample
    params:
      k: 4
    grid:
      judges: mallows
      observed:
      - top_k
      - pairs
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
  local_search:
    _target_: mallowrank.consensus
    method: local_search
    work_limit: 1000.0
    time_limit: null
  mc4:
    _target_: mallowrank.consensus
    method: mc4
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
