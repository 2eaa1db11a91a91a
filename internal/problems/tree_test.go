package problems

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// enumerate returns the mean loss over every state of the events, each just to one side of its limit.
func enumerate(chances []float64, loss func(z []float64) float64) float64 {
	z, limits := make([]float64, len(chances)), make([]float64, len(chances))
	for i, p := range chances {
		limits[i] = normal.TailQuantile(p)
	}
	var from func(i int) float64
	from = func(i int) float64 {
		if i == len(z) {
			return loss(z)
		}
		z[i] = limits[i] + 1e-6
		with := from(i + 1)
		z[i] = limits[i] - 1e-6
		return chances[i]*with + (1-chances[i])*from(i+1)
	}
	return from(0)
}

func TestTreeGatesHaveTheirChances(t *testing.T) {
	const a, b, c = 0.1, 0.2, 0.3
	for name, test := range map[string]struct {
		gates []treeGate
		want  float64
	}{
		"and":           {[]treeGate{{3, 3, []int{0, 1, 2}}}, a * b * c},
		"or":            {[]treeGate{{1, 3, []int{0, 1, 2}}}, 1 - (1-a)*(1-b)*(1-c)},
		"two of three":  {[]treeGate{{2, 3, []int{0, 1, 2}}}, a*b + a*c + b*c - 2*a*b*c},
		"xor":           {[]treeGate{{1, 1, []int{0, 2}}}, a + c - 2*a*c},
		"and not":       {[]treeGate{{0, 0, []int{1}}, {2, 2, []int{0, 3}}}, a * (1 - b)},
		"a shared node": {[]treeGate{{1, 2, []int{0, 2}}, {1, 2, []int{1, 2}}, {2, 2, []int{3, 4}}}, c + (1-c)*a*b},
	} {
		tree := faultTree{[]float64{a, b, c}, test.gates}
		d, _ := tree.diagram()
		exact, counted := d.chance(tree.chances), enumerate(tree.chances, tree.loss())
		if !(math.Abs(exact-test.want) < 1e-15 && math.Abs(counted-test.want) < 1e-15) {
			t.Errorf("%s: %v by the diagram and %v by the loss, want %v", name, exact, counted, test.want)
		}
	}
}

func TestDiagramsAgreeWithEnumeration(t *testing.T) {
	const events = 11
	for seed := range uint64(100) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		b := treeBuilder{generator: g, events: events, sharing: 0.7, branching: 0.3, negates: seed%2 == 0}
		b.branch(events, 2+g.IntN(4))
		tree := faultTree{gates: b.gates}
		for range events {
			tree.chances = append(tree.chances, g.logUniform(1e-5, 0.5))
		}
		d, _ := tree.diagram()
		got := d.chance(tree.chances)
		tree.renumber(g.Perm(events))
		if want := enumerate(tree.chances, tree.loss()); !(math.Abs(got-want) <= 1e-12*want) {
			t.Errorf("seed %d: %v, want %v", seed, got, want)
		}
	}
}

// smallestCutSets returns the number of the top event's cut sets that have the fewest events.
func smallestCutSets(d *diagram) float64 {
	sizes, numbers := []int{never: math.MaxInt32, always: 0}, []float64{never: 0, always: 1}
	for _, first := range d.decisions[always+1:] {
		with, without := sizes[first.yes]+1, sizes[first.no]
		least := min(with, without)
		sizes = append(sizes, least)
		numbers = append(numbers, step(with == least)*numbers[first.yes]+step(without == least)*numbers[first.no])
	}
	return numbers[d.top]
}

func TestSomeTreesHaveBillionsOfCutSets(t *testing.T) {
	var thousands, billions float64
	for seed := range uint64(100) {
		_, d := generator{Rand: rand.New(rand.NewPCG(seed, 1))}.faultTree()
		number := smallestCutSets(d)
		thousands += step(number >= 1e3)
		billions += step(number >= 1e9)
	}
	if thousands < 20 || billions == 0 {
		t.Errorf("of 100 trees, %v have thousands of smallest cut sets, and %v have billions", thousands, billions)
	}
}

func TestFaultTreesSpanTheirRange(t *testing.T) {
	var dims, truths []float64
	var negated float64
	for seed := range uint64(100) {
		p, again := FaultTree(seed), FaultTree(seed)
		if again.Name != p.Name || again.Truth != p.Truth {
			t.Fatalf("%s came again as %s", p.Name, again.Name)
		}
		z := make([]float64, p.Dim)
		if p.Loss(z) != 0 {
			t.Errorf("%s fails with no event", p.Name)
		}
		if n := testing.AllocsPerRun(5, func() { p.Loss(z) }); n != 0 {
			t.Errorf("%s: the loss allocates %v times", p.Name, n)
		}
		dims, truths = append(dims, float64(p.Dim)), append(truths, p.Truth)
		negated += step(strings.HasSuffix(p.Name, "not coherent"))
	}
	if lo, hi := slices.Min(dims), slices.Max(dims); lo < 20 || lo > 25 || hi < 200 || hi > 250 {
		t.Errorf("from %v to %v events", lo, hi)
	}
	if lo, hi := slices.Min(truths), slices.Max(truths); lo < 1e-13 || lo > 1e-12 || hi < 1e-4 || hi > 1e-3 {
		t.Errorf("top events from %.2g to %.2g", lo, hi)
	}
	if negated < 10 || negated > 40 {
		t.Errorf("%v of 100 trees are not coherent", negated)
	}
}

func TestMildFaultTreesAgreeWithCrudeSampling(t *testing.T) {
	const n = 200_000
	rng := rand.New(rand.NewPCG(1, 2))
	for seed, checked := uint64(0), 0; checked < 3; seed++ {
		p := FaultTree(seed)
		if p.Truth < 3e-4 || p.Dim > 60 {
			continue
		}
		checked++
		z, hits := make([]float64, p.Dim), 0.0
		for range n {
			for j := range z {
				z[j] = rng.NormFloat64()
			}
			hits += step(p.Loss(z) > p.Threshold)
		}
		if err := trial.Agrees(hits/n, math.Sqrt(p.Truth/n), p.Truth, p.Truth/7); err != nil {
			t.Errorf("%s: %v", p.Name, err)
		}
	}
}

func BenchmarkFaultTree(b *testing.B) {
	var seed uint64
	for b.Loop() {
		FaultTree(seed)
		seed++
	}
}

func BenchmarkFaultTreeLoss(b *testing.B) {
	p := FaultTree(7)
	z := make([]float64, p.Dim)
	for j := 0; j < len(z); j += 10 {
		z[j] = 5
	}
	for b.Loop() {
		p.Loss(z)
	}
}
