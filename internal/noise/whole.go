package noise

// This file serves a caller that learns for itself which bits of its words a model reads.

// Masked reports whether the site draws a whole number whose range is a power of two.
func (at *Site) Masked() bool { return at.kind == masked }

// Plain reports whether the site draws plain bits.
func (at *Site) Plain() bool { return at.kind == plain }

// Span returns the bits of a word that the site's method can return.
func (at *Site) Span() (lowest, end int) { return spanOf(methodOf(at.Name)) }

// Order makes the site's next scores order the values of so many low bits. With 0 it is as at first.
// The values keep their law whatever the number is.
func (at *Site) Order(bits int) { at.bits = bits }

// Replace sets a function that may put another word in the place of a score's first, or with nil none.
func (s *Source) Replace(word func(at *Site, word uint64) uint64) { s.word = word }
