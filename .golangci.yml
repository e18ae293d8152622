version: "2"

run:
  timeout: 25m # in CI it gets only what the tests leave of the cores
  build-tags: [browser, planted, privileged, upgrade]
  allow-parallel-runners: true

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

linters:
  default: standard
  disable:
    - govet # `make vet` runs it
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - gomoddirectives
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign

  exclusions:
    generated: strict
    presets:
      # Unchecked Close and printing. Where a Close can lose data, the code checks it.
      - std-error-handling
    rules:
      # Kinds are errors only for errors.Is, and read better as fault.NotExist.
      - path: internal/fault/
        linters: [errname]

  settings:
    nolintlint:
      require-explanation: true
      require-specific: true

    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,testing.TB"
        - name: context-keys-type
        - name: dot-imports
        - name: error-return
        - name: error-strings
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: time-naming
        - name: var-naming

    # Imports point one way: cmd → examples → mapreduce → recordio → gfs → proto.
    # The leaves under internal import no layer. internal/app assembles the daemons, and may.
    # A "pkg" is a prefix unless it ends in $. A test may reach down, never up.
    depguard:
      rules:
        proto:
          files: ["${base-path}/proto/**"]
          deny:
            - pkg: github.com/gfskit/gfskit/gfs
              desc: the protocol depends on nothing in this module
            - pkg: github.com/gfskit/gfskit/internal
              desc: the protocol depends on nothing in this module
        file-system:
          files: ["${base-path}/proto/**", "${base-path}/gfs/**"]
          deny:
            - pkg: github.com/gfskit/gfskit/recordio
              desc: the file system knows nothing of records
        below-jobs:
          files: ["${base-path}/proto/**", "${base-path}/gfs/**", "${base-path}/recordio/**"]
          deny:
            - pkg: github.com/gfskit/gfskit/mapreduce
              desc: the file system and the record layer know nothing of jobs
        below-app:
          files: ["${base-path}/gfs/**", "${base-path}/recordio/**", "${base-path}/mapreduce/**"]
          deny:
            - pkg: github.com/gfskit/gfskit/internal/app
              desc: it assembles the layers, so none of them imports it
        below-examples:
          files:
            - "${base-path}/proto/**"
            - "${base-path}/gfs/**"
            - "${base-path}/recordio/**"
            - "${base-path}/mapreduce/**"
            - "${base-path}/internal/**"
          deny:
            - pkg: github.com/gfskit/gfskit/examples
              desc: the examples depend on the SDK, not the SDK on them
            - pkg: github.com/gfskit/gfskit/server
              desc: it assembles the layers for a user's program, so none of them imports it
        client:
          files: ["${base-path}/gfs/*.go", "${base-path}/recordio/**", "!$test"]
          deny:
            - pkg: github.com/gfskit/gfskit/gfs/master
              desc: the client imports no server
            - pkg: github.com/gfskit/gfskit/gfs/chunkserver
              desc: the client imports no server
            - pkg: github.com/gfskit/gfskit/gfs/webhdfs
              desc: the client imports no server
            - pkg: github.com/gfskit/gfskit/gfs/gfstest
              desc: the client imports no server
        leaves:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/app/**"
            - "!$test"
          deny:
            - pkg: github.com/gfskit/gfskit/gfs
              desc: every layer imports the leaves, so they import no layer
            - pkg: github.com/gfskit/gfskit/recordio
              desc: every layer imports the leaves, so they import no layer
            - pkg: github.com/gfskit/gfskit/mapreduce
              desc: every layer imports the leaves, so they import no layer
            - pkg: github.com/gfskit/gfskit/internal/app
              desc: it assembles the layers, so a leaf that imports it imports them
        formats:
          files: ["${base-path}/internal/format/**"]
          deny:
            - pkg: github.com/gfskit/gfskit/gfs
              desc: a format knows nothing of clusters or jobs
            - pkg: github.com/gfskit/gfskit/recordio
              desc: a format knows nothing of clusters or jobs
            - pkg: github.com/gfskit/gfskit/mapreduce
              desc: a format knows nothing of clusters or jobs
            - pkg: github.com/gfskit/gfskit/proto
              desc: a format knows nothing of clusters or jobs
        examples:
          files: ["${base-path}/examples/**", "!${base-path}/examples/{merge,grep}/**", "!$test"]
          deny:
            - pkg: github.com/gfskit/gfskit/internal
              desc: an example must compile in a user's module
        table-jobs:
          files: ["${base-path}/examples/{merge,grep}/**", "!$test"]
          list-mode: lax
          allow: [github.com/gfskit/gfskit/internal/format]
          deny:
            - pkg: github.com/gfskit/gfskit/internal
              desc: a bundled job that handles tables has the public API and internal/format
