package numeric

import "math"

// The nodes and weights of the 8-point Gauss-Legendre rule, which is symmetric.
var rule = [...]struct{ x, w float64 }{
	{0.1834346424956498049, 0.3626837833783619830},
	{0.5255324099163289858, 0.3137066458778872873},
	{0.7966664774136267396, 0.2223810344533744705},
	{0.9602898564975362317, 0.1012285362903762592},
}

func gauss(f func(float64) float64, a, b float64) float64 {
	mid, half, sum := a/2+b/2, b/2-a/2, 0.0
	for _, p := range rule {
		sum += p.w * (f(mid-half*p.x) + f(mid+half*p.x))
	}
	return sum * half
}

// A panel holds the rule on its two halves, and how far their sum is from the
// rule on the whole.
type panel struct{ a, b, left, right, err float64 }

func newPanel(f func(float64) float64, a, b, whole float64) panel {
	left, right := gauss(f, a, a/2+b/2), gauss(f, a/2+b/2, b)
	return panel{a, b, left, right, math.Abs(left + right - whole)}
}

// maxSplits bounds the work on an integrand that is noisier than the tolerance.
const maxSplits = 100

// Integrate returns the integral of f from the first of the finite, ascending
// points to the last, and an estimate of its error. It halves the worst panel
// until the error is below tol times the integral of |f|, or the work is spent.
// The points between should mark where f changes: a spike that no node meets
// goes unseen.
func Integrate(f func(float64) float64, tol float64, points ...float64) (value, err float64) {
	panels := make([]panel, 0, 32)
	for i := 1; i < len(points); i++ {
		a, b := points[i-1], points[i]
		panels = append(panels, newPanel(f, a, b, gauss(f, a, b)))
	}
	for splits := 0; ; splits++ {
		worst, size := 0, 0.0
		value, err = 0, 0
		for i, p := range panels {
			value += p.left + p.right
			size += math.Abs(p.left) + math.Abs(p.right)
			err += p.err
			if p.err > panels[worst].err {
				worst = i
			}
		}
		if !(err > tol*size) || splits == maxSplits {
			return value, err
		}
		p := panels[worst]
		mid := p.a/2 + p.b/2
		panels[worst] = newPanel(f, p.a, mid, p.left)
		panels = append(panels, newPanel(f, mid, p.b, p.right))
	}
}
