version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - unconvert
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports point one way: see docs/architecture.md.
    depguard:
      rules:
        crdt:
          files: ["**/crdt/*.go", "!$test"]
          list-mode: strict
          allow: [cmp$, errors$, fmt$, iter$, maps$, math, slices$, strconv$, strings$]
        folder:
          files: ["**/internal/folder/*.go", "!$test"]
          list-mode: strict
          allow:
            [bytes$, cmp$, encoding/binary$, errors$, fmt$, iter$, maps$, slices$, strconv$, strings$, time$, unicode/utf8$,
             github.com/movefs/movefs/crdt$, github.com/movefs/movefs/internal/chunk$, github.com/movefs/movefs/internal/wire$]
        store:
          files: ["**/store/**", "!$test"]
          list-mode: lax
          allow: [github.com/movefs/movefs/store, github.com/movefs/movefs/internal/chunk$, github.com/movefs/movefs/internal/wire$]
          deny:
            - {pkg: github.com/movefs/movefs, desc: the store knows only bytes and records}
        below-the-edges:
          files: ["**/internal/replica/*.go", "**/internal/content/*.go", "**/internal/contentsync/*.go", "!$test"]
          deny:
            - {pkg: github.com/movefs/movefs/fs, desc: fs calls the replica and not the reverse}
            - {pkg: github.com/movefs/movefs/p2p, desc: p2p calls the replica and not the reverse}
            - {pkg: github.com/movefs/movefs/internal/daemon, desc: only the command knows the wiring}
        fs:
          files: ["**/fs/**", "!$test"]
          deny:
            - {pkg: github.com/movefs/movefs/p2p, desc: the mount knows nothing of the network}
            - {pkg: github.com/movefs/movefs/internal/replica, desc: declare a small interface instead}
            - {pkg: github.com/movefs/movefs/internal/daemon, desc: only the command knows the wiring}
        p2p:
          files: ["**/p2p/**", "!$test"]
          deny:
            - {pkg: github.com/movefs/movefs/fs, desc: the network knows nothing of the mount}
            - {pkg: github.com/movefs/movefs/internal/daemon, desc: only the command knows the wiring}
        libraries:
          files: ["!**/store/**", "!$test"]
          deny:
            - {pkg: github.com/dgraph-io/badger, desc: only the store talks to Badger}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
