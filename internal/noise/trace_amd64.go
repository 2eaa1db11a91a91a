//go:build !purego

package noise

// trace returns a hash of so many return addresses on the stack, from its caller's on. It follows
// the frame pointers, which is some twenty times quicker than runtime.Callers.
func trace(frames int) uint64
