package portfolio

import "slices"

// shortRows have a negative EAD. They are short positions, or bought protection.
var shortRows = rowKind{assumptions: (*Portfolio).shortAssumptions}

// Expired reports whether e is protection whose maturity has passed.
func (e *Exposure) Expired() bool { return e.Matured && e.EAD < 0 }

// Expires reports whether e is protection that ends within the first year.
func (e *Exposure) Expires() bool { return e.EAD < 0 && e.PD < 1 && 0 < e.Maturity && e.Maturity < 1 }

func (p *Portfolio) shortAssumptions() []string {
	short := func(e *Exposure) bool { return e.EAD < 0 }
	return slices.Concat(
		p.say("A negative ead, in %s, is a short position or bought protection. The exposure is net of those, and the Basel capital leaves them out.", short),
		p.say("Protection that has expired, in %s, counts for nothing.", (*Exposure).Expired),
	)
}
