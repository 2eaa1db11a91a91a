package lines

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/condmc"
)

func TestFiveMakeABook(t *testing.T) {
	var claims float64
	for _, l := range Five() {
		claims += l.Frequency
	}
	if _, err := (condmc.Book{Lines: Five()}).Model(); err != nil || claims < 2150 || claims > 2250 {
		t.Errorf("got the error %v and %v claims a year, want some 2,200", err, claims)
	}
}
