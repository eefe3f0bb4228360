title: Testing conditional independence with nnscit
author: The nnscit developers
only_build_toc_files: true

execute:
  # `make book` empties the cache first, and `make book-draft` keeps it.
  execute_notebooks: cache
  timeout: 600
  # A warning from a page's code fails the build, unless its cell is tagged remove-stderr.
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [references.bib]

sphinx:
  local_extensions:
    notebook_downloads: _ext
  config:
    # The whole list, so as to leave out sphinx_thebe, whose script raises an error on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - notebook_downloads
      - numpydoc
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    language: en
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []  # The sidebar has a search box already.
      home_page_in_toc: true
      use_fullscreen_button: false
    # From an example with prompts, copy the code alone.
    copybutton_prompt_text: '>>> |\.\.\.(?: |$)'
    copybutton_prompt_is_regexp: true
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_execution_show_tb: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    default_role: py:obj
    # Importing rpy2 would start R, which changes the environment of every later kernel.
    autodoc_mock_imports: [causallearn, pgmpy, rpy2, tigramite]
    autodoc_member_order: bysource
    autodoc_typehints: none
    numpydoc_show_class_members: false
    toc_object_entries_show_parents: hide
