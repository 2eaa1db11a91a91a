package change

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A Deal is the rows that one obligor would add, and those of it that are not yet in default.
type Deal struct {
	Name     string
	New, Old []portfolio.Exposure

	raisesRho bool // of the old rows, to that of the new
}

// Additive reports whether the deal leaves the loss on the obligor's other rows as it is.
func (d Deal) Additive() bool {
	return !d.raisesRho && (d.Old == nil || !slices.ContainsFunc(slices.Concat(d.Old, d.New), func(e portfolio.Exposure) bool { return e.Expires() }))
}

// Rows returns all those of p after the deal.
func (d Deal) Rows(p *portfolio.Portfolio) []portfolio.Exposure {
	rows := slices.Concat(p.Exposures, d.New)
	for i := 0; i < len(rows) && d.raisesRho; i++ {
		if rows[i].Obligor == d.Name {
			rows[i].Rho = d.New[0].Rho
		}
	}
	return rows
}

// Jump returns about the most that one default moves the deal's loss by, either way.
func (d Deal) Jump() (jump float64) {
	for _, e := range d.New {
		if e.PD < 1 || e.LGDStdDev > 0 {
			jump += math.Abs(e.EAD) * min(e.LGD+2*e.LGDStdDev, 1)
		}
	}
	return jump
}

// Deals sorts the rows of q by obligor.
func Deals(p, q *portfolio.Portfolio) (deals []Deal, err error) {
	if q != nil {
		q = Identified(q)
	}
	rows, err := inFormOf(p, q, "the deals")
	if err != nil {
		return nil, err
	}
	index := map[string]int{}
	for _, e := range rows {
		k, ok := index[e.Obligor]
		if !ok || e.Obligor == "" {
			k, deals = len(deals), append(deals, Deal{Name: cmp.Or(e.Obligor, e.ID)})
		}
		index[e.Obligor], e.ID = k, "\x00deal "+e.ID // or it could share the noise of a row of p
		deals[k].New = append(deals[k].New, e)
	}
	delete(index, "")
	if err := checkSpellings(p, deals); err != nil {
		return nil, err
	}
	for i := range p.Exposures {
		old := &p.Exposures[i]
		if _, ok := index[old.ID]; ok && old.Obligor == "" && !p.Origin.Numbered {
			return nil, fmt.Errorf("credit: the obligor %.60q of a deal is the id of a loan that has no obligor: to join them, give that loan the obligor too; if they are apart, rename one", old.ID)
		}
		k, ok := index[old.Obligor]
		if !ok {
			continue
		}
		d := &deals[k]
		d.raisesRho = p.Origin.BaselRho && q.Origin.BaselRho && d.New[0].Rho > old.Rho
		for j := range d.New {
			e := &d.New[j]
			if q.Origin.BaselRho && !d.raisesRho {
				e.Rho = old.Rho
			}
			if e.Loadings == nil && p.Factors != nil && e.Sector != old.Sector || e.Rho != old.Rho && !d.raisesRho || !slices.Equal(e.Loadings, old.Loadings) {
				return nil, fmt.Errorf("credit: the deal of %.60q differs from that obligor's other rows in its sector, rho or loadings, but they share one return: want the sector %q, rho %v and loadings %v",
					d.Name, old.Sector, old.Rho, old.Loadings)
			}
		}
		if old.PD < 1 {
			d.Old = append(d.Old, *old)
		}
	}
	return deals, nil
}

// checkSpellings refuses a deal that would pass for a new obligor by a difference of case or punctuation.
func checkSpellings(p *portfolio.Portfolio, deals []Deal) error {
	known, spelt := map[string]bool{"": true}, map[string]string{}
	for i := range p.Exposures {
		if name := p.Exposures[i].Obligor; !known[name] {
			known[name], spelt[tape.LooseName(name)] = true, name
		}
	}
	for _, d := range deals {
		if name := d.New[0].Obligor; !known[name] && spelt[tape.LooseName(name)] != "" {
			return fmt.Errorf("credit: the obligor %.60q of a deal is close to the portfolio's %.60q: if they are one, spell them alike; if not, rename the deal's", name, spelt[tape.LooseName(name)])
		}
	}
	return nil
}
