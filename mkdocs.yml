site_name: gce
site_description: Galactic chemical evolution in Python
strict: true
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  !/examples/*.py
  __pycache__/
watch: [README.md, examples, gce]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Learn:
      - Gallery: gallery.md
      - Commands: commands.md
      - Python: python.md
      - Figures: figures.md
      - Coming from VICE: from-vice.md
  - Guides:
      - Elements: elements.md
      - The disk: disk.md
      - Observing a model: observing.md
      - Fitting: fitting.md
      - Sweeps: sweeps.md
      - Cosmological simulations: cosmo.md
      - Many machines: mpi.md
      - Galaxies with feedback: feedback.md
      - Zooms: zoom.md
      - An isolated disk: isolated-disk.md
      - The UV background: uv-background.md
      - Haloes and galaxies: galaxies.md
      - Yield tables: yields.md
      - Your own tables: tables.md
  - Reference:
      - Settings: settings.md
      - API: api.md
      - Formats: formats.md
      - Physics: physics.md
      - Data and credits: data.md
      - Changelog: changelog.md
  - How well it works:
      - Validation: validation.md
      - Performance: performance.md
      - The paper's simulation: paper.md
  - Develop:
      - Architecture: architecture.md
      - Contributing: contributing.md

theme:
  name: material
  font: false  # the site then needs nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search:
      separator: '[\s\-._/,=()]+'  # so that "mass loading" finds outflow.mass_loading
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            show_if_no_docstring: true
            members_order: source
            filters: ["!^_"]
            heading_level: 3
