# The checks of scripts/test that take seconds, at the versions that setup.py pins.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import contract
        entry: scripts/lint
        language: script
        pass_filenames: false
        files: \.(py|toml)$
