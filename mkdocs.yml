site_name: qcva_pl
site_description: Credit Valuation Adjustment by quantum amplitude estimation, on PennyLane
site_dir: build/site
# Pages then open straight from the disk, with no server.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The theme would otherwise fetch its fonts from the network.
  font: false
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer

hooks: [docs/site/notebooks.py]
exclude_docs: "site/*.py"
extra_css: [site/wide.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # `make docs` arranges the package here as it installs.
          paths: [build/installed]
          options:
            docstring_section_style: list
            # What the reference leaves out is internal: these members serve other layers, not users.
            filters:
              - "!^_[^_]"
              - "!^(loader|rotation|multiplexer|marking|reflection|grover|good_probabilities|amplified_state|name_wires)$"
              - "!^(without_work_wire|of_no_loss|from_ansatz|extra_repr|limit_to|results|outcomes)$"
              - "!^(sum_beliefs|next_stored|ledger|sample_requests|checks|has_reference)$"
              - "!^(trades_by_asset|pricer|signed_notional|cash_flows|balance|duration|bond)$"
              - "!^(dynamics|foreign|rate_factor|rate_factors|rate_model)$"
              - "!^(forecast_on|planned_for|own_layouts)$"
              - "!^(netting_set|periods|of|fixed|for_tolerance|are_chosen|cds_discount|flows|single_curve_flows|lacks_a_fixing|is_open)$"
            heading_level: 2
            inherited_members: true
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start here: index.md
  - concepts.md
  - Notebooks:
      - notebooks/book_to_cva.ipynb
      - notebooks/own_circuit.ipynb
  - Books:
      - inputs.md
      - inputs/trades.md
      - blotters.md
      - inputs/checks.md
      - market-data.md
      - market-data/files.md
      - market-data/method.md
      - models.md
      - models/theory.md
      - models/figures.md
      - swaps.md
      - dates.md
      - scenarios.md
  - Pricing:
      - method.md
      - constructions.md
      - noise.md
      - reports.md
      - compare.md
  - Devices:
      - simulators.md
      - simulators/fake-backends.md
      - simulators/compilation.md
      - hardware.md
      - hardware/budget.md
      - hardware/options.md
      - hardware/run-folders.md
      - hardware/recovery.md
      - hardware/checks.md
      - hardware/own-loop.md
      - hardware/jobs.md
  - Training:
      - training.md
      - training/modules.md
      - training/fitting.md
  - Estimators:
      - estimators.md
      - estimators/options.md
      - estimators/own.md
      - estimators/recordings.md
      - estimators/theory.md
      - estimators/self-calibrating.md
      - estimators/figures.md
  - Research:
      - arithmetic.md
      - arithmetic/theory.md
      - arithmetic/figures.md
      - studies.md
      - paper.md
  - Reference:
      - api.md
      - api/qcva_pl.md
      - api/finance.md
      - api/training.md
      - api/estimators.md
      - api/hardware.md
      - api/studies.md
      - api/plots.md
      - api/returned.md
      - benchmarks.md
      - architecture.md
