package main

import "math/big"

// A number has 192 bits, so that the tables round alike on every machine.
type number = *big.Float

const precision = 192

func fresh() number                  { return new(big.Float).SetPrec(precision) }
func of[T int | float64](x T) number { return fresh().SetFloat64(float64(x)) }
func add(a, b number) number         { return fresh().Add(a, b) }
func sub(a, b number) number         { return fresh().Sub(a, b) }
func mul(a, b number) number         { return fresh().Mul(a, b) }
func div(a, b number) number         { return fresh().Quo(a, b) }
func sqrt(a number) number           { return fresh().Sqrt(a) }

func round(a number) float64 {
	x, _ := a.Float64()
	return x
}

// series sums terms, from the first, of which term k is ratio(k) times the one before.
func series(first number, ratio func(k int) number) number {
	sum, term := first, first
	for k := 1; term.Sign() != 0 && term.MantExp(nil) > sum.MantExp(nil)-precision; k++ {
		term = mul(term, ratio(k))
		sum = add(sum, term)
	}
	return sum
}

// logRatio returns log(a/b) as 2 atanh((a-b)/(a+b)).
func logRatio(a, b number) number {
	t := div(sub(a, b), add(a, b))
	tt := mul(t, t)
	return series(add(t, t), func(k int) number { return div(mul(tt, of(2*k-1)), of(2*k+1)) })
}

var sqrt2Pi = func() number {
	twoPi := series(of(4), func(k int) number { return div(of(k), of(2*k+1)) })
	return sqrt(twoPi)
}()

// density returns φ(x).
func density(x number) number {
	h := div(mul(x, x), of(2))
	return div(of(1), series(sqrt2Pi, func(k int) number { return div(h, of(k)) }))
}

// cdf returns Φ(x).
func cdf(x number) number {
	xx := mul(x, x)
	return add(of(0.5), series(mul(x, density(x)), func(k int) number { return div(xx, of(2*k+1)) }))
}
