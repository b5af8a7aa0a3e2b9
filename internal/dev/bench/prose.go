package main

import (
	"math/rand/v2"
	"strings"
)

// prose makes up text that compresses about as well as English does: a few of its
// words are common, and most are rare.
type prose struct {
	*rand.Rand
	vocabulary []string
	ranks      *rand.Zipf
}

func newProse(seed uint64) *prose {
	const letters = "eeeeeetttttaaaaooooiiiinnnnssshhhrrrddllcumwfgypbvk"
	p := &prose{Rand: rand.New(rand.NewPCG(seed, seed)), vocabulary: make([]string, 20_000)}
	for i := range p.vocabulary {
		word := make([]byte, 2+p.IntN(min(2+i/20, 9)))
		for j := range word {
			word[j] = letters[p.IntN(len(letters))]
		}
		p.vocabulary[i] = string(word)
	}
	p.ranks = rand.NewZipf(p.Rand, 1.1, 2, uint64(len(p.vocabulary)-1))
	return p
}

func (p *prose) word() string { return p.vocabulary[p.ranks.Uint64()] }

// words returns words that take at least so many bytes, with spaces between them.
func (p *prose) words(bytes int) (words []string) {
	for bytes > 0 {
		word := p.word()
		words, bytes = append(words, word), bytes-len(word)-1
	}
	return words
}

func (p *prose) text(bytes int) string { return strings.Join(p.words(bytes), " ") }
