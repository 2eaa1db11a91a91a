//go:build !amd64 || purego

package kernel

const useAVX2, useFMA = false, false

// These let the dead branches behind useAVX2 compile.

func affineAVX2(t, a, b []float32, s, x float32)                { panic(noAVX2) }
func addScaledAVX2(t, b []float32, x float32)                   { panic(noAVX2) }
func phiAVX2(t []float32, table, constants *[4]float32)         { panic(noAVX2) }
func addProductAVX2(t, a, b []float32, x float32)               { panic(noAVX2) }
func blendAVX2(out *Row, rows []Row, terms []Term)              { panic(noAVX2) }
func momentsAVX2(s *Moments, p []float32, m, v *Row, w *Weight) { panic(noAVX2) }
func mapAVX2(c *Curve, out, x []float32)                        { panic(noAVX2) }
func sharesAVX2(out [][Lanes]float32, tasks []Task, x [][Lanes]float32, lost []float64) {
	panic(noAVX2)
}
func placesAVX2(out [][Lanes]float32, tasks []Task, salts []uint32, y []float32, quantile *Curve) {
	panic(noAVX2)
}
func roughAVX2(taken, open *uint64, steps []Step, salts *Salts, scale, y *Row, lane int, table *[8][16]int16) {
	panic(noAVX2)
}
func addTakenAVX2(total *[Width]float64, loss []float64, taken *uint64, lane int, table *[256][8]float64) {
	panic(noAVX2)
}

const noAVX2 = "kernel: built without AVX2"
