package kernel

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A Severity is the law of the share lost on a facility in default: its Curve at
// 4 + Tie·y + Own·η, held within 0 and 1. The normal η is a hash of the key.
type Severity struct {
	Curve    *Curve
	Key      [2]uint32 // the second is odd
	Tie, Own float32
	Units    float64 // lost if the share is 1
}

// Defaults are a list of scenarios, a vector at a time, and the facilities that
// default in each vector of them.
type Defaults struct {
	Salts []uint32
	Y     []float32 // taken as ±Reach beyond that
	Lost  []float64 // to which Shares adds
	Tasks []Task
}

// A Task asks for the shares lost on one facility in N ≤ Lanes of the scenarios,
// from At on. The lists must go on for a whole vector.
type Task struct {
	*Severity
	At, N uint32
}

// Reach is the greatest y that a severity tells from a greater one.
const Reach = 7

// Shares adds the loss of each task to Lost. It leaves the argument of the curve
// and the share in a vector for each task.
// Lanes beyond a task's N get any finite value.
func (d *Defaults) Shares(places, shares [][Lanes]float32) {
	places, shares = places[:len(d.Tasks)], shares[:len(d.Tasks)]
	if useAVX2 {
		placesAVX2(places, d.Tasks, d.Salts, d.Y, &tailQuantile)
		sharesAVX2(shares, d.Tasks, places, d.Lost)
		return
	}
	for k, t := range d.Tasks {
		for j := range t.N {
			i := t.At + j
			places[k][j%Lanes] = float32(t.Tie*Within(d.Y[i])) + float32(t.Own*normalOf(t.Key, d.Salts[i])) + 4
		}
	}
	for k, t := range d.Tasks {
		for j := range t.N {
			share := t.Curve.At(places[k][j%Lanes])
			if !(share > 0) {
				share = 0
			} else if share > 1 {
				share = 1
			}
			shares[k][j%Lanes] = share
			d.Lost[t.At+j] += float64(t.Units * float64(share))
		}
	}
}

// Within returns y, or ±Reach beyond that.
func Within(y float32) float32 {
	if y < -Reach {
		return -Reach
	} else if y > Reach {
		return Reach
	}
	return y
}

// rootScale takes the fourth root of 2³¹ to 8.
const rootScale = 0.037162722343835032

// tailQuantile is the normal quantile of a tail below one half, as a function of
// the tail's fourth root. Its error is below 1e-5 out to 3.6, and 0.02 out to 5.5.
var tailQuantile = func() (c Curve) {
	var values Row
	for i, x := range Nodes {
		values[i] = float32(normal.TailQuantile(math.Pow(x/8, 4) / 2))
	}
	c.Fit(&values)
	return c
}()

func normalOf(key [2]uint32, salt uint32) float32 {
	h := (key[0] ^ salt) * 0x9e3779b1
	h = (h ^ h>>16) * key[1]
	root := float32(math.Sqrt(float64(float32(math.Sqrt(float64(float32(int32(h&^(1<<31))) + 0.5))))))
	return math.Float32frombits(math.Float32bits(tailQuantile.At(root*rootScale)) ^ h&(1<<31))
}
