//go:build !amd64 || purego

package variate

func (s *state) fill(z []float64) { s.fillGo(z) }
