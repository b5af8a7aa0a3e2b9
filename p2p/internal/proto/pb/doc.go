// Package pb is generated from the .proto files beside it by scripts/generate.
// Its types hold whatever was sent. Read them with proto.Unmarshal, and check
// each field before it is used.
//
// Text is declared as bytes, so that a message is never refused for its UTF-8.
// A device is the binary form of its libp2p peer ID.
package pb
