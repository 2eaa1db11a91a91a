// Faulttree builds the fault tree of a reactor's cooling from gates. From one run it prints the
// chance of the top event, the likeliest minimal cut sets, and each event's criticality importance.
//
// The plant and its figures are made up.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/adaptive"
)

// lossOfCooling is the event that all three ways to cool the reactor fail after a shutdown.
func lossOfCooling() *Node {
	// The support systems, which the three share.
	grid := Event("grid", 0.02)
	bothDiesels := Event("diesels (common cause)", 4e-4)
	bus := func(id string) *Node {
		diesel := Or(Event("diesel "+id+" start", 0.02), Event("diesel "+id+" run", 0.015), bothDiesels)
		return Or(Event("bus "+id, 5e-4), And(grid, diesel))
	}
	busA, busB := bus("A"), bus("B")
	serviceWater := Or(
		Event("intake", 2e-5),
		And(Or(Event("water pump A", 4e-3), busA), Or(Event("water pump B", 5e-3), busB)),
	)
	signal := And(
		Or(Event("logic", 5e-4), AtLeast(2, Event("sensor 1", 0.01), Event("sensor 2", 0.012), Event("sensor 3", 0.015))),
		Event("manual start", 0.02),
	)

	train := func(name string, pump, valve float64, power *Node) *Node {
		return Or(Event(name+" pump", pump), Event(name+" valve", valve), Event(name+" in repair", 4e-3), power)
	}
	// Normal cooling needs two of its three trains.
	normal := Or(
		serviceWater,
		Event("heat exchanger", 1e-3),
		AtLeast(2, train("loop 1", 0.012, 3e-3, busA), train("loop 2", 0.01, 3e-3, busB), train("loop 3", 0.015, 3e-3, grid)),
	)
	injection := Or(
		signal,
		serviceWater,
		Event("injection pumps (common cause)", 3e-4),
		And(train("injection A", 9e-3, 5e-3, busA), train("injection B", 8e-3, 6e-3, busB)),
	)
	// The last resort needs no bus.
	backup := And(
		Or(Event("turbine pump", 0.02), Event("steam valve", 6e-3), Event("battery", 3e-3), signal),
		Or(Event("fire pump", 0.03), Event("hose connection", 0.05)),
	)
	return And(normal, injection, backup)
}

func (a analysis) print() {
	const shown = 10
	fmt.Printf("P(top event) = %v\n", a.top)

	fmt.Printf("\n%-9s %-26s Likeliest minimal cut sets, of %d met\n", "Chance", "Share [95% interval]", len(a.cutSets))
	for _, c := range a.cutSets[:min(shown, len(a.cutSets))] {
		fmt.Printf("%-9.2e %-26v %s\n", c.chance, c.share, c.names)
	}

	fmt.Printf("\n%-31s %-7s Criticality importance [95%% interval]\n", "Event", "Chance")
	for _, i := range a.importances {
		figure := i.criticality.String()
		if i.criticality.Value == 0 {
			figure = "critical in no draw"
		}
		fmt.Printf("%-31s %-7g %s\n", i.event.name, i.event.chance, figure)
	}
}

func solve(ctx context.Context, t Tree) (analysis, error) {
	r, err := adaptive.Probability(ctx, t, threshold, adaptive.Settings{Seed: 1})
	if err != nil {
		return analysis{}, err
	}
	return analyse(ctx, t, r.Estimate, r.Sample)
}

func main() {
	a, err := solve(context.Background(), NewTree(lossOfCooling()))
	if err != nil {
		log.Fatal(err)
	}
	a.print()
}
