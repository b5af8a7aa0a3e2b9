// Package folder puts files on the move tree: names, versions, attributes and
// the rules that merge them. It is a state machine with no disk, network, clock
// or goroutine of its own, and is not safe for concurrent use.
//
// The replicated state is a set of records, each of which merges by union:
//
//   - an entry is a node of the tree, and names a file;
//   - a file holds attributes and the versions that nobody has replaced;
//   - a past is a replaced version, kept for the history;
//   - a fact is a small named value, such as a device's name.
//
// Every change, local or received, ends the same way. Repair breaks cycles and
// takes back deletes that would remove unseen work, using undo marks alone.
// Then the local index of names is brought up to date. Name clashes, merged
// directories and conflicting versions are read from that index, and written to
// the records only when a local change would otherwise alter their outcome.
//
// docs/records.md gives the layout of records and keys.
package folder
