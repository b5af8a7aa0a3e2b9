// Package sim runs random histories of several devices over the real merge
// code, with no disk, network or clock, and judges them by what a user sees.
//
// A history is a Script. Random makes one from a seed as it runs it, Run plays
// one again, and Shrink cuts a failing one down. The oracle shares no code or
// state with package folder: it notes what each step did, keeps its own account
// of which steps each device has heard of, and reads listings.
//
// docs/simulator.md gives the rules and the script language.
package sim
