package fingerprint_test

import (
	"fmt"
	"testing"

	"github.com/tailrisk-go/tailrisk/splitting/internal/fingerprint"
)

func ExampleReader_Hash() {
	type state struct {
		failed []int
		hours  float64
	}
	var r fingerprint.Reader[state]
	early, late := state{[]int{1, 0}, 2.5}, state{[]int{1, 0}, 80}
	clock := []uint64{r.Leaves(early)[2].Path}
	fmt.Println(r.Hash(early, nil) == r.Hash(late, nil), r.Hash(early, clock) == r.Hash(late, clock))
	// Output: false true
}

func TestHashesAreEqualJustWhenContentsAre(t *testing.T) {
	type ring struct {
		next *ring
		up   bool
	}
	values := func() []any {
		cycle := &ring{up: true}
		cycle.next = cycle
		return []any{
			[2]int{1, 2}, [2]int{2, 1}, []int{1, 2, 0}, []uint8{1, 3}, [][]int{{1}, {2}}, [][]int{{1, 2}, {}},
			"ab", "ba", 0.5, 0.25, 1i, cycle, &ring{}, &ring{next: &ring{}},
			map[string]int{"a": 1, "b": 2}, map[string]int{"a": 2, "b": 1}, map[int]struct{}{1: {}}, map[int]struct{}{2: {}},
		}
	}
	var r fingerprint.Reader[any]
	for i, a := range values() {
		for j, b := range values() {
			if equal := r.Hash(a, nil) == r.Hash(b, nil); equal != (i == j) {
				t.Errorf("the hashes of %v and %v are equal: %v", a, b, equal)
			}
		}
	}
}
