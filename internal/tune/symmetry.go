package tune

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A class is inputs that can stand in for each other in a failure, each with
// the signs that it may have.
type class struct {
	inputs []int
	up     map[int]bool
	down   map[int]bool
}

// exchangeable returns the law with this mean in which the large values of x
// move among the inputs that can take their place. It has no tilts if none can.
func (d *descent) exchangeable(mean []float64) proposals.Component {
	c := proposals.Component{Mean: slices.Clone(mean)}
	largest := slices.DeleteFunc(support(d.x), func(j int) bool { return math.Abs(d.x[j]) < largeInput })
	slices.SortStableFunc(largest, func(a, b int) int { return cmp.Compare(math.Abs(d.x[b]), math.Abs(d.x[a])) })
	taken := make([]bool, len(d.x))
	for tried := 0; tried < 4 && len(largest) > 0; tried++ {
		j := largest[0]
		if k := d.classOf(j, taken); len(k.inputs) > 1 {
			for _, i := range k.inputs {
				taken[i], c.Mean[i] = true, 0
			}
			c.Tilts = append(c.Tilts, d.tiltsOf(k)...)
		}
		largest = slices.DeleteFunc(largest, func(i int) bool { return taken[i] || i == j })
	}
	return c
}

// swapped returns x where input to has the size of input from, with some slack,
// and this sign, and from has the size of to.
func (d *descent) swapped(from, to int, sign float64) []float64 {
	z := slices.Clone(d.x)
	z[from], z[to] = math.Copysign(z[to], z[from]), math.Copysign(slack*z[from], sign)
	return d.clip(z)
}

// classOf finds the inputs that can take the place of j: its neighbours for as
// far as they can, and all the others if a sample shows that some can.
func (d *descent) classOf(j int, taken []bool) class {
	const stride, sample = 6, 32
	k, tried := class{up: map[int]bool{}, down: map[int]bool{}}, slices.Clone(taken)
	try := func(inputs []int) (found int) {
		inputs = slices.DeleteFunc(inputs, func(i int) bool { return i < 0 || i >= len(d.x) || tried[i] || math.Abs(d.x[i]) > math.Abs(d.x[j])/3 })
		var points [][]float64
		for _, i := range inputs {
			points = append(points, d.swapped(j, i, 1), d.swapped(j, i, -1))
			tried[i] = true
		}
		loss := d.losses(points...)
		for n, i := range inputs {
			k.up[i], k.down[i] = loss[2*n] > d.threshold, loss[2*n+1] > d.threshold
			if k.up[i] || k.down[i] {
				k.inputs = append(k.inputs, i)
				found++
			}
		}
		return found
	}
	for _, way := range []int{1, -1} {
		for at, misses := j, 0; misses < 2; at += way * stride {
			var run []int
			for n := 1; n <= stride; n++ {
				run = append(run, at+way*n)
			}
			misses++
			if try(run) > 0 {
				misses = 0
			}
		}
	}
	others := slices.DeleteFunc(d.rng.Perm(len(d.x)), func(i int) bool { return tried[i] })
	n := min(sample, len(others))
	if try(others[:n:n]) > 0 {
		if rest := others[n:]; 2*len(rest) < min(d.budget.pass, d.end-d.Pilot.Calls) {
			try(rest)
		} else {
			for _, i := range rest {
				if math.Abs(d.x[i]) < largeInput { // too many to try, so all are taken
					k.inputs = append(k.inputs, i)
					k.up[i] = true
					k.down[i] = true
					tried[i] = true
				}
			}
		}
	}
	if len(k.inputs) == 0 {
		return k
	}
	// The other large inputs belong if the first of those can take their place too.
	spare, sign := k.inputs[0], 2*indicator(k.up[k.inputs[0]])-1
	both := 2*len(slices.DeleteFunc(slices.Clone(k.inputs), func(i int) bool { return !k.up[i] || !k.down[i] })) > len(k.inputs)
	for i, x := range d.x {
		if !tried[i] && math.Abs(x) > math.Abs(d.x[j])/3 && (i == j || d.fails(d.swapped(i, spare, sign))) {
			k.inputs = append(k.inputs, i)
			k.up[i] = both || x > 0
			k.down[i] = both || x < 0
		}
	}
	return k
}

// tiltsOf returns tilts under which the class as a whole has values like those
// of x: spread smoothly over its inputs if that fails too, and else in spikes.
func (d *descent) tiltsOf(k class) (tilts []proposals.Tilt) {
	const trials = 12
	var spikes []float64
	var mean, square float64
	n := float64(len(k.inputs))
	for _, i := range k.inputs {
		x := math.Abs(d.x[i])
		mean += x / n
		square += x * x / n
		if x > largeInput {
			spikes = append(spikes, x)
		}
	}
	smooth := func(i int) (centre, sd float64) {
		centre = mean * (indicator(k.up[i]) - indicator(k.down[i]))
		return centre, math.Sqrt(max(square-centre*centre, 1))
	}
	points := make([][]float64, trials)
	for t := range points {
		points[t] = mixture.Scaled(slack, d.x)
		for _, i := range k.inputs {
			centre, sd := smooth(i)
			points[t][i] = centre + sd*d.rng.NormFloat64()
		}
		d.clip(points[t])
	}
	spread := 3*floats.Count(func(loss float64) bool { return loss > d.threshold }, d.losses(points...)) >= trials && len(k.inputs) > 2

	for _, signs := range [][2]bool{{true, false}, {false, true}, {true, true}} {
		t := proposals.Tilt{Inputs: slices.DeleteFunc(slices.Clone(k.inputs), func(i int) bool { return [2]bool{k.up[i], k.down[i]} != signs })}
		if len(t.Inputs) == 0 {
			continue
		}
		for cut := -10.0; cut <= 10; cut += 0.25 {
			t.Cuts = append(t.Cuts, cut)
		}
		for i := range len(t.Cuts) + 1 {
			lo, hi := mixture.Interval(t.Cuts, i)
			around := func(centre, sd float64) float64 { return normal.Mass((lo-centre)/sd, (hi-centre)/sd) }
			share := max(1-float64(len(spikes))/n, 0.03) * around(0, 1)
			for _, x := range spikes {
				up, down := indicator(signs[0]), indicator(signs[1])
				share += (up*around(x+0.2, 0.4) + down*around(-x-0.2, 0.4)) / (up + down) / n
			}
			if spread {
				share = 0.97*around(smooth(t.Inputs[0])) + 0.03*around(0, 1)
			}
			t.Shares = append(t.Shares, share)
		}
		tilts = append(tilts, t)
	}
	return tilts
}
