package book

import (
	"encoding/binary"
	"math"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// keys give each row the bits that fix its noise. They come from its names, and
// from its content only if it has none, so other rows have no effect on them.
type keys struct {
	repeats       map[uint64]uint64
	joinDefaulted bool // an obligor's rows in default are one name too
}

// of returns the key of the return of e, and that of its LGD.
func (k *keys) of(e *portfolio.Exposure) (name, facility uint64) {
	if e.ID != "" {
		facility = hash('i', e.ID)
	} else {
		facility = hash(hash('s', e.Sector), e.Obligor)
		for _, x := range append([]float64{e.EAD, e.PD, e.LGD, e.Rho, e.LGDStdDev, e.LGDRho}, e.Loadings...) {
			facility = kernel.Mix(facility ^ math.Float64bits(x))
		}
		if k.repeats == nil {
			k.repeats = map[uint64]uint64{}
		}
		k.repeats[facility]++
		facility = derive(facility, k.repeats[facility])
	}
	if e.Obligor != "" && e.PD < 1 {
		return hash('o', e.Obligor), facility
	}
	if e.Obligor != "" && k.joinDefaulted {
		return hash('d', e.Obligor), facility
	}
	return kernel.Mix(^facility), facility
}

func hash(start uint64, s string) uint64 {
	h := kernel.Mix(start ^ uint64(len(s))<<8)
	for ; len(s) > 0; s = s[min(8, len(s)):] {
		var word [8]byte
		copy(word[:], s)
		h = kernel.Mix(h^binary.LittleEndian.Uint64(word[:])) + golden
	}
	return h
}

const golden = 0x9e3779b97f4a7c15

// derive returns the nth of the keys that descend from one.
func derive(key, n uint64) uint64 { return kernel.Mix(key + n*golden) }
