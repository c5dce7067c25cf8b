name: Engines

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  official-images:
    name: ${{ matrix.image }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - image: elasticsearch:7.17.28
            security-off: xpack.security.enabled=false
          - image: elasticsearch:8.19.4
            security-off: xpack.security.enabled=false
          - image: elasticsearch:9.5.3
            security-off: xpack.security.enabled=false
          - image: opensearchproject/opensearch:2
            security-off: DISABLE_SECURITY_PLUGIN=true
          - image: opensearchproject/opensearch:3
            security-off: DISABLE_SECURITY_PLUGIN=true
    services:
      engine:
        image: ${{ matrix.image }}
        ports: ["9200:9200"]
        env:
          discovery.type: single-node
          cluster.routing.allocation.disk.threshold_enabled: "false"
          ES_JAVA_OPTS: -Xms1g -Xmx1g
          OPENSEARCH_JAVA_OPTS: -Xms1g -Xmx1g
        options: >-
          --env ${{ matrix.security-off }}
          --health-cmd "curl -fs localhost:9200/_cluster/health"
          --health-interval 5s
          --health-retries 40
    env:
      ESODM_TEST_URL: http://127.0.0.1:9200
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      - run: cargo test -p esodm --test engine --test oracle --test sweep --all-features -- --skip security::privileges --skip security::refusals

  # The testkit starts these nodes itself, with security on.
  secured:
    name: secured ${{ matrix.engine }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        engine: ["opensearch:2", "elasticsearch:7", "elasticsearch:8", "elasticsearch:9"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: ${{ matrix.engine == 'elasticsearch:9' && '21' || '17' }}
      - run: rustup toolchain install
      - run: .ci/engine-tests ${{ matrix.engine }} --slice
      - run: .ci/least-privileges ${{ matrix.engine }}

  # The testkit starts the official image itself.
  container:
    name: ${{ matrix.runtime }} ${{ matrix.engine }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        runtime: [docker, podman]
        engine: ["opensearch:2", "elasticsearch:9"]
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      - run: .ci/container ${{ matrix.runtime }} ${{ matrix.engine }}
