package ladder

import (
	"context"
	"fmt"
	"math/rand/v2"
)

func Example() {
	ctx, rng := context.Background(), rand.New(rand.NewPCG(1, 2))
	model := modelOf(15, 1, flat(banks)) // 0 or 1, with a chance of 2.9e-5
	route, _ := Scout(ctx, model, Task{Floor: 0.5, Scales: []float64{1, 2, 4}, Guess: 1e-6, Calls: 20_000}, rng)
	var chance float64
	_, _ = Climb(ctx, model, route.Ladder, 400_000, rng, func(slab []State) { chance += Mass(slab) })
	fmt.Printf("%.0e\n", chance)
	// Output: 3e-05
}
