# The manual as a site. `make docs` builds it into site/, and fails on a broken link or anchor.
site_name: Arcuate
strict: true
hooks: [docs/site_hooks.py]

theme:
  name: material
  font: false  # no web fonts, so that a page requests nothing from another host
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Getting started:
      - docs/guide.md
      - docs/tutorial.md
      - examples/README.md
  - Where is the brain active?:
      - docs/preprocess.md
      - docs/quality.md
      - docs/activation.md
      - docs/pet.md
      - docs/regions.md
  - What is connected?:
      - docs/connections.md
      - docs/connectomes.md
      - docs/path_models.md
  - Questions about people:
      - docs/participants.md
      - docs/groups.md
      - docs/trials.md
      - docs/robustness.md
  - What is the mechanism?:
      - docs/bold_models.md
      - docs/network_models.md
      - docs/word_stores.md
      - docs/phantom.md
  - Reference:
      - docs/study-file.md
      - docs/data.md
      - docs/results.md
      - docs/network_files.md
      - docs/paths-api.md
  - Running:
      - docs/cluster.md
      - config/README.md
      - docs/upgrading.md
  - Evidence:
      - docs/reproduction.md
      - docs/calibration.md
      - docs/benchmarks.md
  - Contributing:
      - docs/architecture.md
