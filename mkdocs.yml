site_name: msopt
site_description: Optimal policy when the economy switches between regimes
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched by the reader's browser; Pygments does the job here
exclude_docs: "*.py\n__pycache__/"
extra_css: [site.css]

# A broken link or anchor, or a page missing from `nav`, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - codehilite: {noclasses: true, guess_lang: false}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            extensions: [docs/docstrings.py]
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            filters: ["!^_"]

nav:
  - Start here:
      - index.md
      - Tutorial: tutorial.md
      - recipes.md
  - Using msopt:
      - spec.md
      - commands.md
      - charts.md
      - robust.md
      - learning.md
      - dynare.md
      - nonlinear.md
      - welfare.md
      - data.md
      - data-files.md
      - report.md
      - scripts.md
      - python.md
      - api.md
  - How it works:
      - methods.md
      - learning-methods.md
      - data-methods.md
      - replication.md
      - performance.md
  - About:
      - limits.md
      - upgrading.md
      - architecture.md
