package ladder

import (
	"context"
	"math"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// begin draws at the least scale that makes the floor common, or else at the one that
// comes nearest to that.
func (s *scout) begin(ctx context.Context) (ok bool, err error) {
	best, most := s.Scales[0], 0.0
	for n := max(s.allowance(0)/4, 1); len(s.Scales) > 1 && most == 0; n *= 4 {
		if 2*n*len(s.Scales) > s.left() {
			return false, nil
		}
		if best, most, err = s.bestScale(ctx, n); err != nil {
			return false, err
		}
	}
	s.notice()
	n := max(s.allowance(0), 1)
	if wanted := int(recorded / max(most, 1e-9)); wanted < s.left()/3 {
		n = max(n, wanted)
		err = s.start(ctx, proposals.Rung{Scale: best, Loss: s.Floor}, n-n/4, n/4)
	} else {
		err = s.beginLower(ctx, best, n)
	}
	s.record(1)
	return len(s.states) > 0, err
}

// bestScale makes n draws at each scale in turn, and returns the share beyond the floor at the best.
func (s *scout) bestScale(ctx context.Context, n int) (best, most float64, err error) {
	for _, scale := range s.Scales {
		if err := s.start(ctx, proposals.Rung{Scale: scale, Loss: s.Floor}, n, 1); err != nil {
			return 0, 0, err
		}
		// A greater scale must do clearly better, as it needs more rungs.
		if share := Mass(s.states); share > 1.3*most {
			best, most = scale, share
		}
		if most > survival/2 {
			break
		}
	}
	return best, most, nil
}

// beginLower makes n draws at a scale, and starts at a loss that some of them exceed.
func (s *scout) beginLower(ctx context.Context, scale float64, n int) error {
	if err := s.start(ctx, proposals.Rung{Scale: scale, Loss: -math.MaxFloat64}, min(n, capacity(s.Dim)), n); err != nil {
		return err
	}
	level, rises := s.nextLevel(s.Floor)
	if !rises { // only more draws can get off a plateau
		return s.start(ctx, proposals.Rung{Scale: scale, Loss: level}, s.left()/3, n)
	}
	above, _ := s.within(ctx, proposals.Rung{Scale: scale, Loss: level}) // at one scale it makes no call
	s.rung.Loss, s.states = level, above
	return nil
}
