package fs

// OpenFiles returns how many files the kernel has not yet released.
func (s *Server) OpenFiles() int { return s.view.Handles.Count() }
