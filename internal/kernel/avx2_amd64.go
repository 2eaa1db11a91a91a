//go:build !purego

package kernel

//go:noescape
func affineAVX2(t, a, b []float32, s, x float32)

//go:noescape
func addScaledAVX2(t, b []float32, x float32)

//go:noescape
func phiAVX2(t []float32, table, constants *[4]float32)

//go:noescape
func blendAVX2(out *Row, rows []Row, terms []Term)

//go:noescape
func momentsAVX2(s *Moments, p []float32, m, v *Row, w *Weight)

//go:noescape
func mapAVX2(c *Curve, out, x []float32)

//go:noescape
func placesAVX2(out [][8]float32, tasks []Task, salts []uint32, y []float32, quantile *Curve)

//go:noescape
func sharesAVX2(out [][8]float32, tasks []Task, x [][8]float32, lost []float64)

//go:noescape
func roughAVX2(taken, open *uint64, steps []Step, salts *Salts, scale, y *Row, lane int, table *[8][16]int16)

//go:noescape
func addTakenAVX2(total *[64]float64, loss []float64, taken *uint64, lane int, table *[256][8]float64)

//go:noescape
func addProductAVX2(t, a, b []float32, x float32)
