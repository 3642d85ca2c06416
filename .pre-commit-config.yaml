# The checks that CI runs, with the versions in requirements/lock.txt. Turn them on with:
#   pre-commit install --hook-type pre-commit --hook-type pre-push
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, snakefmt, import-linter and mypy
        entry: make lint
        language: system
        pass_filenames: false
      - id: test
        name: the tests
        entry: make test
        language: system
        pass_filenames: false
        stages: [pre-push]
