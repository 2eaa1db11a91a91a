package pilot

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Retreat spares a search the breakdowns that are due to one extreme input, as most are.
// It brings each point whose loss is at least huge in size to within ±reach, beyond which an
// input's chance is negligible, and replaces its loss by that there. A breakdown that matters
// is then still met. It makes at most so many calls, and returns the indices of those points.
func (p *Pilot) Retreat(ctx context.Context, z [][]float64, losses []float64, huge, reach float64, calls int) (moved []int, err error) {
	var points [][]float64
	for i, loss := range losses {
		if math.Abs(loss) >= huge && floats.Norm(z[i], math.Inf(1)) > reach && len(moved) < calls {
			for j, x := range z[i] {
				z[i][j] = min(max(x, -reach), reach)
			}
			moved, points = append(moved, i), append(points, z[i])
		}
	}
	if moved == nil {
		return nil, nil
	}
	nearer, err := p.Evaluate(ctx, points)
	for k, loss := range nearer {
		losses[moved[k]] = loss
	}
	return moved, err
}
