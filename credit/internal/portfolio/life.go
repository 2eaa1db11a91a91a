package portfolio

import "math"

// Expired reports whether e is protection whose maturity has passed.
func (e *Exposure) Expired() bool { return e.Matured && e.EAD < 0 }

// Expires reports whether e is protection that ends within the first year.
func (e *Exposure) Expires() bool { return e.EAD < 0 && e.PD < 1 && 0 < e.Maturity && e.Maturity < 1 }

// Lives returns the years for which each row can default.
//
// With Years, that is up to its maturity. Without, loans are renewed to the end of the year.
// Protection is not, unless the loans that it covers mature by then too.
func (p *Portfolio) Lives() []float64 {
	lives := make([]float64, len(p.Exposures))
	hedged := map[string][]*Exposure{} // the rows of each obligor whose protection expires
	for i := range p.Exposures {
		e := &p.Exposures[i]
		lives[i] = float64(p.Horizon())
		switch {
		case p.Years > 0 && e.Maturity > 0 && e.PD < 1:
			lives[i] = min(e.Maturity, lives[i])
		case e.Expires():
			lives[i] = e.Maturity
			hedged[e.Obligor] = []*Exposure{}
		}
	}
	if delete(hedged, ""); len(hedged) == 0 {
		return lives
	}
	for i := range p.Exposures {
		if e := &p.Exposures[i]; hedged[e.Obligor] != nil {
			hedged[e.Obligor] = append(hedged[e.Obligor], e)
		}
	}
	for i := range p.Exposures {
		if e := &p.Exposures[i]; e.Expires() && coversMaturingLoans(hedged[e.Obligor], e.Maturity) {
			lives[i] = 1
		}
	}
	return lives
}

// coversMaturingLoans reports whether an obligor's protection that ends by some time is
// on loans that mature by then: they are as large, or there are no others.
func coversMaturingLoans(rows []*Exposure, by float64) bool {
	var protection, maturing, lasting float64
	for _, e := range rows {
		switch ends := 0 < e.Maturity && e.Maturity <= by; {
		case ends && e.EAD < 0:
			protection -= e.EAD
		case ends:
			maturing += e.EAD
		case e.EAD > 0:
			lasting += e.EAD
		}
	}
	return maturing > 0 && (lasting == 0 || protection <= maturing*(1+1e-12))
}

// PartOfYear returns the probability of default within a share of a year.
func PartOfYear(pd, share float64) float64 {
	if share >= 1 {
		return pd
	}
	return -math.Expm1(share * math.Log1p(-pd))
}
