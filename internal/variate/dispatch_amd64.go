//go:build !purego

package variate

import "golang.org/x/sys/cpu"

// fill takes z[i] from lane i%lanes. The length of z is a multiple of lanes.
func (s *state) fill(z []float64) {
	if !cpu.X86.HasAVX2 {
		s.fillGo(z)
		return
	}
	var layer [lanes]uint64
	for len(z) > 0 {
		z = z[proposeAVX2((*[4][lanes]uint64)(s), z, &edges, &layer):]
		if len(z) == 0 {
			return
		}
		for l, k := range layer {
			if !sure(z[l], k) {
				z[l] = s.mend(l, z[l], k)
			}
		}
		z = z[lanes:]
	}
}
