package sums

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Kind is a family of laws that twisting maps into itself.
type Kind int

// The kinds, with the fields of [Term] that each reads.
const (
	Normal      Kind = iota + 1 // Mean, SD
	Exponential                 // Rate
	Gamma                       // Shape, Rate
	Poisson                     // Mean
	Bernoulli                   // P
)

// A Term is Count independent copies of a variable, each times Factor.
type Term struct {
	Kind                     Kind
	Mean, SD, Shape, Rate, P float64
	Factor, Count            float64
}

const (
	maxCount = 1e15  // keeps counts, twisted ones too, whole in a float64
	maxSize  = 1e250 // leaves a twisted sum room to grow
)

// check says which field of t is at fault, if any.
func (t Term) check() error {
	if t.Kind < Normal || t.Kind > Bernoulli {
		return errors.New("it is the zero Term, want one from a constructor such as NormalTerm")
	}
	bad := func(field string, value float64, want string) error {
		name := [...]string{"normal", "exponential", "gamma", "Poisson", "Bernoulli"}[t.Kind-Normal]
		return fmt.Errorf("the %s term's %s is %v, want %s", name, field, value, want)
	}
	switch k := t.Kind; {
	case !numeric.Finite(t.Factor):
		return bad("factor (Times)", t.Factor, "a finite number")
	case !(0 <= t.Count && t.Count <= maxCount):
		return bad("count (Repeat)", t.Count, "from 0 to 1e15")
	case k == Normal && !numeric.Finite(t.Mean):
		return bad("mean", t.Mean, "a finite number")
	case k == Normal && !(t.SD >= 0 && numeric.Finite(t.SD)):
		return bad("sd", t.SD, "a finite number, at least 0")
	case k == Gamma && !(0 < t.Shape && t.Shape*t.Count <= maxCount):
		return bad("shape", t.Shape, "a positive number, at most 1e15 over all copies")
	case (k == Gamma || k == Exponential) && !(t.Rate > 0 && numeric.Finite(t.Rate)):
		return bad("rate", t.Rate, "a finite, positive number")
	case k == Poisson && !(0 <= t.Mean && t.Mean*t.Count <= maxCount):
		return bad("mean", t.Mean, "at least 0, and at most 1e15 over all copies")
	case k == Bernoulli && !(0 <= t.P && t.P <= 1):
		return bad("p", t.P, "a probability from 0 to 1")
	}
	for _, l := range t.laws() {
		if c := math.Abs(l.c); !(1/maxSize <= c && c <= maxSize) {
			return bad("size, with its factor,", l.c, "from 1e-250 to 1e250: change the unit")
		}
	}
	return nil
}

// laws returns the total of t's copies, which stays in t's family. It leaves
// out what is always 0.
func (t Term) laws() (laws []law) {
	if t.Count == 0 || t.Factor == 0 {
		return nil
	}
	addCount := func(kind Kind, c, n, p float64) {
		if c != 0 && n != 0 && p != 0 {
			c, rest := decimal(c)
			laws = append(laws, law{kind: kind, c: c, rest: rest, n: n, p: p})
		}
	}
	switch t.Kind {
	case Normal:
		addCount(Bernoulli, t.Mean*t.Factor, t.Count, 1) // a constant is a sure event
		if t.SD > 0 {
			laws = append(laws, law{kind: Normal, c: t.Factor * t.SD * math.Sqrt(t.Count)})
		}
	case Exponential:
		laws = append(laws, law{kind: Gamma, c: t.Factor / t.Rate, n: t.Count})
	case Gamma:
		laws = append(laws, law{kind: Gamma, c: t.Factor / t.Rate, n: t.Count * t.Shape})
	case Poisson:
		addCount(Poisson, t.Factor, t.Count*t.Mean, 1)
	case Bernoulli:
		addCount(Bernoulli, t.Factor, t.Count, t.P)
	}
	return laws
}
