# Tests on Linux, Windows and macOS. A tag such as v0.2.0 also makes a draft release, with the programs and the site.
name: Test and release

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # The scripts install Debian's packages. Ubuntu has Chromium only as a snap.
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add rustfmt clippy
      - run: .ci/run
      - run: tar -czf mandelscope-web.tar.gz -C target/web .
      - uses: actions/upload-artifact@v4
        with:
          name: web
          path: mandelscope-web.tar.gz

  windows-and-macos:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Its adapter is WARP, Windows' software one.
          - { os: windows-latest, install-ffmpeg: choco install --yes ffmpeg }
          - { os: macos-latest, install-ffmpeg: brew install ffmpeg }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: ${{ matrix.install-ffmpeg }}
      - run: cargo run --locked -- doctor
      - run: cargo test --locked --no-fail-fast -- --skip swiftshader

  programs:
    if: startsWith(github.ref, 'refs/tags/')
    strategy:
      matrix:
        include:
          # The oldest image gives the program that runs on the most systems.
          - { os: ubuntu-22.04, name: linux-x86_64 }
          - { os: ubuntu-22.04-arm, name: linux-aarch64 }
          - { os: windows-latest, name: windows-x86_64 }
          - { os: macos-latest, name: macos-aarch64 }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo install --locked --path . --root built
      - run: cp README.md LICENSE-APACHE LICENSE-MIT built/bin
      - run: tar -czf mandelscope-${{ matrix.name }}.tar.gz -C built/bin .
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: mandelscope-${{ matrix.name }}.tar.gz

  release:
    needs: [linux, windows-and-macos, programs]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes *.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}
