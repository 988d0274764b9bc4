# `make docs` builds this into site/. Paths are from the repository's root: see docs/mkdocs_hook.py.
site_name: mallowrank
strict: true
use_directory_urls: false # So that the site opens without a server.
hooks: [docs/mkdocs_hook.py]
watch: [README.md, CONTRIBUTING.md, core, pipeline]

extra:
  # What the site holds. A link to any other file fails the build.
  published:
    - README.md
    - CONTRIBUTING.md
    - CITATION.cff
    - docs/*.md
    - docs/site.css
    - docs/figures/*
    - examples/*.*
    - examples/**/*.py
    - examples/**/*.yaml
    - conf/**/*.yaml
    - benchmarks/peers.py
    - core/mallowrank/inference/scores/_model.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Compare methods:
      - docs/experiments.md
      - docs/studies.md
      - docs/running.md
      - docs/report.md
      - docs/results.md
  - Rank your own file:
      - docs/walkthrough.md
      - docs/commands.md
      - docs/estimate.md
      - docs/formats.md
      - examples/README.md
  - Python:
      - docs/api.md
      - docs/api-reference.md
  - How it works:
      - docs/methods.md
      - docs/intervals.md
      - docs/statistics.md
      - docs/references.md
  - Measurements:
      - Findings: docs/findings.md
      - docs/paper.md
      - docs/benchmarks.md
  - Development:
      - docs/architecture.md
      - CONTRIBUTING.md

theme:
  name: material
  font: false # The pages load nothing from the network.
  features: [content.code.copy, navigation.sections]
extra_css: [docs/site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, pipeline]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
