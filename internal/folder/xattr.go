package folder

// Xattr returns the value of an extended attribute.
func (f *Folder) Xattr(id NodeID, name string) ([]byte, error) {
	return view(f, func() ([]byte, error) {
		if value, ok := f.readable(id).xattr(name); ok {
			return []byte(value), nil
		}
		return nil, ErrNoXattr
	})
}

// Xattrs returns the names of a file's extended attributes.
func (f *Folder) Xattrs(id NodeID) ([]string, error) {
	return view(f, func() (names []string, _ error) {
		for _, x := range f.readable(id).xattrs {
			if !x.removed {
				names = append(names, x.name)
			}
		}
		return names, nil
	})
}

// readable returns the file whose attributes id shows. It may not exist.
func (f *Folder) readable(id NodeID) *file {
	if entry, ok := trashedFile(id); ok {
		return f.file(f.entry(entry).file)
	}
	if x := f.file(id); len(x.heads) > 0 || fixed(id) {
		return x
	}
	if it, ok := f.versionItem(id); ok {
		return it.file
	}
	return f.file(f.hostOf(id))
}

// SetXattr sets an extended attribute.
func (f *Folder) SetXattr(id NodeID, name string, value []byte, mode XattrMode) error {
	return f.editXattr(id, name, func(x *file, exists bool) error {
		switch {
		case len(value) > MaxXattrBytes:
			return ErrXattrTooBig
		case mode == XattrCreate && exists:
			return ErrExists
		case mode == XattrReplace && !exists:
			return ErrNoXattr
		case x.xattrBytesWithout(name)+len(name)+len(value) > MaxXattrsBytes:
			return ErrXattrsFull
		}
		f.setXattr(x, name, string(value), false)
		return nil
	})
}

// RemoveXattr removes an extended attribute.
func (f *Folder) RemoveXattr(id NodeID, name string) error {
	return f.editXattr(id, name, func(x *file, exists bool) error {
		if !exists {
			return ErrNoXattr
		}
		f.setXattr(x, name, "", true)
		return nil
	})
}

func (f *Folder) editXattr(id NodeID, name string, edit func(x *file, exists bool) error) error {
	if !validXattrName(name) {
		return ErrXattrName
	}
	return f.change(func() error {
		x, err := f.attributesOf(id)
		if err != nil {
			return err
		}
		_, exists := x.xattr(name)
		if err := edit(x, exists); err != nil {
			return err
		}
		f.noteFile(x, Changed, x.lastChange())
		return nil
	})
}

func (f *Folder) setXattr(x *file, name, value string, removed bool) {
	when := f.nowAfter(x.lastChange().stamp)
	x.mergeXattr(xattr{name, register[string]{value, when.stamp, when.at}, removed})
	f.attributesChanged(x)
}

// xattrBytesWithout counts removed attributes too, as their names are kept.
func (a *attributes) xattrBytesWithout(name string) (total int) {
	const overhead = 32
	for _, x := range a.xattrs {
		if x.name != name {
			total += overhead + len(x.name) + len(x.value)
		}
	}
	return total
}
