package portfolio

// maturingRows have a maturity, which may have passed or may come before the horizon.
var maturingRows = rowKind{assumptions: (*Portfolio).maturityAssumptions}

func (p *Portfolio) maturityAssumptions() []string {
	overdue := func(e *Exposure) bool { return e.Matured && e.EAD > 0 && e.PD < 1 }
	all := p.say("What is still owed past its maturity, in %s, stays at risk up to the horizon.", overdue)
	if p.Years == 0 {
		return append(all, p.say("Protection that ends within the year, in %s, pays only for a default by then. "+
			"Loans are renewed to the end of the year, and so is protection, up to the amount of those that mature no later than it.", (*Exposure).Expires)...)
	}
	open := func(e *Exposure) bool { return e.Maturity == 0 && !e.Matured }
	all = append(all, "Each row can default only up to its maturity, and nothing replaces it.")
	all = append(all, p.say("The %s with no maturity can default up to the horizon.", open)...)
	if p.Years > 1 && p.Transitions == nil {
		all = append(all, "There are no transitions, so each PD is the same in every year.")
	}
	if p.Years > 1 && len(p.Given) > 0 {
		all = append(all, "The given factors hold in the first year, and then fade with the persistence.")
	}
	return all
}
