site_name: surrogate-lab
site_description: Emulators, exact Sobol' indices and confirmed optima for slow simulators
site_dir: build/site
use_directory_urls: false # so that the pages also open from a disk
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site loads nothing from outside: no web fonts, and no repo_url, for which the theme asks GitHub.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra:
  generator: false
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search:
      separator: '[\s\-.,:()`"]+' # so that "optimize" finds study.optimize(...)
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Which tool?: index.md
      - Tutorial: tutorial.md
  - Make runs:
      - Inputs: inputs.md
      - Running a study: studies.md
      - A study that changes: changes.md
      - Curves and fields: outputs.md
      - Designs: designs.md
      - Workers and clusters: workers.md
      - External programs: programs.md
      - Runs made elsewhere: elsewhere.md
      - Tables: tables.md
      - The study file: study-file.md
  - Get answers:
      - Emulators: emulators.md
      - C, FMUs and NumPy: export.md
      - Sensitivity: sensitivity.md
      - Optimisation: optimisation.md
      - In an Optuna study: optuna.md
      - Calibration: calibration.md
      - Uncertainty: uncertainty.md
      - Reliability: reliability.md
      - Several fidelities: fidelity.md
      - Decisions: decisions.md
      - The report and plots: report.md
  - Reference:
      - All names: api.md
      - Inputs: reference/inputs.md
      - Studies: reference/studies.md
      - Emulators and tables: reference/emulators.md
      - Analyses: reference/analyses.md
      - Optimisation: reference/optimisation.md
      - Calibration: reference/calibration.md
      - Reliability: reference/reliability.md
      - Decisions and plots: reference/decisions.md
      - Errors: reference/errors.md
      - Formats and limits: formats.md
  - Background:
      - Methods: methods.md
      - Benchmarks: benchmarks.md
      - Papers: papers.md
  - Extend it:
      - Plug-ins: plugins.md
      - Architecture: architecture.md
