package record

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

func TestKeysAreAsStored(t *testing.T) {
	const want = "AddOnMeaning Assumptions BaselCapital Breakdowns Bridge By Changes Date Defaulted DoF Exposure Factors Given Greatest " +
		"Inputs LargePool Loans Loss Obligors Parts Persistence Title Unit UntiedLoss Valuation Warnings Years"
	data, err := json.Marshal(Record{})
	var fields map[string]json.RawMessage
	if err := errors.Join(err, json.Unmarshal(data, &fields)); err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(slices.Sorted(maps.Keys(fields)), " "); got != want {
		t.Errorf("the keys are %s", got)
	}
}

func TestDamagedRecordsDoNotFit(t *testing.T) {
	for name, damage := range map[string]func(*Record){
		"no factors": func(r *Record) { r.Factors = nil },
		"names":      func(r *Record) { r.Factors.Names = []string{"a"} },
		"means":      func(r *Record) { r.Factors.Mean = []float64{1} },
		"large pool": func(r *Record) { r.LargePool = nil },
		"bridge":     func(r *Record) { r.Bridge = []Stage{{EC: make([]ci.Estimate, 1)}} },
		"base":       func(r *Record) { r.Base = &Base{Levels: make([]report.Measures, 1)} },
		"step":       func(r *Record) { r.Changes = []Change{{Steps: []Change{{Paired: make([]Price, 3)}}}} },
	} {
		r := &Record{Factors: new(FactorMap), Basel: Basel{LargePool: []float64{1, 2}}}
		if !r.Fits(2) {
			t.Fatal("a whole record does not fit")
		}
		damage(r)
		if r.Fits(2) {
			t.Errorf("%s: the record still fits", name)
		}
	}
}

func TestShardsCompleteEachOther(t *testing.T) {
	price := func(x float64) []Price { return []Price{{ES: ci.Estimate{Value: x}}} }
	f := Further{Base: new(Base), Changes: []Change{{Output: "1"}, {Paired: price(1)}, {Steps: []Change{{}}}}}
	f.Adopt(Further{Base: &Base{Levels: make([]report.Measures, 1)}, Changes: []Change{{}, {Paired: price(9)}, {Paired: price(2), Exposure: 5}}})
	if !f.Pending() || f.Base.Pending() || f.Changes[1].Paired[0].ES.Value != 1 || f.Changes[2].Exposure != 5 {
		t.Errorf("with a step to come: %+v", f)
	}
	f.Adopt(Further{Changes: []Change{{}, {}, {Steps: []Change{{Paired: price(2)}}}}})
	if f.Pending() {
		t.Errorf("with all: %+v", f)
	}
}
