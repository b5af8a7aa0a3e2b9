package sim

import "math/bits"

// stepSet holds the indexes of steps.
type stepSet [maxSteps / 64]uint64

func (s *stepSet) add(step int) { s[step/64] |= 1 << (step % 64) }

func (s *stepSet) has(step int) bool { return s[step/64]&(1<<(step%64)) != 0 }

func (s *stepSet) join(other stepSet) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s stepSet) and(other stepSet) stepSet {
	for i := range s {
		s[i] &= other[i]
	}
	return s
}

func (s stepSet) minus(other stepSet) stepSet {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

func (s stepSet) any() bool { return s != stepSet{} }

// each yields the steps in order.
func (s stepSet) each(yield func(int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(64*i + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

func (s stepSet) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}
