package steer

// A Slit is a thin stretch of one draw that gives an outcome, while the others are central.
type Slit struct {
	Outcome uint64
	span
	widths widths
}

// Seek looks near the slit of another state for one that has the outcome around on both sides,
// which no bisection can find. It works outward, in strides a little under the slit's width.
func (r *Rand) Seek(step Step, near Slit, around uint64, probes int) (found Slit, ok bool, err error) {
	s := &survey{Rand: r, step: step, draws: near.draw}
	r.widths = near.widths
	centre, stride := (near.lo+near.hi)/2, 0.6*near.width()
	sides := []float64{-stride, stride}
	for k := 0.0; len(sides) > 0 && s.probes < probes && s.err == nil; k++ {
		open := sides[:0]
		for _, side := range sides {
			u := centre + k*side
			if u < finest || u > 1-finest {
				continue
			}
			outcome := s.probe(nil, near.draw, u, false).outcome
			if outcome == around {
				open = append(open, side)
			} else if beyond := u + 8*side; finest < beyond && beyond < 1-finest && s.probe(nil, near.draw, beyond, false).outcome == around {
				return Slit{outcome, span{near.draw, u, u}, near.widths}, s.err == nil, s.err
			}
		}
		sides = open
	}
	return found, false, s.err
}
