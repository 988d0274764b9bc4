'n':
- 8
- 14
theta: null
n_rankings: null
replications: 1
methods: null
seed: 0
files: null
output_dir: paper
report: false
workers: 0
scheduler: null
budget:
  nodes: 10000000
  exact_work: 20000.0
  local_search_work: 1000.0
regime:
  random_q:
    'n':
    - 8
    - 10
    - 14
    - 20
    - 30
    - 50
    theta: null
    n_rankings: null
    replications: 5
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
    _target_: mallowrank_pipeline._regimes.random_q
    params: {}
    grid: {}
sweeps:
  concentrated:
  - 'n':
    - 5
    - 8
    - 10
    - 12
    - 15
    - 20
    theta:
    - 1
    - 1.5
    - 2
    - 3
    replications: 10
  - 'n':
    - 30
    - 40
    - 50
    theta:
    - 1
    - 1.5
    - 2
    - 3
    replications: 10
    methods:
    - exact
    - beam
    - local_search
    - css
    - css_scc
    - fv
    - fv_neighbors
    - acn
  - 'n':
    - 10
    - 20
    - 30
    - 40
    - 50
    theta: 0.3
    replications: 100
    methods:
    - exact
    - beam
    - local_search
    - css
    - css_scc
    - fv
    - fv_neighbors
    - acn
  - 'n':
    - 10
    - 15
    theta: 0.3
    replications: 100
    methods:
    - exact
    - searchpi
    - css
    - fv
    - acn
  near_uniform:
  - 'n':
    - 8
    - 10
    - 20
    - 30
    - 40
    - 50
    replications: 500
    methods:
    - exact
    - css
    - css_scc
    - fv
    - fv_neighbors
    - acn
  - 'n':
    - 8
    - 10
    - 20
    - 30
    - 40
    - 50
    replications: 50
    methods:
    - bf_css
    - beam
    - local_search
  - 'n':
    - 8
    - 10
    replications: 50
    methods:
    - searchpi
  random_q:
  - 'n':
    - 8
    - 10
    - 12
    - 14
    - 20
    - 30
    - 40
    - 50
    replications: 10
  joint:
  - 'n':
    - 8
    - 12
    - 16
    replications: 100
  - 'n':
    - 30
    - 50
    n_rankings:
    - 100
    - 500
    - 2500
    replications: 10
  - 'n': 100
    n_rankings: 2500
    replications: 3
  incomplete:
  - n_rankings:
    - 10
    - 30
    - 100
    - 300
    replications: 200
  sparse:
  - 'n':
    - 100
    - 1000
    - 10000
    - 100000
    replications: 3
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
    node_limit: 10000000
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
    work_limit: 20000.0
    time_limit: null
  fv:
    _target_: mallowrank.consensus
    method: fv
  fv_neighbors:
    _target_: mallowrank.consensus
    method: fv_neighbors
  joint_exact:
    _target_: mallowrank_pipeline._methods.estimate
    work_limit: 20000.0
  joint_fv:
    _target_: mallowrank_pipeline._methods.estimate
    method: fv_neighbors
  joint_map:
    _target_: mallowrank_pipeline._methods.estimate
    prior_strength: 1
    work_limit: 20000.0
  kemeny:
    _target_: mallowrank.consensus
    method: exact
    work_limit: 20000.0
    time_limit: null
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
    node_limit: 10000000
    time_limit: null
  searchpi_zero:
    _target_: mallowrank.consensus
    method: searchpi
    bound: zero
    node_limit: 10000000
    time_limit: null
