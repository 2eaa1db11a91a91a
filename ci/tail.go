package ci

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A tail is the draws beyond a quantile.
type tail struct {
	Draws
	p, q, alpha float64
	sign        float64   // 1 on the right, -1 on the left
	weights     []float64 // w·1{X strictly beyond q}
	// The numbers of draws beyond q, at it and on its other side.
	beyond, tied, within int
	tiedMass             float64
	effective            float64 // number of the draws beyond q
	warnings             []Warning
}

func (d Draws) tail(p float64) (*tail, error) {
	d, err := d.check()
	if err != nil {
		return nil, err
	}
	if err := setting.CheckLevel("ci", "p", p); err != nil {
		return nil, err
	}
	t := &tail{Draws: d, p: p, alpha: setting.TailMass(p), sign: 1, weights: make([]float64, len(d.Values))}
	if d.Left {
		t.alpha, t.sign = p, -1
	}
	if t.q, err = finiteResult(d.Inverse(p)); err != nil {
		return nil, fmt.Errorf("ci: Inverse(%v): %w", p, err)
	}
	n := float64(len(d.Values))
	var mass float64
	for i, x := range d.Values {
		switch w := d.weight(i); {
		case w == 0:
		case t.sign*x > t.sign*t.q:
			t.weights[i] = w
			mass += w / n
			t.beyond++
		case x == t.q:
			t.tiedMass += w / n
			t.tied++
		default:
			t.within++
		}
	}
	// Another quantile function would have another variance.
	if slack := 1e-6*t.alpha + 0x1p-52; mass > t.alpha+slack || t.within > 0 && mass+t.tiedMass < t.alpha-slack {
		return nil, fmt.Errorf("ci: Inverse(%v) is %v, which leaves a mass of %.6g in the tail, want %.6g: it must invert these draws, FromTop or, if Left is set, FromBottom", p, t.q, mass, t.alpha)
	}
	t.effective = effective(t.weights)
	t.warnings = t.diagnose()
	return t, nil
}

// fewPoints is the number of tail draws below which their mean is too skewed
// for the central limit theorem.
const fewPoints = 20

// diagnose returns the reason, if any, to distrust the quantile's interval.
func (t *tail) diagnose() []Warning {
	// The other side matters too: the quantile may be at the edge of the draws.
	if fewest := min(t.beyond, t.within+t.tied); fewest < fewPoints {
		return []Warning{{FewTailPoints, fmt.Sprintf("only %d of %d draws lie on one side of the %v quantile: draw more, or aim the draws at it", fewest, len(t.Values), t.p)}}
	}
	if t.effective < fewPoints/2 {
		return []Warning{{DominantWeights, fmt.Sprintf("the %d draws in the tail are worth %.1f of equal weight, so the interval may be too narrow: draw more, or aim the draws better", t.beyond, t.effective)}}
	}
	return nil
}

// quantileTerms returns ±w·1{X beyond q}/f(q), whose mean errs as q does.
func (t *tail) quantileTerms() ([]float64, error) {
	terms := make([]float64, len(t.weights))
	if t.beyond == 0 {
		return terms, nil
	}
	// The step shrinks like n^(-1/3), the rate of Hall and Sheather (1988), but
	// is measured against the tail, so that it suits any level and any weights.
	stdErr := Average(t.weights, nil).StdErr()
	room := min(t.p, setting.TailMass(t.p))
	h := room * min(1.5*math.Pow(stdErr/room, 2.0/3), 0.5)
	if t.Left && t.Weights != nil { // F may end soon after p
		end := numeric.SumOf(t.Weights) / float64(len(terms))
		h = min(h, max(end-t.p, 0)/2)
	}
	lo, errLo := t.Inverse(t.p - h)
	hi, errHi := t.Inverse(t.p + h)
	if err := errors.Join(errLo, errHi); err != nil {
		return nil, fmt.Errorf("ci: Inverse near %v, for the density: %w", t.p, err)
	}
	if t.tied > 2 && t.tiedMass > stdErr {
		t.warnings = append(t.warnings, Warning{DoubtfulInput, fmt.Sprintf(
			"%d draws equal the quantile %v, but the interval assumes a density: invert the interval of the tail probability instead", t.tied, t.q)})
	}
	return floats.ScaleTo(terms, t.sign*(hi-lo)/(2*h), t.weights), nil
}

// estimate gives value the standard error of the mean of terms. With nothing
// in the tail, or no density to go by, the data give no bounds.
func (t *tail) estimate(value float64, terms []float64) Estimate {
	stdErr := Average(terms, nil).StdErr()
	if t.beyond == 0 || math.IsNaN(stdErr) {
		stdErr = math.Inf(1)
	}
	e := t.rule().Symmetric(value, stdErr)
	e.Warnings = t.warnings
	return e
}

// rule allows for a variance that rests on the tail's draws, not on all n.
func (t *tail) rule() Rule { return Student(t.Confidence, max(int(math.Round(t.effective)), 1)) }

// effective returns Kish's effective number of draws, (Σw)²/Σw².
func effective(weights []float64) float64 {
	norm := floats.Norm(weights, 2)
	if norm == 0 {
		return 0
	}
	r := numeric.SumOf(weights) / norm
	return r * r
}
