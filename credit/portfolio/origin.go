package portfolio

import (
	"hash/maphash"
	"math"
)

// An Origin is what reading knew of a portfolio, beyond its rows.
type Origin struct {
	Settings []string          // that shape the exposures, each as "name: value"
	Roles    map[string]string // of the headers that have one, by table.Key
	Ratings  map[string]float64
	Grades   []string // of those, in the order of their file
	Unit     Unit     // of the amounts

	BaselRho bool // the correlations come from the PDs
	Numbered bool // the IDs only count the rows

	Commitments map[string]Commitment // by ID; nil unless undrawn amounts are added

	Fingerprint Fingerprint // of the rows as they were read
}

// A Commitment is the cells that a row's EAD was made from.
type Commitment struct {
	Drawn, Open, CCF float64
	Limit            bool // Open is the limit, and not the undrawn amount
}

// EAD returns the drawn amount, plus the undrawn times its conversion factor.
func (c Commitment) EAD() float64 {
	if c.Limit {
		return c.Drawn + c.CCF*max(c.Open-c.Drawn, 0)
	}
	return c.Drawn + c.CCF*c.Open
}

// A Fingerprint tells within one process whether something has changed since it was
// read. It is far quicker than a cryptographic hash, and is never stored.
type Fingerprint uint64

var textSeed = maphash.MakeSeed()

func (f *Fingerprint) word(x uint64) { *f = (*f ^ *f>>29 ^ Fingerprint(x)) * 0xbf58476d1ce4e5b9 }

func (f *Fingerprint) numbers(values ...float64) {
	for _, v := range values {
		f.word(math.Float64bits(v))
	}
}

func (f *Fingerprint) texts(values ...string) {
	for _, v := range values {
		f.word(maphash.String(textSeed, v))
	}
}

// Fingerprint returns that of the rows.
func (p *Portfolio) Fingerprint() (f Fingerprint) {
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

// Fingerprint returns that of the names and the matrix.
func (c *Factors) Fingerprint() Fingerprint { return FingerprintOf(c.Names, c.Corr...) }

// FingerprintOf returns that of a table of numbers.
func FingerprintOf(names []string, rows ...[]float64) (f Fingerprint) {
	f.texts(names...)
	for _, row := range rows {
		f.numbers(row...)
	}
	return f
}

// ChangedSinceRead reports whether the rows are no longer those of their file.
func (p *Portfolio) ChangedSinceRead() bool {
	return p.Origin.Fingerprint != 0 && p.Origin.Fingerprint != p.Fingerprint()
}

// ChangedSinceRead reports whether the factors are no longer those of their file.
func (c *Factors) ChangedSinceRead() bool { return c.AsRead != 0 && c.AsRead != c.Fingerprint() }
