// Package view is the folder as one kernel sees it: the inodes and names that
// the kernel may have cached, and the files it has open.
//
// One rule keeps the bytes of two versions apart. The content of a kernel inode
// that is open changes only by writes through that inode, or by growing at its end.
// Any other version gets a new inode, and the old one is retired: it serves the handles
// it has and loses its names. An inode with no handles switches versions in place.
//
// # Parts
//
// A [View] is made of parts with one job each. A part uses only parts that are
// listed below it. These answer the kernel and the daemon, and take the lock:
//
//	Databases    opens files, and sees when SQLite opens a database's side files
//	Listings     lists directories
//	Names        looks up, creates, links, removes and renames
//	Data         reads and changes the bytes of open files
//	Handles      opens and closes files
//	Publisher    turns what was written into versions
//	Attrs        shows and changes what stat shows
//	Xattrs       shows and changes extended attributes
//	Watched      says what programs may be watching, and lends inodes for events
//	Invalidator  tells the kernel what to drop, from a goroutine of its own
//	follower     moves inodes to the changes that the kernel did not make
//
// These hold the shared state, and are called with the lock held:
//
//	sideFiles    adds files to SQLite databases that are in use, and lets them go
//	lostWrites   the files that lack some of their mapped writes
//	tracker      corrects the table by what the replica answers
//	tails        lets readers at the end of a retired inode follow a truncation
//	table        the kernel's inodes and names; the lock and its rules are here
//	staleCache   what the kernel has yet to be told to drop
//
// Last comes the inbox, where the replica and the parts leave work for the
// Invalidator.
//
// # Two paths through them
//
// A write goes from Data into the inode's openFile. A close, an fsync or a timer
// then has the Publisher store the bytes and give the replica a version.
//
// A change from another device lands in the inbox. The Invalidator hands it to the
// follower, which corrects the table and notes in the staleCache what the kernel
// has wrong. The Invalidator then tells the kernel, with the lock released.
package view
