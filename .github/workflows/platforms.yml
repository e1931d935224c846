# Not yet run: this file has only been linted. docs/platforms.md says what has been tried.
name: platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.resolution }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.11", resolution: highest }
          - { os: windows-latest, python: "3.13", resolution: highest }
          - { os: macos-latest, python: "3.13", resolution: highest }
          - { os: ubuntu-24.04-arm, python: "3.12", resolution: highest }
          - { os: ubuntu-latest, python: "3.11", resolution: lowest-direct }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Pin the oldest dependencies that are declared
        if: matrix.resolution == 'lowest-direct'
        run: |
          python -m pip install uv
          uv pip compile pyproject.toml --resolution lowest-direct --no-deps \
            --extra sweep --extra plot --extra image --extra dask --output-file oldest.txt
          echo "PIP_CONSTRAINT=$PWD/oldest.txt" >> "$GITHUB_ENV"
      - run: python -m pip install -e ".[test]"
      - run: python examples/solar_battery.py
      - run: python -m pytest -q -n auto --dist worksteal
