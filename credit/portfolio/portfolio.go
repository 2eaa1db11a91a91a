// Package portfolio holds a book as its user gave it: its rows, their checks, and
// the figures that need no simulation.
//
// Exposure, Portfolio, Factors and File have the fields of their namesakes in
// package credit, which documents them.
package portfolio

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

type Exposure struct {
	ID         string
	EAD        float64
	PD         float64
	LGD        float64
	Sector     string
	Rho        float64
	Loadings   []float64
	Obligor    string
	Count      int
	LGDStdDev  float64
	LGDRho     float64
	AssetClass string
	Sales      float64
	Maturity   float64
	Matured    bool
	Labels     []string
	Rating     string
	Coupon     float64
	Values     []float64
}

type Portfolio struct {
	Exposures                      []Exposure
	Factors                        *Factors
	LabelNames                     []string
	DoF                            float64
	Assumptions                    []string
	Warnings                       []ci.Warning
	File                           File
	Ratings                        File
	Given                          map[string]float64
	UnconditionalLGD, SeparateLGDs bool
	Transitions                    *Transitions
	Curves                         *Curves
	Years                          int
	Persistence                    float64
	Origin                         Origin
}

type File struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

// maxVariance bounds a'Ca. It allows for rounding, so 1 - a'Ca can be a hair
// below 0.
const maxVariance = 1 + 1e-12

// MaxCount bounds the loans of a pool, so that Count fits an int anywhere.
const MaxCount = 1_000_000_000

// MaxMaturity is in years. A longer one is a date, or a count of days or months.
const MaxMaturity = 100

// An Fault is a fault in one field of one exposure. Read restates it
// with the row and column of the file.
type Fault struct {
	Index   int
	Field   string // of Exposure
	Problem string // completes a sentence whose subject is the field
	Other   int    // the earlier exposure that it clashes with, or absent
}

func (e *Fault) Error() string {
	text := fmt.Sprintf("credit: Exposures[%d].%s %s", e.Index, e.Field, e.Problem)
	if e.Other != Absent {
		text += fmt.Sprintf(" (first in Exposures[%d])", e.Other)
	}
	return text
}

// Column returns the field's name in a file.
func (e *Fault) Column() string {
	return cmp.Or(map[string]string{"LGDStdDev": "lgd_sd", "LGDRho": "lgd_rho", "AssetClass": "asset_class"}[e.Field], strings.ToLower(e.Field))
}

// Check reports the first fault of p, whether it was read or built in code.
func (p *Portfolio) Check() error {
	if p == nil {
		return errors.New("credit: the Portfolio is nil")
	}
	if len(p.Exposures) == 0 {
		return errors.New("credit: Exposures is empty, want at least one")
	}
	if !(0 <= p.DoF && p.DoF <= math.MaxFloat64) {
		return fmt.Errorf("credit: DoF (-dof) is %v, want a finite number above 0, or 0 for the Gaussian copula", p.DoF)
	}
	if p.Factors != nil {
		if err := p.Factors.Check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
	}
	if err := p.checkHorizon(); err != nil {
		return err
	}
	for fault := range p.Faults {
		return fault
	}
	_, err := p.Fixed()
	return err
}

// Faults yields the first fault of each exposure that has one.
func (p *Portfolio) Faults(yield func(*Fault) bool) {
	factors := map[string]bool{}
	if p.Factors != nil {
		for _, name := range p.Factors.Names {
			factors[name] = true
		}
	}
	ids := FirstSeen{N: len(p.Exposures), Name: func(i int) string { return p.Exposures[i].ID }}
	obligors := FirstSeen{N: len(p.Exposures), Name: func(i int) string { return p.Exposures[i].Obligor }}
	var total float64
	for i := range p.Exposures {
		e := &p.Exposures[i]
		field, problem := p.faultOf(e, factors)
		if field == "" {
			field, problem = p.migrationFault(e)
		}
		other, amount := Absent, math.Abs(RowExposure(e))
		switch first := ids.Add(i); {
		case field != "":
		case first != i:
			field, problem, other = "ID", fmt.Sprintf("is %q again, want each exposure to have its own", e.ID), first
		case math.IsInf(total+amount, 0):
			field, problem = "EAD", fmt.Sprintf("is %v, which makes the total overflow: use a larger unit", e.EAD)
		default:
			total += amount
			if other = obligors.Add(i); other != i {
				field, problem = disagreement(e, &p.Exposures[other])
			}
		}
		if field != "" && !yield(&Fault{i, field, problem, other}) {
			return
		}
	}
}

// FirstSeen finds repeats among n names. It holds only their indices, which
// takes a fraction of the time and memory of a map.
type FirstSeen struct {
	N     int
	Name  func(i int) string
	seed  maphash.Seed
	slots []uint32 // an index plus 1, or 0 if free
}

// Add returns the first index added that has the name of i. An empty name
// repeats none.
func (s *FirstSeen) Add(i int) int {
	name := s.Name(i)
	if name == "" {
		return i
	}
	if s.slots == nil {
		s.seed, s.slots = maphash.MakeSeed(), make([]uint32, 2<<bits.Len(uint(s.N)))
	}
	for h := maphash.String(s.seed, name); ; h++ {
		slot := &s.slots[h&uint64(len(s.slots)-1)]
		if *slot == 0 {
			*slot = uint32(i + 1)
			return i
		}
		if first := int(*slot - 1); s.Name(first) == name {
			return first
		}
	}
}

// disagreement returns the field, if any, in which the systematic risk of e
// differs from that of the first exposure of its obligor.
func disagreement(e, first *Exposure) (field, problem string) {
	const format = "is %s here and %s elsewhere for the obligor %.60q, whose exposures share one return and must agree"
	switch {
	case e.Loadings == nil && e.Sector != first.Sector:
		return "Sector", fmt.Sprintf(format, strconv.Quote(e.Sector), strconv.Quote(first.Sector), e.Obligor)
	case e.Rho != first.Rho:
		return "Rho", fmt.Sprintf(format, fmt.Sprint(e.Rho), fmt.Sprint(first.Rho), e.Obligor)
	case !slices.Equal(e.Loadings, first.Loadings):
		return "Loadings", fmt.Sprintf(format, fmt.Sprint(e.Loadings), fmt.Sprint(first.Loadings), e.Obligor)
	}
	return "", ""
}

// faultOf returns the first bad field of e, if any, and what is wrong with it.
func (p *Portfolio) faultOf(e *Exposure, factors map[string]bool) (field, problem string) {
	switch {
	case e.EAD < 0 && p.Transitions == nil:
		return "EAD", fmt.Sprintf("is %v, want a finite amount of at least 0; a short position needs Transitions (-transitions FILE)", e.EAD)
	case !(math.Abs(e.EAD) <= math.MaxFloat64):
		return "EAD", fmt.Sprintf("is %v, want a finite amount of at least 0", e.EAD)
	case !(0 <= e.PD && e.PD <= 1):
		return "PD", OutsideUnitRange(e.PD)
	case !(0 <= e.LGD && e.LGD <= 1):
		return "LGD", OutsideUnitRange(e.LGD)
	case !(0 <= e.Rho && e.Rho <= 1):
		return "Rho", OutsideUnitRange(e.Rho)
	case !(0 <= e.Count && e.Count <= MaxCount):
		return "Count", fmt.Sprintf("is %d, want a whole number from 1 to %d", e.Count, MaxCount)
	case e.Count > 1 && e.Obligor != "":
		return "Obligor", fmt.Sprintf("is %.60q in a pool of %d, want none: each loan of a pool has a borrower of its own", e.Obligor, e.Count)
	case !(0 <= e.LGDStdDev && e.LGDStdDev <= 1):
		return "LGDStdDev", OutsideUnitRange(e.LGDStdDev)
	case e.LGDStdDev > 0 && !(e.LGDStdDev*e.LGDStdDev < e.LGD*(1-e.LGD)):
		return "LGDStdDev", fmt.Sprintf("is %v, which no beta law with the mean %v has: want 0, or less than sqrt(lgd·(1 - lgd)) = %.6g",
			e.LGDStdDev, e.LGD, math.Sqrt(e.LGD*(1-e.LGD)))
	case !(0 <= e.LGDRho && e.LGDRho <= 1):
		return "LGDRho", OutsideUnitRange(e.LGDRho)
	case !(0 <= e.Maturity && e.Maturity <= MaxMaturity):
		return "Maturity", fmt.Sprintf("is %v, want years from 0 to %d", e.Maturity, MaxMaturity)
	case e.Matured && e.Maturity != 0:
		return "Maturity", fmt.Sprintf("is %v beside Matured, want 0", e.Maturity)
	case !(0 <= e.Sales && e.Sales <= math.MaxFloat64):
		return "Sales", fmt.Sprintf("is %v, want an amount of at least 0", e.Sales)
	case e.AssetClass != "" && !KnownAssetClass(e.AssetClass):
		return "AssetClass", AssetClassProblem(e.AssetClass)
	case len(e.Labels) != len(p.LabelNames):
		return "Labels", fmt.Sprintf("has %d entries for %d LabelNames", len(e.Labels), len(p.LabelNames))
	case (e.Loadings == nil) != (p.Exposures[0].Loadings == nil):
		return "Loadings", "differs in form from Exposures[0], want Loadings for all exposures or for none"
	case e.Loadings == nil:
		if p.Factors != nil && !factors[e.Sector] {
			return "Sector", fmt.Sprintf("is %q, want one of the factors: %s", e.Sector, text.QuoteSome(p.Factors.Names))
		}
		return "", ""
	case p.Factors == nil:
		return "Loadings", "is set but Factors is nil, want Factors with a name for each loading"
	case len(e.Loadings) != len(p.Factors.Names):
		return "Loadings", fmt.Sprintf("has %d entries for %d factors", len(e.Loadings), len(p.Factors.Names))
	case e.Rho != 0:
		return "Rho", fmt.Sprintf("is %v beside Loadings, want only one of the two", e.Rho)
	}
	if v := p.Factors.Variance(e.Loadings); !(math.Abs(v) <= maxVariance) {
		return "Loadings", fmt.Sprintf("%v give a systematic variance a'Ca of %.13g, want at most 1", e.Loadings, v)
	}
	return "", ""
}

func OutsideUnitRange(v float64) string {
	if 1 < v && v <= 100 {
		return fmt.Sprintf("is %.12g, want a fraction from 0 to 1: are these percentages? For %.12[1]g%% write %.12g", v, v/100)
	}
	return fmt.Sprintf("is %.12g, want a fraction from 0 to 1", v)
}

// Copies returns the number of loans in e.
func (e *Exposure) Copies() int { return max(e.Count, 1) }

// content returns the fields of e but its lists and its Sales.
func (e *Exposure) content() ([9]float64, [5]string) {
	maturity := e.Maturity
	if e.Matured {
		maturity = -1
	}
	return [...]float64{e.EAD, e.PD, e.LGD, e.Rho, float64(e.Copies()), e.LGDStdDev, e.LGDRho, maturity, e.Coupon}, [...]string{e.ID, e.Sector, e.Obligor, e.AssetClass, e.Rating}
}

// Like reports whether two rows agree in all but their labels.
func (e *Exposure) Like(other *Exposure) bool {
	n, t := e.content()
	m, u := other.content()
	return n == m && t == u && e.Sales == other.Sales && slices.Equal(e.Loadings, other.Loadings) && slices.Equal(e.Values, other.Values)
}

// With returns a portfolio with p's model and these rows.
func (p *Portfolio) With(rows []Exposure) *Portfolio {
	q := *p
	q.Exposures = rows
	return &q
}

// RowExposure returns the EAD of all the loans of a row.
func RowExposure(e *Exposure) float64 {
	if e.Expired() {
		return 0
	}
	return e.EAD * float64(e.Copies())
}

func (p *Portfolio) FactorCount() int {
	if p.Factors == nil {
		return 1
	}
	return len(p.Factors.Names)
}

// Hash covers all of the portfolio that a figure can depend on.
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

// Absent is the index of a column that the file lacks. Its cells are empty.
const Absent = -1
