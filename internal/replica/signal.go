package replica

// signal wakes the one reader of a channel with capacity 1, and never blocks.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// broadcast wakes any number of waiters. Its owner guards it.
type broadcast struct{ c chan struct{} }

// next returns a channel that the next fire closes.
func (b *broadcast) next() <-chan struct{} {
	if b.c == nil {
		b.c = make(chan struct{})
	}
	return b.c
}

func (b *broadcast) fire() {
	if b.c != nil {
		close(b.c)
		b.c = nil
	}
}

// locked reads something that cannot fail, also after Close.
func locked[T any](r *Replica, read func() T) T {
	r.mu.Lock()
	defer r.mu.Unlock()
	return read()
}
