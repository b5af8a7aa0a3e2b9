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
        folder-is-pure:
          files: ["**/internal/folder/**", "!$test"]
          list-mode: strict
          allow:
            [bytes$, cmp$, encoding/binary$, errors$, fmt$, iter$, maps$, slices$, strconv$, strings$, time$, unicode/utf8$,
             github.com/movefs/movefs/crdt$, github.com/movefs/movefs/internal/chunk$, github.com/movefs/movefs/internal/wire$,
             github.com/movefs/movefs/internal/folder]
        folder-parts-are-private:
          files: ["!**/internal/folder/*/**", "!$test"]
          list-mode: lax
          allow: [github.com/movefs/movefs/internal/folder/engine$, github.com/movefs/movefs/internal/folder/batch$]
          deny: &other-parts
            - {pkg: github.com/movefs/movefs/internal/folder/, desc: see the picture of the parts in docs/architecture.md}
        folder-record:
          files: ["**/internal/folder/record/*.go", "!$test"]
          list-mode: lax
          deny: *other-parts
        folder-txn:
          files: ["**/internal/folder/txn/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
          deny: *other-parts
        folder-batch:
          files: ["**/internal/folder/batch/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
          deny: *other-parts
        folder-wants:
          files: ["**/internal/folder/wants/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
          deny: *other-parts
        folder-index:
          files: ["**/internal/folder/index/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
          deny: *other-parts
        folder-local:
          files: ["**/internal/folder/local/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/wants$
            - github.com/movefs/movefs/internal/folder/index$
          deny: *other-parts
        folder-merge:
          files: ["**/internal/folder/merge/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/batch$
            - github.com/movefs/movefs/internal/folder/wants$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/local$
          deny: *other-parts
        folder-view:
          files: ["**/internal/folder/view/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
          deny: *other-parts
        folder-timeline:
          files: ["**/internal/folder/timeline/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/index$
          deny: *other-parts
        folder-rewind:
          files: ["**/internal/folder/rewind/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/edit$
            - github.com/movefs/movefs/internal/folder/restore$
          deny: *other-parts
        folder-judge:
          files: ["**/internal/folder/judge/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
          deny: *other-parts
        folder-notice:
          files: ["**/internal/folder/notice/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
          deny: *other-parts
        folder-fsck:
          files: ["**/internal/folder/fsck/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
          deny: *other-parts
        folder-edit:
          files: ["**/internal/folder/edit/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/wants$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/merge$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/local$
            - github.com/movefs/movefs/internal/folder/judge$
          deny: *other-parts
        folder-mend:
          files: ["**/internal/folder/mend/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/batch$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/merge$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/edit$
          deny: *other-parts
        folder-restore:
          files: ["**/internal/folder/restore/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/edit$
          deny: *other-parts
        folder-resolve:
          files: ["**/internal/folder/resolve/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/edit$
            - github.com/movefs/movefs/internal/folder/restore$
          deny: *other-parts
        folder-posix:
          files: ["**/internal/folder/posix/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/movefs/movefs/internal/folder/record$
            - github.com/movefs/movefs/internal/folder/txn$
            - github.com/movefs/movefs/internal/folder/index$
            - github.com/movefs/movefs/internal/folder/view$
            - github.com/movefs/movefs/internal/folder/edit$
            - github.com/movefs/movefs/internal/folder/restore$
          deny: *other-parts
        product:
          files: ["!**/internal/dev/**", "!**/test/**", "!**/sessiontest/**", "!$test"]
          deny:
            - {pkg: github.com/movefs/movefs/internal/dev, desc: the product does not depend on its development tools}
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
