package adaptive

import (
	"context"
	"errors"
	"reflect"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func TestUnsettledMixtureIsFollowedByALadder(t *testing.T) {
	model := sampling.Func(2, func(z []float64) float64 { return z[0] })
	run := func(ctx context.Context, s Settings) (*sampling.Sample, error) {
		s.Thresholds = []float64{4}
		j, err := newJob(model, s)
		if err != nil {
			t.Fatal(err)
		}
		sample, _, err := j.drawUntilSettled(ctx, model, &Tuning{Proposal: sampling.Shift([]float64{0.1, 0})})
		return sample, err
	}
	whole, err := run(t.Context(), Settings{})
	if err != nil || !whole.Settled() {
		t.Fatalf("it is not settled after %d calls: %v", whole.N(), err)
	}
	want, _ := whole.TailProb(4)
	if err := trial.Agrees(want.Value, want.StdErr, normal.Tail(4), 0.03*normal.Tail(4)); err != nil {
		t.Error(err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	part, err := run(ctx, Settings{Progress: func(p sampling.Progress) {
		if p.Done > whole.N()-20_000 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || part.Complete() || part.Origin().Proposal.Ladders == nil {
		t.Fatalf("a cancelled run has %d calls: %v", part.N(), err)
	}
	if kept, _ := run(ctx, Settings{Resume: part}); kept != part {
		t.Errorf("cancelled at once, a resumed run has %d of its %d calls", kept.N(), part.N())
	}
	resumed, err := run(t.Context(), Settings{Resume: part})
	if got, _ := resumed.TailProb(4); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("resumed, it gives %v, want %v: %v", got, want, err)
	}
}
