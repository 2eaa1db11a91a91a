package run

import (
	"cmp"
	"context"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// runBridge adds the stages of the bridge that need simulation. Each has a short run of its
// own, since its tail may lie far from the portfolio's.
func (r *runner) runBridge(ctx context.Context) (err error) {
	if r.Record.Given != nil {
		return nil
	}
	steps := r.Plan.BridgeSteps()
	var last int
	var applying []string
	for k, step := range steps {
		if step.Applies {
			last = k
			applying = append(applying, step.Name)
		}
	}
	if r.settings.RelErr > 0 && !r.settings.Bridge {
		r.Record.Bridge = append(r.Record.Bridge, record.Stage{Name: strings.Join(applying, ", "), Last: true})
		return nil
	}
	for k, step := range steps {
		stage := record.Stage{Name: step.Name, Last: k == last}
		if step.Applies && !stage.Last {
			if stage.EC, err = r.capitalAfter(ctx, k); err != nil {
				return err
			}
		}
		r.Record.Bridge = append(r.Record.Bridge, stage)
	}
	return nil
}

// capitalAfter returns that after a step at each level, from a fifth of the run's scenarios.
func (r *runner) capitalAfter(ctx context.Context, step int) ([]ci.Estimate, error) {
	const least, most = 4000, 200_000
	spec, err := r.Plan.BridgeModel(step)
	if err != nil {
		return nil, err
	}
	s := r.settings
	s.Progress = nil
	n := min(max(cmp.Or(s.N, setting.DefaultN)/5, least), most)
	sample, err := s.drawShort(ctx, spec, n, uint64(step+1)<<56)
	if err != nil {
		return nil, err
	}
	capital := make([]ci.Estimate, len(s.Levels))
	for k, level := range s.Levels {
		if capital[k], err = sample.EC(level); err != nil {
			return nil, err
		}
	}
	return capital, nil
}
