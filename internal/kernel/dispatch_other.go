//go:build !amd64 || purego

package kernel

const useAVX2, useFMA = false, false

// These let the dead branches behind useAVX2 compile.

func affineAVX2(t, a, b []float32, s, x float32)               { panic(noAVX2) }
func addScaledAVX2(t, b []float32, x float32)                  { panic(noAVX2) }
func phiAVX2(t []float32, table, constants *[4]float32)        { panic(noAVX2) }
func momentsAVX2(p, c []float32, scale float32) (m, v float64) { panic(noAVX2) }
func drawAVX2(s *[4][Lanes]uint32, p []float32, loss []float64, mask []uint8, d float32) float64 {
	panic(noAVX2)
}

func roughAVX2(s *[4][Lanes]uint32, t []float32, words *uint32, hits, close *uint8, constants *[8]float32) {
	panic(noAVX2)
}
func sumAVX2(loss []float64, mask []uint8) float64 { panic(noAVX2) }

const noAVX2 = "kernel: built without AVX2"
