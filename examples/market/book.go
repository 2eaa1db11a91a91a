package main

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

const (
	horizon = 10.0 / 250 // years
	rate    = 0.03
)

// The underlyings. All figures are made up.
const (
	index = iota
	bank
	oil
	euro
)

var (
	spot        = []float64{index: 5000, bank: 40, oil: 80, euro: 1.10}
	volatility  = []float64{index: 0.18, bank: 0.30, oil: 0.35, euro: 0.08}
	correlation = [][]float64{
		index: {1, 0.7, 0.3, 0.2},
		bank:  {0.7, 1, 0.25, 0.2},
		oil:   {0.3, 0.25, 1, 0.15},
		euro:  {0.2, 0.2, 0.15, 1},
	}
)

// The desks.
const (
	equity = iota
	commodities
	currencies
)

var desks = []string{equity: "equity", commodities: "commodities", currencies: "currencies"}

const call, put = 1, -1

// A position is a holding of a European option.
type position struct {
	desk, underlying int
	kind             float64 // call or put
	strike, expiry   float64
	quantity         float64 // negative if sold
}

var book = []position{
	{equity, index, put, 4800, 0.25, -4000},
	{equity, index, put, 4400, 0.25, 2000},
	{equity, bank, call, 42, 0.5, 200_000},
	{commodities, oil, put, 75, 0.25, -100_000},
	{commodities, oil, call, 90, 0.25, -40_000},
	{currencies, euro, put, 1.08, 0.5, 15_000_000},
}

// value returns the Black-Scholes value of the position after some years, when
// the underlying stands at s.
func (p position) value(s, after float64) float64 {
	left := p.expiry - after
	sd := volatility[p.underlying] * math.Sqrt(left)
	strike := p.strike * math.Exp(-rate*left)
	d := math.Log(s/strike)/sd + sd/2
	cdf := distuv.UnitNormal.CDF
	return p.quantity * p.kind * (s*cdf(p.kind*d) - strike*cdf(p.kind*(d-sd)))
}

// newModel returns the loss of each desk over the horizon, in thousands. Each
// log return is normal, and a t copula makes the large ones come together.
func newModel() (sampling.Model, error) {
	var returns []marginal.Law
	for _, v := range volatility {
		returns = append(returns, marginal.Normal{Sigma: v * math.Sqrt(horizon)})
	}
	var today []float64
	for _, p := range book {
		today = append(today, p.value(spot[p.underlying], 0))
	}
	return sampling.Joint{
		Marginals: returns,
		Copula:    copula.StudentT{Nu: 4, Corr: correlation},
		Parts:     desks,
		PartLosses: func(loss, x []float64) {
			for i, p := range book {
				s := spot[p.underlying] * math.Exp(x[p.underlying])
				loss[p.desk] += (today[i] - p.value(s, horizon)) / 1000
			}
		},
	}.Model()
}
