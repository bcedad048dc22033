name: HACS

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
  # The rules change with HACS, even while this repository does not.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  hacs:
    runs-on: ubuntu-latest
    steps:
      - uses: hacs/action@main
        with:
          category: integration
