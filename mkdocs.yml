site_name: snake-qubit-env
site_dir: build/site
strict: true
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, { toc: { permalink: true } }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/package]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            merge_init_into_class: true
            members_order: source
nav:
  - index.md
  - Calibrate-v0:
      - tutorials/agent.md
      - calibrate.md
      - planner.md
      - calibrate-results.md
      - agents.md
      - leaderboard.md
      - glossary.md
  - Snake's environments:
      - environments.md
      - assign.md
      - assign-candidates.md
      - traverse.md
      - solvers.md
      - benchmarks.md
      - speed.md
  - Rounds: [rounds.md, learning.md]
  - Labs: [tutorials/lab.md, importing.md, advice.md, fitting.md, maintaining.md]
  - Codes: [circuits.md, steering.md]
  - Physics: [model.md, calibration.md, gates.md, studies.md]
  - Earlier work: [earlier.md, v0.md]
  - Python API:
      - api/snake_env.md
      - api/snake_env.lab.advice.md
      - api/snake_env.agents.md
      - api/snake_env.baselines.md
      - api/snake_env.benchmark.md
      - api/snake_env.envs.multiagent.md
      - api/snake_env.processor.gates.md
      - api/snake_env.plots.md
      - api/snake_env.qec.md
      - api/snake_env.rounds.md
      - api/snake_env.studies.md
  - The code: [architecture.md, files.md, contributing.md]
