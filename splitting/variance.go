package splitting

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A figure is an estimate with each chain's share of its error, to first order.
type figure struct {
	value  float64
	errors [][]float64 // by stage, then chain
}

// expect estimates E[g], given each chain's total of g over its steps. In every
// stage but the last, total must leave out the steps that lie in the next
// stage, which stands for them: this is (2.7), run backward.
func (s *Sample) expect(total func(k, chain int) float64) figure {
	f := figure{errors: make([][]float64, len(s.stages))}
	for k := len(s.stages) - 1; k >= 0; k-- {
		st, beyond := s.stages[k], f.value // E[g | the next stage]
		e := make([]float64, len(st.parents))
		f.value = 0
		for j := range e {
			e[j] = total(k, j)
			if k+1 < len(s.stages) {
				e[j] += beyond * float64(countAbove(st.losses[j], s.stages[k+1].Threshold))
			}
			f.value += e[j] / st.size()
		}
		for j := range e {
			e[j] = st.Probability * (e[j]/float64(st.steps) - f.value) / float64(len(e))
		}
		f.errors[k] = e
	}
	return f
}

// beyond estimates E[g(L)·1{L > x}], and counts the distinct states behind it.
func (s *Sample) beyond(x float64, g func(loss float64) float64) (f figure, states int) {
	for _, st := range s.stages {
		for _, chain := range st.losses {
			for i, loss := range chain {
				if loss > x && (i == 0 || loss != chain[i-1]) {
					states++
				}
			}
		}
	}
	return s.expect(func(k, chain int) (total float64) {
		next := math.Inf(1)
		if k+1 < len(s.stages) {
			next = s.stages[k+1].Threshold
		}
		for _, loss := range s.stages[k].losses[chain] {
			if x < loss && loss <= next {
				total += g(loss)
			}
		}
		return total
	}), states
}

// ratio returns a/b, with its errors by the delta method.
func ratio(a, b figure) figure {
	f := figure{value: a.value / b.value}
	for k := range a.errors {
		e := floats.AddScaledTo(make([]float64, len(a.errors[k])), a.errors[k], -f.value, b.errors[k])
		floats.Scale(1/b.value, e)
		f.errors = append(f.errors, e)
	}
	return f
}

// leastFamilies is how many families a variance must be seen in.
const leastFamilies = 20

// stdErr returns the standard error of f, and the rule for its interval.
//
// Chains of one stage are independent only given their starts, and a chain's
// luck passes to its descendants. So errors are added within families before
// they are squared, as by Chan and Lai (2013). A family tree narrows to a few
// ancestors over many stages, so each stage looks back only as far as it has
// leastFamilies of them, as by Olsson and Douc (2019); the chains have long
// forgotten anything older.
func (s *Sample) stdErr(f figure) (stdErr float64, rule ci.Rule) {
	var scale float64 // keeps the squares of tiny errors from underflowing
	for _, e := range f.errors {
		scale = max(scale, floats.Norm(e, math.Inf(1)))
	}
	if scale == 0 {
		return 0, ci.Student(s.confidence, leastFamilies)
	}
	var variance, plain, noise float64
	for k := range s.stages {
		// own and earlier are each family's errors in stage k, and before it.
		own := floats.ScaleTo(make([]float64, len(f.errors[k])), 1/scale, f.errors[k])
		earlier, living := make([]float64, len(own)), make([]bool, len(own))
		for j := range living {
			living[j] = true
		}
		plain += floats.Dot(own, own)
		families := len(own)
		for from := k; from > 0; from-- {
			parents, n := s.stages[from].parents, len(f.errors[from-1])
			alive, count := make([]bool, n), 0
			for j, p := range parents {
				if living[j] && !alive[p] {
					alive[p] = true
					count++
				}
			}
			if count < leastFamilies && from < k {
				break
			}
			merged := make([]float64, n)
			before := floats.ScaleTo(make([]float64, n), 1/scale, f.errors[from-1])
			for j, p := range parents {
				merged[p] += own[j]
				before[p] += earlier[j]
			}
			own, earlier, living, families = merged, before, alive, count
		}
		for j := range own {
			// Centring takes one family's worth from the squares.
			term := (own[j]*own[j] + 2*own[j]*earlier[j]) * float64(families) / float64(max(families-1, 1))
			variance += term
			noise += term * term
		}
	}
	// Kinship does not lower a variance; only the noise of its estimate does.
	variance = max(variance, plain)
	// Satterthwaite's degrees of freedom; a squared normal has the mean square 3.
	df := min(max(3*variance*variance/noise-2, 3), 1000)
	return scale * math.Sqrt(variance), ci.Student(s.confidence, int(df))
}

// bounds returns the interval of a figure that is a product of many positive
// factors, and so about lognormal.
func bounds(value, stdErr, t float64) (lo, hi float64) {
	if value == 0 {
		return 0, 0
	}
	sigma := stdErr / math.Abs(value)
	// The estimate is unbiased, so its median lies below the truth.
	centre := min(sigma*sigma/2, t*sigma/2)
	lo, hi = value*math.Exp(centre-t*sigma), value*math.Exp(centre+t*sigma)
	return min(lo, hi), max(lo, hi)
}
