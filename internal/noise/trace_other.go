//go:build !amd64 || purego

package noise

import (
	"math/bits"
	"runtime"
)

// trace returns a hash of so many return addresses on the stack, from its caller's on.
func trace(frames int) (hash uint64) {
	var calls [mostFrames]uintptr
	for _, pc := range calls[:runtime.Callers(2, calls[:min(frames, mostFrames)])] {
		hash = bits.RotateLeft64((hash^uint64(pc))*0x9e3779b97f4a7c15, 29)
	}
	return hash
}
