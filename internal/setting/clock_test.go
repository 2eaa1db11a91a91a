package setting

import (
	"testing"
	"time"
)

func TestClockForgetsCallsThatTookNoTime(t *testing.T) {
	var c Clock
	now, left := time.Unix(0, 0), time.Duration(0)
	for done := 10; done <= 200; done += 10 {
		if done > 100 {
			now = now.Add(10 * time.Minute)
		}
		left = c.Left(now, done, 300)
	}
	if left != 100*time.Minute {
		t.Errorf("%v are left for 100 calls of a minute", left)
	}
}
