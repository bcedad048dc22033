# To release, set the version in manifest.json and pyproject.toml and push the tag
# v<version>. HACS offers each GitHub release as an update.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  tests:
    uses: ./.github/workflows/tests.yml
  hassfest:
    uses: ./.github/workflows/hassfest.yml
  hacs:
    uses: ./.github/workflows/hacs.yml

  release:
    needs: [tests, hassfest, hacs]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - name: Check that the tag names the manifest's version
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version custom_components/rs485_hub/manifest.json)"
      - name: Build the wheel
        run: pipx run build --wheel
      - name: Publish the release
        run: gh release create "$GITHUB_REF_NAME" dist/*.whl --generate-notes --verify-tag
        env:
          GH_TOKEN: ${{ github.token }}
