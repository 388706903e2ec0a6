site_name: dckp-tuner
strict: true
# Pages then also open as files, without a server.
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

nav:
  - Overview: index.md
  - Guides:
      - guide/tune.md
      - guide/export.md
      - guide/validate.md
      - guide/ablate.md
      - guide/experiment.md
      - guide/budget.md
      - guide/real-solver.md
      - guide/own-solver.md
      - guide/own-program.md
      - guide/speed.md
      - guide/irace-smac.md
      - guide/optuna.md
      - guide/own-stage.md
      - guide/own-data.md
  - Reference:
      - reference/study-files.md
      - reference/solvers.md
      - reference/targets.md
      - reference/scenarios.md
      - reference/optuna.md
      - reference/formats.md
      - reference/selectors.md
      - reference/validation.md
      - reference/experiments.md
      - reference/ablation.md
      - reference/reports.md
      - reference/clusters.md
      - reference/parameters.md
      - reference/commands.md
      - reference/api.md
      - glossary.md
  - Method and results:
      - heuristics.md
      - racing.md
      - results.md
      - paper-tuned.md
      - reproduction.md
  - Project:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # Its own fonts would be fetched from another host.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 80
            merge_init_into_class: true
            members_order: source
            preload_modules: [heuristics, instances]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
