package estimate

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// dealt returns the record of the losses 1 to 1,000, dealt out to ten blocks, each with this weight.
func dealt(weight float64) (r store.Record) {
	r.Period, r.LaidOut.Number, r.Confidence = 10, 10, 0.95
	for number := range r.Period {
		b := &store.Block{Span: store.Span{Number: number, Tail: 100}}
		for i := range b.Tail {
			b.Loss = append(b.Loss, float64(1+number+10*i))
			b.LogWeight = append(b.LogWeight, math.Log(weight))
		}
		r.Blocks = append(r.Blocks, b)
	}
	return r
}

func TestFiguresOfKnownDraws(t *testing.T) {
	plain, halved := New(dealt(1), nil), New(dealt(0.5), nil)
	for _, c := range []struct {
		name     string
		measure  func(float64) (ci.Estimate, error)
		at, want float64
	}{
		{"VaR", plain.VaR, 0.9, 900},
		{"ES", plain.ES, 0.9, 950.5},
		{"EC", plain.EC, 0.9, 900 - 500.5},
		{"TailProb", plain.TailProb, 750, 0.25},
		{"weighted ES", halved.ES, 0.9, 900.5},
		{"weighted TailProb", halved.TailProb, 750, 0.125},
	} {
		if e, err := c.measure(c.at); err != nil || !(math.Abs(e.Value-c.want) < 1e-9) {
			t.Errorf("%s at %v is %v, with the error %v: want %v", c.name, c.at, e.Value, err, c.want)
		}
	}
	if _, err := (*Sample)(nil).ES(0.9); err != ErrEmpty {
		t.Errorf("an empty sample gives the error %v", err)
	}
}

func TestResidualsDecideOnTheControls(t *testing.T) {
	for mean, fail := range map[float64]bool{0: false, 1: false, 1.3: true, -1.3: true} {
		r := dealt(1)
		for i, b := range r.Blocks {
			b.Residuals[1] = mean + float64(2*(i%2)-1) // with a standard error of 1/3
		}
		if got := New(r, nil).controlsFail(); got != fail {
			t.Errorf("with residuals of mean %v, controlsFail is %v", mean, got)
		}
	}
}
