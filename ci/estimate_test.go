package ci_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

var inf, nan = math.Inf(1), math.NaN()

// must returns the result of a call that is not under test for its error.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "ci: ") || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want one that says %q", err, want)
	}
}

// wantStudent checks an interval against a critical value from a table.
func wantStudent(t *testing.T, e ci.Estimate, value, stdErr, critical float64) {
	t.Helper()
	for _, miss := range []float64{e.Value - value, e.StdErr - stdErr, e.Lo - (value - critical*stdErr), e.Hi - (value + critical*stdErr)} {
		if !(math.Abs(miss) < 1e-5*stdErr) {
			t.Fatalf("got %#v, want %v ± %v × %v", e, value, critical, stdErr)
		}
	}
}

func add(tally *trial.Tally, e ci.Estimate) {
	tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
}

func TestStringAndJSON(t *testing.T) {
	for _, c := range []struct {
		e          ci.Estimate
		text, json string
	}{
		{ci.Estimate{Value: 9.7722, StdErr: 0.06, Lo: 9.6549, Hi: 9.8911, Confidence: 0.95}, "9.77 [9.65, 9.90]",
			`{"value":9.7722,"stderr":0.06,"lo":9.6549,"hi":9.8911,"confidence":0.95}`},
		{ci.Estimate{Value: 7, Lo: 7, Hi: 7, Confidence: 0.9}, "7 [7, 7]",
			`{"value":7,"stderr":0,"lo":7,"hi":7,"confidence":0.9}`},
		{ci.Estimate{Value: 40, StdErr: inf, Lo: -inf, Hi: inf, Confidence: 0.95, Warnings: []ci.Warning{{Code: ci.FewTailPoints, Message: "raise N"}}},
			"40 [-Inf, +Inf] (warning: few_tail_points)",
			`{"value":40,"stderr":null,"lo":null,"hi":null,"confidence":0.95,"warnings":[{"code":"few_tail_points","message":"raise N"}]}`},
	} {
		if got := c.e.String(); got != c.text {
			t.Errorf("String = %q, want %q", got, c.text)
		}
		if got := string(must(json.Marshal(c.e))); got != c.json {
			t.Errorf("JSON = %s, want %s", got, c.json)
		}
		var back ci.Estimate
		if err := json.Unmarshal([]byte(c.json), &back); err != nil || !reflect.DeepEqual(back, c.e) {
			t.Errorf("read back %#v, %v, want %#v", back, err, c.e)
		}
	}
}

func TestBadJSON(t *testing.T) {
	e := ci.Estimate{Value: 3}
	wantError(t, json.Unmarshal([]byte(`{"lo":1}`), &e), "no value")
	if err := json.Unmarshal([]byte(`{"value":"1"}`), &e); err == nil {
		t.Error("text was read as a value")
	}
	if err := json.Unmarshal([]byte(`null`), &e); err != nil || e.Value != 3 {
		t.Errorf("null gave %v, %v, want no change", e, err)
	}
	if data, err := json.Marshal(ci.Estimate{Value: nan}); err == nil {
		t.Errorf("NaN was written as %s", data)
	}
}

func TestRelErr(t *testing.T) {
	for want, e := range map[float64]ci.Estimate{0.25: {Value: -8, Lo: -9, Hi: -5}, 0: {}, inf: {Lo: -1, Hi: 1}} {
		if got := e.RelErr(); got != want {
			t.Errorf("RelErr of %v = %v, want %v", e, got, want)
		}
	}
}

func TestMean(t *testing.T) {
	for _, s := range []float64{1, 1e-200, 1e200} {
		wantStudent(t, must(ci.Mean([]float64{s, 2 * s, 3 * s, 4 * s, 5 * s}, 0)), 3*s, math.Sqrt(0.5)*s, 2.776445)
	}
	wantStudent(t, must(ci.Mean([]float64{1e9 + 1, 1e9 + 3}, 0.9)), 1e9+2, 1, 6.313752)

	for want, values := range map[string][]float64{"1 values": {1}, "values[1] is NaN": {1, nan}, "values[0] is +Inf": {inf, 1}} {
		_, err := ci.Mean(values, 0)
		wantError(t, err, want)
	}
	_, err := ci.Mean([]float64{1, 2}, 95)
	wantError(t, err, "Confidence is 95")
}

func TestMeanIntervalHolds(t *testing.T) {
	r, tally := rand.New(rand.NewPCG(1, 1)), &trial.Tally{Name: "mean of three normals"}
	for range 3000 {
		add(tally, must(ci.Mean([]float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}, 0)))
	}
	if err := trial.Hold(tally); err != nil {
		t.Error(err)
	}
}
