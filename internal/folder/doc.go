// Package folder holds the words in which the rest of movefs speaks of a shared
// folder: IDs, attributes, conflicts, events, vectors, limits and errors.
//
// The packages below it put files on the move tree and merge them. Together they
// are a state machine with no disk, network, clock or goroutine of its own, which
// is used through package engine. docs/architecture.md draws the parts, and
// docs/records.md gives the layout of what they store.
package folder
