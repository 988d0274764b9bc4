# @package _global_
# In the folder above conf/, run: mallowrank-experiments --config-dir conf +experiment=study
defaults:
  - override /regime: [normalized_mallows, files]

regime:
  normalized_mallows:
    n: [10, 20, 40]
    replications: 10
    grid:
      phi: [0.3, 0.85, 1] # Strong, weak and no consensus.
files: [../tasting.csv, ../leaderboard.csv, ../lunch.soc]

method:
  insertion: {_target_: study.insertion, restarts: 20}
  igraph: {_target_: study.by_igraph}
  tsort: {_target_: study.by_tsort}
  beam:
    grid:
      width: [1, 10, 100]
methods: [insertion, igraph, tsort, beam, exact]

metric:
  upsets: {_target_: study.upsets}
metrics: [upsets]

time_limit: 1
trace: true
