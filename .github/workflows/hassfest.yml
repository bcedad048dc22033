name: hassfest

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
  # The rules change with Home Assistant, even while this repository does not.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  hassfest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: home-assistant/actions/hassfest@master
