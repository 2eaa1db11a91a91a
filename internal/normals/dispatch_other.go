//go:build !amd64 || purego

package normals

func (s *state) fill(z []float64) { s.fillGo(z) }
