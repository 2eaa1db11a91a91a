//go:build !amd64 || purego

package pilot

import (
	"math/bits"
	"runtime"
)

// trace returns a hash of the latest return addresses on the stack.
func trace() (hash uint64) {
	var calls stack
	runtime.Callers(3, calls[:])
	for _, pc := range calls {
		hash = bits.RotateLeft64((hash^uint64(pc))*0x9e3779b97f4a7c15, 29)
	}
	return hash
}
