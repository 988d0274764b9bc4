# docs/experiments.md describes every key.
defaults:
  - schema
  - _self_
  - regime: [concentrated, near_uniform, random_q]
  - method: [] # The schema loads every file in method/.
  - cluster: local
  - profile: quick
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# Where set, these replace the values of every regime.
n: null
theta: null
n_rankings: null
replications: null
methods: null

seed: 0
files: null # For regime=files: a path or a glob, or a list of them.
output_dir: null # Default: a new folder in results/.
report: true

hydra:
  # The run's folder is the only output.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${scratch_folder:}
  help:
    app_name: mallowrank-experiments
    header: |
      mallowrank-experiments compares consensus methods and writes the results to Parquet.

        mallowrank-experiments regime=random_q 'n=[10,20]' 'methods=[css,exact]' replications=50
        mallowrank-experiments regime=files 'files=votes/*.soc'
        mallowrank-experiments profile=paper output_dir=results/paper
