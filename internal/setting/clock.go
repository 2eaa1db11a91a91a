package setting

import "time"

// A Clock estimates the time that a run has left. The zero value is ready.
type Clock struct{ marks []mark }

type mark struct {
	at   time.Time
	done int
}

// Left notes that so many calls are done at now, and returns the time for the rest, or
// 0 if it cannot tell. It goes by the latest quarter of the calls, since earlier ones may
// have come from a journal.
func (c *Clock) Left(now time.Time, done, total int) time.Duration {
	for len(c.marks) > 1 && 4*(done-c.marks[1].done) >= done {
		c.marks = c.marks[1:]
	}
	c.marks = append(c.marks, mark{now, done})
	first := c.marks[0]
	if done <= first.done || total <= done {
		return 0
	}
	return time.Duration(min(float64(now.Sub(first.at))*float64(total-done)/float64(done-first.done), 1<<62))
}
