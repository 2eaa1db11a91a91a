package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/tailrisk-go/tailrisk/sampling"
)

const (
	firstDraw = 300 * time.Millisecond // a shorter run shows no bar
	redraw    = 100 * time.Millisecond
)

// A bar shows a run's progress on one line of a terminal.
type bar struct {
	w       io.Writer
	columns func() int
	elapsed func() time.Duration
	next    time.Duration // when to draw again
	drawn   bool
}

// newBar returns a bar on w, which is silent unless w is a terminal.
func newBar(w io.Writer) *bar {
	start := time.Now()
	b := &bar{
		w:       io.Discard,
		columns: func() int { return 80 },
		elapsed: func() time.Duration { return time.Since(start) },
		next:    firstDraw,
	}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		b.w = w
		b.columns = func() int {
			if n, _, err := term.GetSize(int(f.Fd())); err == nil && n > 0 {
				return n
			}
			return 80
		}
	}
	return b
}

func (b *bar) update(p sampling.Progress) {
	t := b.elapsed()
	if t < b.next || p.Done <= 0 {
		return
	}
	b.next, b.drawn = t+redraw, true

	const cells = 24
	share := float64(p.Done) / float64(max(p.Total, p.Done))
	line := fmt.Sprintf("[%-*s] %3d%%  %d scenarios", cells, strings.Repeat("=", int(cells*share)), int(100*share), p.Done)
	if p.RelErr > 0 {
		line += fmt.Sprintf("  +/-%.2g%%", 100*p.RelErr)
	}
	if left := t.Seconds() * (1/share - 1); left < 1e9 { // a Duration overflows at 9e9 s
		line += fmt.Sprintf("  %v left", time.Duration(left+1)*time.Second)
	}
	b.draw(line)
}

// draw overwrites the line and returns to its start. It stops short of the
// last column, since a line that has wrapped cannot be taken back.
func (b *bar) draw(line string) {
	width := b.columns() - 1
	fmt.Fprintf(b.w, "\r%-*.*s\r", width, width, line)
}

func (b *bar) erase() {
	if b.drawn {
		b.draw("")
	}
}

func (b *bar) printTime() {
	fmt.Fprintf(b.w, "\nTook %v.\n", b.elapsed().Round(time.Millisecond))
}
