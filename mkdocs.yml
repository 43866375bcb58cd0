site_name: rmfs-gpu
site_description: Storage planning and scheduling for robotic mobile fulfilment systems
use_directory_urls: false  # so that site/index.html works without a server
strict: true

theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - scripts.manual_markdown:Manual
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
          paths: [.]
          options:
            extensions: [scripts/manual_keywords.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            docstring_section_style: list
            filters:  # leave out what problems and solvers offer only to the package itself
              - "!^_"
              - "!^(check_|dedicated_|default_|table_options|output_files|numbered_outputs)"
              - "!^(checked|formulation|from_tables|only_solution|reduced|search_space|weighted)$"
              - "!^(advance|array_settings|fitted|init|patience|per_core|recombine|restart|run|step)$"
              - "!^(share_after_recombining|static_part|statistics|uses_local_search)$"

nav:
  - Home: index.md
  - Start:
      - start/install.md
      - start/tutorial.md
      - start/research.md
      - start/glossary.md
  - Guides:
      - guides/read-files.md
      - guides/plan.md
      - guides/reslot.md
      - guides/sequence.md
      - guides/simulate.md
      - guides/dispatch.md
      - guides/evaluate.md
      - guides/units.md
      - guides/schedule.md
      - guides/python.md
      - guides/sweep.md
      - guides/gpus.md
  - Reference:
      - Problems:
          - Overview: reference/problems.md
          - reference/problems/replenishment.md
          - reference/problems/grouping.md
          - reference/problems/pod-location.md
          - reference/problems/joint.md
          - reference/problems/scheduling.md
          - reference/problems/sequencing.md
      - reference/options.md
      - reference/inputs.md
      - reference/formats.md
      - reference/planning.md
      - reference/simulation.md
      - reference/solvers.md
      - reference/devices.md
      - reference/sweeps.md
      - reference/python.md
  - Results:
      - results/benchmarks.md
      - results/peers.md
      - results/populations.md
      - results/papers.md
      - results/published-methods.md
  - Developing:
      - developing/architecture.md
      - developing/extending.md
      - developing/kernels.md
      - developing/checks.md
