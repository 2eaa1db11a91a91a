package change

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// Steps returns the way from p to q. Each change is from p, and holds all the steps
// up to the one that it is named for.
func Steps(p, q *portfolio.Portfolio) ([]Change, error) {
	if q != nil {
		q = Identified(q)
	}
	later, err := inFormOf(p, q, "the tape to compare")
	if err != nil {
		return nil, err
	}
	match, notes, err := matchRows(p, later, p.Origin.Numbered || q.Origin.Numbered)
	if err != nil {
		return nil, err
	}
	rows := slices.Clone(p.Exposures)
	known, ids, matched := map[string]int{}, map[string]bool{}, make([]bool, len(later))
	for i, j := range match {
		known[rows[i].Obligor], ids[rows[i].ID] = i, true
		if j != absent {
			matched[j] = true
		}
	}
	for j, e := range later {
		if matched[j] {
			continue
		}
		if i, ok := known[e.Obligor]; ok && e.Obligor != "" {
			leanLike(&e, &p.Exposures[i]) // until the last step
		}
		for ids[e.ID] { // or it would share that row's noise
			e.ID += "'"
		}
		rows, match, ids[e.ID] = append(rows, e), append(match, j), true
	}
	w := way{p: p, rows: rows, later: later, match: match, dropped: make([]bool, len(rows))}
	w.findBaselRhos()
	w.step("new")
	for i, j := range match {
		w.dropped[i] = j == absent
	}
	w.step("repaid")
	for _, m := range moves {
		if w.take(m.take) || !m.rare {
			w.step(m.name)
		}
	}
	w.steps[0].Notes = notes
	return w.steps, nil
}

// moves are the steps that change a matched row. A rare one is left out if it changes none.
var moves = []struct {
	name string
	rare bool
	take func(e, from *portfolio.Exposure)
}{
	{"exposure", false, func(e, from *portfolio.Exposure) {
		e.Resize(from.EAD)
		if e.Count = from.Count; floats.EqualApprox(e.Values, from.Values, 1e-9) {
			e.Values = from.Values
		}
	}},
	{"maturity", true, whileLive(func(e, from *portfolio.Exposure) { e.Maturity, e.Matured = from.Maturity, from.Matured })},
	{"coupon", true, whileLive(func(e, from *portfolio.Exposure) { e.Coupon = from.Coupon })},
	{"values", true, whileLive(func(e, from *portfolio.Exposure) { e.Values = from.Values })},
	{"rating", false, func(e, from *portfolio.Exposure) {
		e.PD, e.Rating = from.PD, from.Rating
		e.Maturity, e.Matured, e.Coupon, e.Values = from.Maturity, from.Matured, from.Coupon, from.Values
	}},
	{"LGD", false, func(e, from *portfolio.Exposure) {
		e.LGD, e.LGDStdDev, e.LGDRho = from.LGD, from.LGDStdDev, from.LGDRho
	}},
	{"correlation", false, func(e, from *portfolio.Exposure) {
		e.AssetClass, e.Sales = from.AssetClass, from.Sales
		leanLike(e, from)
	}},
}

// whileLive skips a row that is in default on either tape. Its terms, often left blank
// there, change with its rating.
func whileLive(take func(e, from *portfolio.Exposure)) func(e, from *portfolio.Exposure) {
	return func(e, from *portfolio.Exposure) {
		if e.PD < 1 && from.PD < 1 {
			take(e, from)
		}
	}
}

// A way is the rows of p, and the new ones, as they turn into those of later.
type way struct {
	p           *portfolio.Portfolio
	rows, later []portfolio.Exposure
	match       []int // each row's in later, or Absent
	dropped     []bool
	steps       []Change

	ownRho        map[string]bool // the obligors whose rho is not the Basel formula's on both tapes
	formula, last []float64       // that for each row now, and for each of later
}

// take reports whether it changed any row.
func (w *way) take(take func(e, from *portfolio.Exposure)) (changed bool) {
	for i, j := range w.match {
		if j != absent {
			was := w.rows[i]
			take(&w.rows[i], &w.later[j])
			changed = changed || !was.Like(&w.rows[i])
		}
	}
	return changed
}

func (w *way) findBaselRhos() {
	const rounding = 5e-4 // of a rho that a tape gives to three places
	w.ownRho, w.last = map[string]bool{}, portfolio.BaselRhos(w.later)
	w.formula = make([]float64, len(w.rows))
	copy(w.formula, portfolio.BaselRhos(w.p.Exposures))
	for i, j := range w.match {
		if i < len(w.p.Exposures) && math.Abs(w.rows[i].Rho-w.formula[i]) > rounding || j != absent && math.Abs(w.later[j].Rho-w.last[j]) > rounding {
			w.ownRho[owner(&w.rows[i])] = true
		}
	}
}

// step ends one. A rho that is the Basel formula's moves in the step that moves the formula.
func (w *way) step(name string) {
	left, index := live(w.rows, w.dropped)
	formula, rho := portfolio.BaselRhos(left), map[string]float64{}
	for k, i := range index {
		who := owner(&left[k])
		if w.ownRho[who] {
			continue
		}
		_, known := rho[who]
		switch j := w.match[i]; {
		case known:
		case formula[k] == w.formula[i]:
			rho[who] = left[k].Rho
		case j != absent && formula[k] == w.last[j]:
			rho[who] = w.later[j].Rho
		default:
			rho[who] = formula[k]
		}
		w.rows[i].Rho, w.formula[i] = rho[who], formula[k]
	}
	w.steps = append(w.steps, between(name, w.p, w.rows, w.dropped))
}
