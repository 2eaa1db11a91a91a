package portfolio

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"hash/maphash"
	"math"
	"slices"
)

// Hash covers all of the portfolio that a figure can depend on. Stored runs know
// their portfolios by it, so it is the same in every release.
func (p *Portfolio) Hash() []byte {
	h := sha256.New()
	w := bufio.NewWriter(h) // a hash never fails to take a write
	numbers := func(values ...float64) {
		for _, v := range values {
			w.Write(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), math.Float64bits(v)))
		}
	}
	texts := func(values ...string) {
		for _, v := range values {
			numbers(float64(len(v)))
			w.WriteString(v)
		}
	}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		n, t := e.content()
		numbers(n[:]...)
		if e.Sales != 0 { // stored runs know their portfolios by this hash, with or without the field
			numbers(e.Sales)
		}
		numbers(e.Loadings...)
		numbers(e.Values...)
		texts(t[:]...)
		texts(e.Labels...)
	}
	if f := p.Factors; f != nil {
		texts(f.Names...)
		for _, row := range f.Corr {
			numbers(row...)
		}
	}
	if t := p.Transitions; t != nil {
		texts(t.Ratings...)
		numbers(slices.Concat(t.P...)...)
	}
	if c := p.Curves; c != nil {
		texts(c.Ratings...)
		numbers(c.Years...)
		numbers(slices.Concat(c.Rates...)...)
	}
	w.Flush()
	return h.Sum(nil)[:8]
}

// A fingerprint tells within one process whether something has changed since it was
// read. It is far quicker than a cryptographic hash, and is never stored.
type fingerprint uint64

var textSeed = maphash.MakeSeed()

func (f *fingerprint) word(x uint64) { *f = (*f ^ *f>>29 ^ fingerprint(x)) * 0xbf58476d1ce4e5b9 }

func (f *fingerprint) numbers(values ...float64) {
	for _, v := range values {
		f.word(math.Float64bits(v))
	}
}

func (f *fingerprint) texts(values ...string) {
	for _, v := range values {
		f.word(maphash.String(textSeed, v))
	}
}

// fingerprintOf returns that of a table of numbers.
func fingerprintOf(names []string, rows ...[]float64) (f fingerprint) {
	f.texts(names...)
	for _, row := range rows {
		f.numbers(row...)
	}
	return f
}

func (p *Portfolio) fingerprint() (f fingerprint) {
	f.texts(p.LabelNames...)
	for i := range p.Exposures {
		e := &p.Exposures[i]
		n, t := e.content()
		f.numbers(n[:]...)
		f.numbers(e.Sales)
		f.numbers(e.Loadings...)
		f.numbers(e.Values...)
		f.texts(t[:]...)
		f.texts(e.Labels...)
	}
	return f
}

func (f *Factors) fingerprint() fingerprint { return fingerprintOf(f.Names, f.Corr...) }

func (t *Transitions) fingerprint() fingerprint { return fingerprintOf(t.Ratings, t.P...) }

func (c *Curves) fingerprint() fingerprint {
	return fingerprintOf(c.Ratings, append([][]float64{c.Years}, c.Rates...)...)
}

// MarkRead records that the rows are now those of their File, as a reader does last.
func (p *Portfolio) MarkRead() { p.Origin.asRead = p.fingerprint() }

// ChangedSinceRead reports whether the rows differ from those at [Portfolio.MarkRead].
func (p *Portfolio) ChangedSinceRead() bool {
	return p.Origin.asRead != 0 && p.Origin.asRead != p.fingerprint()
}

// MarkRead is like [Portfolio.MarkRead].
func (f *Factors) MarkRead() { f.asRead = f.fingerprint() }

// ChangedSinceRead is like [Portfolio.ChangedSinceRead].
func (f *Factors) ChangedSinceRead() bool { return f.asRead != 0 && f.asRead != f.fingerprint() }

// MarkRead is like [Portfolio.MarkRead].
func (t *Transitions) MarkRead() { t.asRead = t.fingerprint() }

// ChangedSinceRead is like [Portfolio.ChangedSinceRead].
func (t *Transitions) ChangedSinceRead() bool { return t.asRead != 0 && t.asRead != t.fingerprint() }

// MarkRead is like [Portfolio.MarkRead].
func (c *Curves) MarkRead() { c.asRead = c.fingerprint() }

// ChangedSinceRead is like [Portfolio.ChangedSinceRead].
func (c *Curves) ChangedSinceRead() bool { return c.asRead != 0 && c.asRead != c.fingerprint() }
