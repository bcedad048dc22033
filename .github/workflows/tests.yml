name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      # .ci/run installs these only as root. The runner has Chromium.
      - run: sudo apt-get -qq update && sudo apt-get -qq install --no-install-recommends libmodbus5 mbpoll ser2net
      - run: .ci/run
