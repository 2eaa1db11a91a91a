package branch

import "math/rand/v2"

// findShared finds the memory that states share, as what two paths on the same draws both refer to.
// It returns its steps.
func (t *Task[S]) findShared(start point[S]) (steps int, err error) {
	t.shared = nil
	// Without Copy, a short slice is more likely a part of the state, and is watched for writes.
	short := 0
	if t.Copy == nil {
		short = 64
	}
	const length = 8
	paths := [2]point[S]{start, start}
	for i := range uint64(min(length, max(t.Steps/200, 1))) {
		for k, from := range paths {
			from, err = t.fork(from)
			if err != nil {
				return steps, err
			}
			steps++
			paths[k], err = t.tryStep(from.state, rand.New(rand.NewPCG(t.Streams.Seed, i)))
			if err != nil {
				return steps, err
			}
		}
		t.shared.Add(paths[0].state, paths[1].state, short)
		for k, at := range paths {
			if at.score > t.Threshold || t.Stop(at.state) {
				paths[k] = start
			}
		}
	}
	return steps, nil
}
