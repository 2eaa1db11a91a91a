package copula

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// Gaussian is the copula of correlated normals. Far enough into either tail,
// its extremes come one at a time. Kendall's tau is (2/π) asin ρ.
//
// Set Rho or Corr; with neither, the scores are independent. The inputs are
// principal components. Under Rho there are n, and the first is the common
// one. Under Corr there are as many as its rank, and the largest is first.
type Gaussian struct {
	Rho  float64     // the correlation of every pair, from -1/(n-1) to 1
	Corr [][]float64 // an n × n correlation matrix, which may be singular
}

func (c Gaussian) transform(n int) (*Transform, error) {
	return correlated("Gaussian", c.Rho, c.Corr, n)
}

// StudentT is the copula of X/sqrt(W/ν), for correlated normals X and one
// chi-square W with ν degrees of freedom. Extremes come together in both
// tails, even with no correlation. Kendall's tau is (2/π) asin ρ.
//
// The first input sets W, and raising it drives every score away from 0. The
// others make X, as in [Gaussian].
type StudentT struct {
	Nu   float64     // degrees of freedom, above 0; the fewer, the more joint extremes
	Rho  float64     // the correlation of every pair of X, from -1/(n-1) to 1
	Corr [][]float64 // or else the n × n correlation matrix of X, which may be singular
}

func (c StudentT) transform(n int) (*Transform, error) {
	ν := c.Nu
	if err := checkParameter("StudentT.Nu", ν); err != nil {
		return nil, err
	}
	normals, err := correlated("StudentT", c.Rho, c.Corr, n)
	if err != nil {
		return nil, err
	}
	student, logHalfNu := special.NewStudent(ν), math.Log(ν/2)
	return &Transform{1 + normals.dim, n, func(scores, z []float64) {
		normals.apply(scores, z[1:])
		logScale := (logHalfNu - special.LogGammaFromNormal(ν/2, -z[0])) / 2
		scale := math.Exp(logScale)
		for i, x := range scores {
			if logScale < huge {
				scores[i] = student.ToNormal(x * scale)
			} else {
				scores[i] = math.Copysign(studentScoreFromLog(ν, math.Log(math.Abs(x))+logScale), x)
			}
		}
	}}, nil
}

// huge is a log t at which the t law's tail is a pure power, and t² is finite.
const huge = 200

// studentScoreFromLog returns the normal score of a t variable from log t.
// With few degrees of freedom, t overflows while its score is still modest.
func studentScoreFromLog(ν, logT float64) float64 {
	if logT < huge {
		return special.NewStudent(ν).ToNormal(math.Exp(logT))
	}
	// P(T > t) = Γ((ν+1)/2) / (2 √π Γ(ν/2 + 1)) · (√ν/t)^ν
	above, _ := math.Lgamma((ν + 1) / 2)
	below, _ := math.Lgamma(ν/2 + 1)
	return normal.LogTailQuantile(above - below - math.Log(2*math.SqrtPi) + ν*(math.Log(ν)/2-logT))
}

// correlated returns the linear map to n normals with the given correlation.
// Errors name the fields of the type called name.
func correlated(name string, ρ float64, matrix [][]float64, n int) (*Transform, error) {
	if matrix == nil {
		if least := -1 / float64(max(n-1, 1)); !(least <= ρ && ρ <= 1) {
			return nil, fmt.Errorf("%s.Rho is %v, want a number from %.6g to 1 for %d variables", name, ρ, least, n)
		}
		return exchangeable(ρ, n), nil
	}
	if ρ != 0 {
		return nil, fmt.Errorf("%s.Rho is %v and Corr is set, want only one of them", name, ρ)
	}
	if len(matrix) != n {
		return nil, fmt.Errorf("%s.Corr has %d rows, want one for each of %d variables", name, len(matrix), n)
	}
	root, err := corr.Root(matrix)
	if err != nil {
		return nil, fmt.Errorf("%s.Corr: %w", name, err)
	}
	return &Transform{len(root[0]), n, func(x, z []float64) {
		for i, row := range root {
			var sum float64
			for k, a := range row {
				sum += a * z[k]
			}
			x[i] = sum
		}
	}}, nil
}

// exchangeable returns x = H Λ^½ z, in O(n). The eigenvalues Λ are 1 + (n-1)ρ
// and then 1 - ρ, and H is the reflection that swaps the first axis with the
// diagonal. Unlike a common factor, this serves for negative ρ too.
func exchangeable(ρ float64, n int) *Transform {
	size := float64(n)
	common, own := math.Sqrt(max(1+(size-1)*ρ, 0)/size), math.Sqrt(1-ρ)
	root := math.Sqrt(size)
	return &Transform{n, n, func(x, z []float64) {
		var rest float64
		for _, v := range z[1:] {
			rest += v
		}
		x[0] = common*z[0] + own*rest/root
		shared := common*z[0] - own*rest/(size-root)
		for i := 1; i < n; i++ {
			x[i] = shared + own*z[i]
		}
	}}
}
