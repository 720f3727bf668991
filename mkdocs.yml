site_name: krelnet
site_description: Network reliability with a guarantee
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences]
hooks: [docs/site_hooks.py]  # brings in the README and the other pages outside docs/
exclude_docs: "*.py"
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            filters: ["!^_"]
            # Our docstrings describe related arguments together, as in "epsilon, delta: ...".
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Home: README.md
  - tutorial.md
  - Guides:
      - guides/methods.md
      - guides/risk.md
      - guides/devices.md
      - guides/hazards.md
      - guides/plans.md
      - guides/outage-data.md
      - guides/studies.md
      - guides/results.md
      - guides/counting.md
      - guides/repairable.md
      - guides/small-reliabilities.md
      - guides/clusters.md
      - guides/compiling.md
  - Reference:
      - reference/command-line.md
      - reference/python.md
      - reference/api.md
      - reference/guarantees.md
      - reference/formats.md
      - reference/network-files.md
      - reference/results-file.md
      - reference/samplers.md
      - reference/stopping-rules.md
      - instances/README.md
      - reference/references.md
  - Theory:
      - Encodings:
          - encodings/README.md
          - encodings/gadget.md
          - encodings/hits.md
          - encodings/weighted.md
          - encodings/rounding.md
          - encodings/focus.md
          - encodings/counting.md
      - theory/elimination.md
      - theory/cuts.md
      - theory/auto.md
      - theory/auto-proofs.md
      - theory/risk.md
      - theory/devices.md
      - theory/hazards.md
      - theory/plans.md
  - Benchmarks:
      - benchmarks/README.md
      - benchmarks/counting.md
      - benchmarks/paredes.md
      - benchmarks/exact.md
      - benchmarks/auto.md
      - benchmarks/risk.md
      - benchmarks/hazards.md
      - benchmarks/plans.md
      - benchmarks/samplers.md
      - benchmarks/studies.md
      - benchmarks/repairable.md
      - benchmarks/reading.md
      - benchmarks/first-run.md
  - Contributing:
      - CONTRIBUTING.md
      - architecture.md
