package problems

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Reliability returns eight problems of structural reliability, each with its
// limit state negated. The RP problems are from TNO's black-box reliability
// challenge, as collected in otbenchmark by Baudin, Jebroun, Fekhari and
// Chabridon; fourbranch is from Waarts (2000).
func Reliability() []Problem {
	of := func(name string, dim int, loss func([]float64) float64, threshold, truth, best, subset float64) Problem {
		return Problem{Name: name, Dim: dim, Loss: loss, Threshold: threshold, Truth: truth, PeerBest: best, PeerSubset: subset}
	}
	return []Problem{
		of("linear100", 100, Linear, 5, 2.866516e-7, 0.028, 0.14),
		of("linear1000", 1000, Linear, 5, 2.866516e-7, 0.15, 0.15),
		of("fourbranch", 2, fourBranch, 0, 2.222795e-3, 0.016, 0.064),
		of("RP8", 6, rp8, 0, 7.897937e-4, 0.023, 0.091),
		of("RP25", 2, rp25, 0, 4.148566e-5, 0.024, 0.16),
		of("RP54", 20, rp54, -8.951, 9.906031e-4, 0.016, 0.081),
		of("RP63", 100, rp63, -4.5, 3.769436e-4, 0.014, 0.072),
		of("RP110", 2, rp110, 0, 3.195788e-5, 0.036, 0.71),
	}
}

// Linear is the sum of z scaled to a standard normal.
func Linear(z []float64) (total float64) {
	for _, x := range z {
		total += x
	}
	return total / math.Sqrt(float64(len(z)))
}

func fourBranch(z []float64) float64 {
	along, across := math.Abs(z[0]+z[1]), math.Abs(z[0]-z[1])
	return max(along/math.Sqrt2-3-0.1*across*across, across-7/math.Sqrt2)
}

// lognormal returns the map from a score to the law of this mean and deviation.
func lognormal(mean, sd float64) func(z float64) float64 {
	variance := math.Log1p(sd * sd / (mean * mean))
	sigma := math.Sqrt(variance)
	return func(z float64) float64 { return mean * math.Exp(sigma*z-variance/2) }
}

var strength, load5, load6 = lognormal(120, 12), lognormal(50, 10), lognormal(40, 8)

func rp8(z []float64) float64 {
	return 5*(load5(z[4])+load6(z[5])) - strength(z[0]) - 2*strength(z[1]) - 2*strength(z[2]) - strength(z[3])
}

func rp25(z []float64) float64 { return min(8*z[1]-z[0]*z[0]-16, 16*z[0]-z[1]-32) }

// rp54 is minus a sum of exponentials.
func rp54(z []float64) (total float64) {
	for _, x := range z {
		total += normal.LogTail(x)
	}
	return total
}

func rp63(z []float64) float64 { return z[0] - 0.1*floats.Dot(z[1:], z[1:]) }

func rp110(z []float64) float64 {
	a, b := z[0]-4, 0.1*z[1]-0.5
	if z[0] <= 3.5 {
		a = 0.1*z[0] - 0.85
	}
	if z[1] <= 2 {
		b = z[1] - 2.3
	}
	return max(a, b)
}

// FewCalls returns six problems for small budgets. The metaball is Breitung's (2019),
// and the spring is from Echard and others (2013).

// FewCalls returns the reliability problems for runs of a few hundred calls.
func FewCalls() []Problem {
	square := func(x float64) float64 { return x * x }
	all := []Problem{
		{Name: "RP31", Dim: 2, Threshold: 2, Truth: 3.226681e-3, Loss: func(z []float64) float64 { return z[1] - 256*square(z[0]*z[0]) }},
		{Name: "metaball", Dim: 2, Threshold: -5, Truth: 1.1285e-5, Loss: func(z []float64) float64 {
			return -30/(square(4*square(z[0]+2)/9+z[1]*z[1]/25)+1) - 20/(square(square(z[0]-2.5)/4+square(z[1]-0.5)/25)+1)
		}},
		{Name: "spring", Dim: 6, Truth: 9.1310e-6, Loss: func(z []float64) float64 {
			mass, stiffness, force, duration, reach := 1+0.05*z[0], 1.1+0.1*z[1]+0.01*z[2], 0.6+0.1*z[3], 1+0.2*z[4], 0.5+0.05*z[5]
			return math.Abs(2*force/stiffness*math.Sin(math.Sqrt(stiffness/mass)*duration/2)) - 3*reach
		}},
	}
	return append(all, Reliability()[2:5]...)
}
