package tape

import (
	"strings"
	"testing"
)

// A new column must not take a name from another.
func TestEveryNameLeadsToItsColumn(t *testing.T) {
	for r := range numRoles {
		for name := range strings.FieldsSeq(tapeColumns[r].names) {
			if got, rank, ok := playedRole(name); !ok || got != r || (rank == 0) != (name == r.String()) {
				t.Errorf("%q is read as %v with the rank %d, %v; want %v", name, got, rank, ok, r)
			}
		}
	}
}
