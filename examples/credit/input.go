package main

import (
	"bytes"
	_ "embed"
	"errors"
	"flag"
	"io"
	"math"
	"strconv"

	"github.com/tailrisk-go/tailrisk/credit"
)

var (
	//go:embed sectors/portfolio.csv
	builtinPortfolio []byte
	//go:embed sectors/factors.csv
	builtinFactors []byte
)

// input holds the flags that say what to read, and how.
type input struct {
	factors string
	dof     float64
}

func (in *input) register(fs *flag.FlagSet) {
	fs.Func("factors", "CSV `file` with the correlation matrix of the factors", func(v string) error {
		if in.factors = v; v == "" {
			return errors.New("want a file name")
		}
		return nil
	})
	fs.Func("dof", "use a Student t copula with this `number` of degrees of freedom (default Gaussian)", func(v string) (err error) {
		if in.dof, err = strconv.ParseFloat(v, 64); err != nil || !(0 < in.dof && in.dof <= math.MaxFloat64) {
			return errors.New("want a finite number above 0, such as 5: for the Gaussian copula leave the flag out")
		}
		return nil
	})
}

// read returns the portfolio at path, or the built-in one if path is empty.
func (in *input) read(path string, stdout io.Writer) (p *credit.Portfolio, err error) {
	if path != "" {
		p, err = credit.ReadFiles(path, in.factors)
	} else {
		var factors *credit.Factors
		if factors, err = credit.ReadFactors(bytes.NewReader(builtinFactors), credit.ReadSettings{Name: "built-in factors"}); err != nil {
			return nil, err
		}
		p, err = credit.Read(bytes.NewReader(builtinPortfolio), credit.ReadSettings{Name: "built-in example", Factors: factors})
	}
	if err != nil {
		return nil, err
	}
	p.DoF = in.dof
	return p, nil
}
