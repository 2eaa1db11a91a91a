package numeric

// Matrix returns rows × cols zeros. Appending to a row never spills into the next.
func Matrix(rows, cols int) [][]float64 {
	m, all := make([][]float64, rows), make([]float64, rows*cols)
	for i := range m {
		m[i] = all[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return m
}

// Copy returns a pointer to a copy of *x, or nil.
func Copy(x *float64) *float64 {
	if x == nil {
		return nil
	}
	c := *x
	return &c
}
