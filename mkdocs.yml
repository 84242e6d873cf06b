# `mkdocs serve` shows the site, and `mkdocs build` writes it to site/. Any warning fails the build.
site_name: Rater
site_description: An exact rating engine for insurance rate manuals
strict: true
hooks: [docs/tools/hooks.py]
exclude_docs: |
  tools/
  *.py
  __pycache__/

theme:
  name: material
  font: false  # the reader's own fonts, so that nothing is fetched from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra:
  generator: false
extra_css: [site.css]
extra_javascript: [site.js]

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here:
      - index.md
      - tutorial.md
  - How-to guides:
      - guides/rate-a-book.md
      - guides/quote-from-python.md
      - guides/quote-over-http.md
      - guides/adopt-an-edition.md
      - guides/measure-a-change.md
      - guides/what-if.md
      - guides/solve.md
      - guides/reconcile.md
      - guides/many-states.md
      - guides/loss-costs.md
      - guides/spark.md
      - guides/rate-pages.md
      - guides/households.md
  - Reference:
      - reference/language.md
      - reference/tables.md
      - reference/warnings.md
      - reference/books.md
      - reference/policies.md
      - reference/commands.md
      - reference/python.md
      - reference/python-ratemaking.md
      - reference/json.md
      - reference/environment.md
      - reference/limits.md
      - reference/programs.md
      - reference/impact.md
      - reference/what-if.md
      - reference/reconcile.md
      - reference/ratemaking.md
      - reference/pages.md
      - reference/service.md
  - Explanation:
      - exactness.md
      - architecture.md
      - performance.md
      - glossary.md
  - Shipped manuals:
      - manuals/ar-personal-auto.md
      - manuals/wy-commercial-auto.md
      - manuals/example-personal-auto.md
      - manuals/example-household-auto.md
      - manuals/example-commercial-auto.md
      - manuals/example-fleet-auto.md
      - manuals/example-commercial-program.md
