package reduce

import "github.com/tailrisk-go/tailrisk/internal/normal"

// control fills in, for each target v, the first two terms of (L - v)⁺ in Hermite
// polynomials of the granular part's loss G, whose mean is m and deviation s:
//
//	Φ(d)·(G - m) + φ(d)/2s·((G - m)² - s²),  d = (L - G + m - v)/s.
//
// Both have mean 0 given the factors and the large names, whatever the law of G.
// Once the factors are stratified, this noise is most of the error left.
func (e *evaluator) control() {
	b, unit := e.batch, e.granular.Largest
	for i := range e.scenarios.N {
		if e.moments.Exact>>i&1 == 0 {
			continue
		}
		noise, exact := (e.granularLoss[i]-e.moments.Mean[i])/unit, e.moments.SD[i]/unit
		sd := max(exact, 1e-3) // this changes only the terms' factors, and so not their means
		for j, target := range b.Targets {
			d := ((e.loss[i]-target*e.PerUnit)/unit - noise) / sd
			b.Control[e.first+i][j] = (normal.CDF(d)*noise + normal.Density(d)/(2*sd)*(noise*noise-exact*exact)) * unit / e.PerUnit
		}
	}
}
