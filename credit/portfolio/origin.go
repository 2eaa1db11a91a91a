package portfolio

import "github.com/tailrisk-go/tailrisk/ci"

// A File identifies an input for audit. It is zero for one built in code.
type File struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // of the bytes read, in hexadecimal
}

// A Provenance is what a reader records beside a table. A report lists it with the portfolio's own.
type Provenance struct {
	File        File
	Assumptions []string     // what the reader chose or mended, as sentences
	Warnings    []ci.Warning // what it accepted but doubts

	asRead fingerprint
}

// An Origin is what a portfolio's file said beyond its rows. What-ifs, deals and comparisons
// use it to change the portfolio as a change of the file would. It is zero for one built in code.
type Origin struct {
	Settings []string          // those of reading that shaped the rows, each as "name: value"
	Roles    map[string]string // what each column was read as, such as "ead", by its header in snake case
	Scale    Ratings           // that gave PDs; its PD is nil if none did
	Unit     Unit              // of the amounts

	BaselRho bool // the correlations come from the PDs
	Numbered bool // the IDs only count the rows

	Commitments map[string]Commitment // by ID; nil unless undrawn amounts are added

	asRead fingerprint
}

// A Commitment is the cells that a row's EAD was made from.
type Commitment struct {
	Drawn, Open, CCF float64
	Limit            bool // Open is the limit, and not the undrawn amount
}

// EAD returns the drawn amount, plus the undrawn times its conversion factor.
func (c Commitment) EAD() float64 {
	if c.Limit {
		return c.Drawn + c.CCF*max(c.Open-c.Drawn, 0)
	}
	return c.Drawn + c.CCF*c.Open
}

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
