package book

import "github.com/tailrisk-go/tailrisk/internal/kernel"

// A Rerating is a rating that a name loses value by ending in or, if it is short, gains value too.
type Rerating struct {
	Rating int        // of its first track
	Units  float64    // about what the whole name then loses
	P      kernel.Row // its chance in each scenario, once [Drawer.Rerate] has set it
}

// Reratings returns those of each name.
func (b *Book) Reratings() (all [][]Rerating) {
	for _, r := range b.runs {
		for lo, hi := range b.namesOf(r) {
			var own []Rerating
			lead := b.details[lo].life
			if lead == nil || r.pooled || lead.movesUntil < b.Years || lead.years < b.Years || lead.last != nil {
				all = append(all, nil)
				continue
			}
			short := b.usualUnits(lo, hi) < 0
			for k := range b.ratings {
				var units float64
				for _, s := range b.details[lo:hi] {
					if l := s.life; l.marks != nil { // another track moves by about as many grades
						units += l.marks[b.Years-1][min(max(l.start+k-lead.start, 0), b.ratings-1)]
					}
				}
				if units > 0 || short && units < 0 {
					own = append(own, Rerating{Rating: k, Units: units})
				}
			}
			all = append(all, own)
		}
	}
	return all
}

// Rerate sets the chances of the book's reratings in the scenarios.
func (d *Drawer) Rerate(s *Scenarios, all [][]Rerating) {
	name := 0
	for k := 0; k < len(d.runs) && d.Migrates(); k++ {
		r := &d.runs[k]
		d.forward.enter(d.Book, s, r, s.systematic(r, &d.y))
		for lo := range d.namesOf(*r) {
			for j, move := range all[name] {
				d.forward.follow(lo)
				all[name][j].P = d.forward.ratingsAt(d.Years)[move.Rating]
			}
			name++
		}
	}
}
