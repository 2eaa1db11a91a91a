package revisit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// ErrEmptyTail says that too few scenarios lost enough for a mean given that.
var ErrEmptyTail = errors.New("too few scenarios lost that much")

// tailSums are each section's weighted sums of some values, over the scenarios
// whose loss exceeds x.
type tailSums struct {
	x             float64
	width         int
	sums          [][]float64
	weight, sizes []float64
	count         int
}

// add takes in scenarios, and returns the weight of each: 0 unless it is in the tail.
func (t *tailSums) add(section int, loss, logWeight []float64) []float64 {
	if section == len(t.sums) {
		t.sums, t.weight, t.sizes = append(t.sums, make([]float64, t.width)), append(t.weight, 0), append(t.sizes, 0)
	}
	weights := make([]float64, len(loss))
	for i := range loss {
		if loss[i] > t.x {
			weights[i], t.count = math.Exp(logWeight[i]), t.count+1
		}
	}
	t.weight[section], t.sizes[section] = t.weight[section]+floats.Sum(weights), t.sizes[section]+float64(len(loss))
	return weights
}

func (t *tailSums) check() error {
	const leastCount = 20
	if t.count < leastCount || len(t.sums) < 2 || !(floats.Sum(t.weight) > 0) {
		return ErrEmptyTail
	}
	return nil
}

// mean estimates that in the tail of a linear function of the values.
func (t *tailSums) mean(confidence float64, of func(values []float64) float64) ci.Estimate {
	totals := make([]float64, len(t.sums))
	for j, sums := range t.sums {
		totals[j] = of(sums)
	}
	weight := numeric.SumOf(t.weight)
	mean := numeric.SumOf(totals) / weight
	floats.AddScaled(totals, -mean, t.weight)
	return ci.Student(confidence, len(totals)-1).Symmetric(mean, ci.Average(totals, t.sizes).StdErr()*floats.Sum(t.sizes)/weight)
}

// LogShock returns the logarithm of what the copula multiplies returns by, averaged over the years.
func LogShock(m *record.FactorMap, copula book.Copula, z []float64) (sum float64) {
	if m.Shocks == nil {
		return -math.Log(float64(copula.Scale(z)))
	}
	for _, input := range m.Shocks {
		sum -= math.Log(float64(copula.Scale(z[:input+1])))
	}
	return sum / float64(len(m.Shocks))
}

// Factors estimates the mean of each factor, given a loss above x. Under the t copula it
// also gives the geometric mean of what the shock multiplies returns by.
func Factors(ctx context.Context, sample *sampling.Sample, f *record.FactorMap, copula book.Copula, x, confidence float64) (factors []ci.Estimate, shock ci.Estimate, err error) {
	t := tailSums{x: x}
	err = sample.Revisit(ctx, func(section int, b *sampling.Batch) error {
		t.width = len(b.Z[0]) + 1
		if !f.Fits(b.Z[0]) {
			return errors.New("credit: the sample has fewer inputs than its factors need")
		}
		for i, w := range t.add(section, b.Loss, b.LogRatio) {
			if w > 0 {
				sums := t.sums[section]
				floats.AddScaled(sums[1:], w, b.Z[i])
				sums[0] += w * LogShock(f, copula, b.Z[i])
			}
		}
		return nil
	})
	if err == nil {
		err = t.check()
	}
	if err != nil {
		return nil, shock, err
	}
	for k, row := range f.Root {
		e := t.mean(confidence, func(sums []float64) float64 { return floats.Dot(row, sums[1:][:len(row)]) })
		if f.Mean != nil {
			e = e.Plus(f.Mean[k])
		}
		factors = append(factors, e)
	}
	if copula != 0 {
		e := t.mean(confidence, func(sums []float64) float64 { return sums[0] })
		shock = ci.Estimate{Value: math.Exp(e.Value), StdErr: math.Exp(e.Value) * e.StdErr, Lo: math.Exp(e.Lo), Hi: math.Exp(e.Hi), Confidence: e.Confidence}
	}
	return factors, shock, nil
}

// Defaulters estimates the probability that each of n obligors is in default, given
// a loss above x. The book holds their rows, and obligorOf says whose each is.
func (r Run) Defaulters(ctx context.Context, b *book.Book, obligorOf []int, n int, x float64) ([]ci.Estimate, error) {
	t := tailSums{x: x, width: n}
	s, d, lanes := r.Model.NewScenarios(), b.NewDrawer(), make([]uint64, n)
	mark := func(losses []book.Loss) {
		for _, l := range losses {
			lanes[obligorOf[l.Row]] |= 1 << (l.Lane % kernel.Width)
		}
	}
	err := r.Model.Revisit(ctx, r.Sample, func(at *reduce.Stretch) {
		weights := t.add(at.Section, at.Loss, at.LogWeight)
		if slices.Max(weights) == 0 {
			return
		}
		s.Set(at.Z)
		s.Salts, d.Coupling = at.Salts(), at.Coupling()
		clear(lanes)
		d.Draw(s, nil, mark)
		for k := range lanes {
			for i, w := range weights {
				if lanes[k]>>i&1 == 1 {
					t.sums[at.Section][k] += w
				}
			}
		}
	})
	if err == nil {
		err = t.check()
	}
	if err != nil {
		return nil, err
	}
	chances := make([]ci.Estimate, n)
	for k := range chances {
		e := t.mean(r.Confidence, func(sums []float64) float64 { return sums[k] })
		// An outcome that was hardly ever seen shows no spread, so allow for a few more.
		if unseen := 4 / float64(t.count); min(e.Value, 1-e.Value) < 5*unseen {
			e.StdErr, e.Lo, e.Hi = math.Hypot(e.StdErr, unseen/4), e.Lo-unseen, e.Hi+unseen
		}
		e.Value, e.Lo, e.Hi = min(e.Value, 1), min(max(e.Lo, 0), 1), min(e.Hi, 1)
		chances[k] = e
	}
	return chances, nil
}
