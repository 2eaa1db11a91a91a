package tune

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// JustTuned is the witness of a proposal that goes from tuning straight to its run.
const JustTuned = "just tuned"

// Witness returns a hash of where a model draws its noise, and of its losses at fixed points, one
// for each hundred calls of a run of n. Most are far out, where two models that agree in the body may differ.
func Witness(ctx context.Context, model models.Spec, n int) (string, error) {
	const least, most = 12, 480
	found, err := (&pilot.Pilot{Spec: model}).Survey(ctx, noise.Survey{Limit: SafeInput, Probes: min(max(n/100, least), most)})
	// Another kind of CPU may round the last digits another way.
	sum := sha256.Sum256(fmt.Appendf(nil, "%v %.6g", found.Sites, found.Losses))
	return fmt.Sprintf("%x", sum[:16]), err
}
