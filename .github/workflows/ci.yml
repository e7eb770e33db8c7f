name: CI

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

env:
  # The minimum for the stub and the runner, and the version whose disassembly is pinned.
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  all:
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    container:
      # Debian, because ./dev takes herd7 and the newest QEMU from its archive.
      image: rust:1.95.0-bookworm
      # Without an init, a process that has ended would look alive to the runner's tests.
      options: --init
    steps:
      - uses: actions/checkout@v5
        with:
          # ./dev test-releases takes each release from the history.
          fetch-depth: 0
          persist-credentials: false
      # The checkout belongs to another user than the container's.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run

  oldest-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    env:
      # The library's rust-version.
      RUSTUP_TOOLCHAIN: 1.88.0
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup toolchain install --profile minimal --target aarch64-unknown-none,armv7a-none-eabi "$RUSTUP_TOOLCHAIN"
      - run: cargo build --locked --target aarch64-unknown-none --all-features
      - run: cargo build --locked --target armv7a-none-eabi --features async,defmt

  silicon:
    strategy:
      fail-fast: false
      matrix:
        machine: [ubuntu-24.04-arm, macos-15]
    runs-on: ${{ matrix.machine }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup toolchain install --profile minimal "$RUSTUP_TOOLCHAIN"
      - run: ./dev stress 300
