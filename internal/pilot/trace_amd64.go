//go:build !purego

package pilot

// trace returns a hash of the latest return addresses on the stack. It follows the frame
// pointers, which is some twenty times quicker than runtime.Callers.
func trace() uint64
