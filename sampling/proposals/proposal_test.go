package proposals

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
)

func everyField() *Proposal {
	doubt := func() []ci.Warning { return []ci.Warning{{Code: ci.Unsettled, Message: "a doubt"}} }
	return &Proposal{
		Components: []Component{{
			Weight: 1.0 / 3, Mean: []float64{1, 0}, Scale: 1, Axes: [][]float64{{1, 0}}, AxisScales: []float64{0.5}, Limit: 8,
			Tilts: []Tilt{{Inputs: []int{1}, Cuts: []float64{2}, Shares: []float64{1, 3}}},
		}},
		Defensive: 0.1, Direction: []float64{0, 1}, Independent: true, Noise: []Site{{Name: "Float64 f:1", Draws: 2, Bits: 20}},
		Ladders: []Ladder{{
			Output: 1, Share: 0.5, Floor: 1, Variance: 900, Edges: []float64{0, 2}, Singly: true,
			Rungs: []Rung{{Scale: 2, Loss: 4, Effort: 1, Mass: 0.2}, {Scale: 1, Loss: 4, Effort: 2, Shake: 0.5, Redraw: 0.1, Mass: 0.05}},
		}},
		Levels: []float64{0.99}, Targets: []float64{4}, Warnings: doubt(), Centres: [][]float64{{1, 2}},
		Further: []Aim{{[]float64{5}, doubt()}}, Fingerprint: "abc", Method: "mixture", screened: true,
	}
}

func TestJSONKeepsEveryFieldAndSeesEdits(t *testing.T) {
	data, err := json.Marshal(everyField())
	if err != nil {
		t.Fatal(err)
	}
	var got Proposal
	if err := json.Unmarshal(data, &got); err != nil || !reflect.DeepEqual(&got, everyField()) {
		t.Errorf("read back %#v, with the error %v", got, err)
	}
	for _, c := range []struct{ old, new, want string }{
		{`"defensive":0.1`, `"defensive":0.2`, "checksum"},
		{`"version":3`, `"version":99`, "upgrade"},
		{"tailrisk-proposal", "other", "the format is"},
	} {
		err := json.Unmarshal(bytes.Replace(data, []byte(c.old), []byte(c.new), 1), &got)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s the error is %v, want one with %q", c.new, err, c.want)
		}
	}
}

// zero clears every value that v reaches through slices.
func zero(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			zero(v.Field(i))
		}
	case reflect.Slice:
		for i := range v.Len() {
			zero(v.Index(i))
		}
	default:
		if v.CanSet() {
			v.SetZero()
		}
	}
}

func TestCloneSharesNothing(t *testing.T) {
	p := everyField()
	c := p.Clone()
	zero(reflect.ValueOf(p).Elem())
	if !reflect.DeepEqual(c, everyField()) {
		t.Errorf("the clone has changed to %#v", *c)
	}
}
