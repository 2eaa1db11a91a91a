package qmc

import (
	"math"
	"math/rand/v2"
	"testing"
)

func section(n int, rng *rand.Rand) [][]float64 {
	points, rows := NewNet(MaxDim).Points(n, rng), make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, MaxDim)
		points.Next(rows[i])
	}
	return rows
}

func TestScramblingKeepsTheNet(t *testing.T) {
	const n = 256
	rows := section(n, rand.New(rand.NewPCG(1, 2)))
	for j := 1; j < MaxDim; j++ {
		seen := map[int]bool{}
		for _, u := range rows {
			seen[int(u[j]*n)] = true
		}
		if len(seen) != n {
			t.Errorf("coordinate %d fills %d of %d strata", j, len(seen), n)
		}
	}
	seen := map[[2]int]bool{}
	for _, u := range rows {
		seen[[2]int{int(u[1] * 16), int(u[2] * 16)}] = true
	}
	if len(seen) != n {
		t.Errorf("coordinates 1 and 2 fill %d of %d squares", len(seen), n)
	}
}

// Any pair of coordinates integrates u·v² without bias, whatever the size.
func TestSectionsAreUnbiased(t *testing.T) {
	const runs = 2000
	rng := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 7, 50} {
		var m1, m2 [MaxDim]float64
		for range runs {
			rows := section(n, rng)
			for j := range MaxDim {
				var e float64
				for _, u := range rows {
					v := u[(j+1)%MaxDim]
					e += (u[j]*v*v - 1.0/6) / float64(n)
				}
				m1[j], m2[j] = m1[j]+e, m2[j]+e*e
			}
		}
		for j := range MaxDim {
			if z := m1[j] / math.Sqrt(m2[j]); !(math.Abs(z) <= 4) {
				t.Errorf("n = %d, coordinate %d: bias of %.1f standard errors", n, j, z)
			}
		}
	}
}
