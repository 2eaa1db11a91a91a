package portfolio

// A Unit is what a file says its amounts are in. Each field is zero if it is silent on that.
type Unit struct {
	Name     string // as the file has it
	Currency string
	Scale    float64 // 1000 for thousands
}

// Differs reports whether the two are known not to be the same.
func (u Unit) Differs(v Unit) bool {
	return u.Currency != v.Currency && u.Currency != "" && v.Currency != "" || u.Scale != v.Scale && u.Scale != 0 && v.Scale != 0
}
