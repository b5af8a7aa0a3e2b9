// Package crdt is a replicated tree with an atomic move. Replicas change it
// without coordination and converge, and no merge duplicates a node, detaches
// one or leaves a cycle.
//
// It follows Anjana, Chandrassery and Peri, "An Efficient Approach to Move
// Elements in a Distributed Geo-Replicated Tree", except that a compensation
// is a mark on a move and not a new move.
//
// # Model
//
// Insert, move and delete are all a [Move]. Each node keeps its m+1
// highest-stamped moves, and sits where the highest one that is not undone put
// it. If there is none, it sits in [Conflict].
//
// Moves that were safe where they were made can form a cycle once merged. The
// latest move in the cycle is then taken back by one [Undo], which marks it
// and any unsafe moves below it. A previous parent is unsafe if it would close
// a cycle, is [Trash] or in it, or has not arrived.
//
// # What the caller does
//
// The package does no I/O, reads no clock and starts no goroutine. The caller
// gives each replica its own [Origin] and the same m, and delivers every Move
// and Undo to every replica at least once. Order and repeats do not matter.
// Replicas that hold the same operations hold the same tree, and repair ends
// because a move is undone at most once.
//
// # Two layers
//
// Start with [Replica], which keeps the tree in memory, stamps local changes
// and lists children. [Tree] is the algorithm alone. It separates merging from
// settling and can work on nodes that the caller loads from disk.
package crdt
