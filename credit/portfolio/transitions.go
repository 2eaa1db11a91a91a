package portfolio

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Transitions are the chances of one year's moves between ratings. Default takes the
// lowest returns, then the worst rating, and so on up, as in CreditMetrics (Gupton,
// Finger and Bhatia, 1997). If a row has a PD of its own, that replaces its rating's,
// and the other moves from that rating are scaled to fit. A rating such as BBB+ or
// Baa1 falls to BBB if Ratings has no notches of that.
type Transitions struct {
	Ratings []string // the best first, without default; at most 40
	// P has a row for each rating, with an entry for each rating and then for
	// default. Each row adds up to 1.
	P [][]float64

	Provenance
}

// Check reports the first fault of t. The caller says where t came from.
func (t *Transitions) Check() error {
	if err := checkRatings(t.Ratings, len(t.P), MaxRatings); err != nil {
		return err
	}
	for k, row := range t.P {
		if len(row) != len(t.Ratings)+1 {
			return fmt.Errorf("the row of %.60q has %d entries, want one for each of the %d ratings and one for default", t.Ratings[k], len(row), len(t.Ratings))
		}
		if slices.ContainsFunc(row, func(p float64) bool { return !(p >= 0) }) || !(math.Abs(floats.Sum(row)-1) <= 1e-9) {
			return fmt.Errorf("the row of %.60q is %v, want probabilities that add up to 1", t.Ratings[k], row)
		}
	}
	return nil
}

func checkRatings(ratings []string, rows, most int) error {
	if len(ratings) > most {
		return fmt.Errorf("%d ratings are over the limit of %d: merge neighbouring grades", len(ratings), most)
	}
	if len(ratings) == 0 || rows != len(ratings) {
		return fmt.Errorf("there are %d ratings and %d rows, want from 1 to %d of each", len(ratings), rows, most)
	}
	for k, name := range ratings {
		if name == "" || slices.Contains(ratings[:k], name) {
			return fmt.Errorf("rating %d is %.60q, want a name of its own", k+1, name)
		}
	}
	return nil
}

// PD returns that of rating k.
func (t *Transitions) PD(k int) float64 { return t.P[k][len(t.Ratings)] }

// Row returns the moves from rating k if its PD is pd. The others are scaled to fit.
func (t *Transitions) Row(k int, pd float64) []float64 {
	row, n := slices.Clone(t.P[k]), len(t.Ratings)
	if pd == row[n] {
		return row
	}
	if rest := floats.Sum(row[:n]); rest > 0 {
		floats.Scale((1-pd)/rest, row[:n])
	} else {
		row[k] = 1 - pd
	}
	row[n] = pd
	return row
}
