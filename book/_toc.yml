format: jb-book
root: index
parts:
  - caption: Start
    chapters:
      - file: start/install
      - file: start/python
      - file: start/r
  - caption: Theory
    chapters:
      - file: theory/conditioning
      - file: theory/crt
      - file: theory/neighbours
      - file: theory/information
      - file: theory/original
      - file: theory/adaptive
      - file: theory/guarantees
      - file: theory/failures
  - caption: Worked analyses
    chapters:
      - file: analyses/question
      - file: analyses/ratios
      - file: analyses/averages
      - file: analyses/screening
      - file: analyses/dependent
      - file: analyses/crossed
      - file: analyses/panels
      - file: analyses/survival
      - file: analyses/survey
      - file: analyses/missing
      - file: analyses/graphs
      - file: analyses/r
      - file: analyses/bridge
  - caption: Evidence
    chapters:
      - file: evidence/paper
      - file: evidence/default
      - file: evidence/beyond
      - file: evidence/designs
      - file: evidence/effects
      - file: evidence/ratios
      - file: evidence/averages
      - file: evidence/regression
      - file: evidence/speed
  - caption: Reference
    chapters:
      - file: reference/choosing
      - file: reference/specification
      - file: reference/input
      - file: reference/troubleshooting
      - file: reference/cluster
      - file: reference/python
      - file: reference/r
      - file: reference/bibliography
