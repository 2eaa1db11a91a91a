package portfolio

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
)

// Ratings are a master scale: the PD of each grade.
type Ratings struct {
	PD    map[string]float64
	Order []string // of the grades in their file, which ranks those with equal PDs

	Provenance
}

// Find returns the scale's name of a grade: as it is spelt or else, if only one fits,
// without regard to case, spaces and the kind of dash. Failing that, BBB- falls to
// BBB if the scale has no notches of it.
func (r *Ratings) Find(grade string) (found string, ok bool) {
	if _, ok := r.PD[grade]; ok {
		return grade, true
	}
	fits := 0
	for name := range r.PD {
		if agency.Same(name, grade) {
			found, fits = name, fits+1
		}
	}
	if fits > 0 {
		return found, fits == 1
	}
	names := slices.Sorted(maps.Keys(r.PD))
	if k := agency.Match(names, grade); k >= 0 {
		return names[k], true
	}
	return "", false
}

// Ordered returns the grades from the best to the worst.
func (r *Ratings) Ordered() []string {
	var grades []string
	for grade := range r.PD {
		grades = append(grades, grade)
	}
	place := func(grade string) int { return slices.Index(r.Order, grade) }
	slices.SortFunc(grades, func(a, b string) int {
		return cmp.Or(cmp.Compare(r.PD[a], r.PD[b]), place(a)-place(b), cmp.Compare(a, b))
	})
	return grades
}
