name: checks

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    name: ${{ matrix.versions }} versions
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - versions: oldest
            python: "3.11"
            constraints: .ci/oldest.txt
          - versions: newest
            python: "3.x"
            constraints: constraints.txt
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run
        env:
          PIP_CONSTRAINT: ${{ github.workspace }}/${{ matrix.constraints }}

  other-systems:
    name: ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    steps:
      - name: Keep the line ends of the tests' files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -c constraints.txt -e ".[dev]"
      - name: Run a small experiment with limits
        run: >-
          mallowrank-experiments regime=random_q "n=[6,9]" replications=2 "methods=[exact,css]"
          time_limit=10 memory_limit=1
      - name: Read its rows
        run: python -c "import pandas; assert len(pandas.read_parquet('results/latest/results.parquet'))"
      - run: python -m pytest -n auto --dist worksteal -m "not slow"
