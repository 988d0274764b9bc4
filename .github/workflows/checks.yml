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
