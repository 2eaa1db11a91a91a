package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// firstDraw is how long a run must take to show a bar.
const firstDraw = 300 * time.Millisecond

// onTerminal returns w if it is a terminal, and otherwise a writer that drops everything.
func onTerminal(w io.Writer) io.Writer {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return w
	}
	return io.Discard
}

// showProgress returns functions that draw a bar on w, from the time given, and erase it.
func showProgress(w io.Writer, from time.Time) (update func(sampling.Progress), erase func()) {
	// The bar counts shares, since the total of a run to a precision changes. A full bar
	// would stop drawing.
	const full = 1000
	bar := progressbar.NewOptions(full, progressbar.OptionSetWriter(w), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionFullWidth(), progressbar.OptionShowDescriptionAtLineEnd())
	bar.StartWithoutRender()
	update = func(p sampling.Progress) {
		if p.Done <= 0 || time.Now().Before(from) {
			return
		}
		description := fmt.Sprintf("%d scenarios", p.Done)
		if p.RelErr > 0 {
			description += fmt.Sprintf(" +/-%.2g%%", 100*p.RelErr)
		}
		bar.Set(int((full - 1) * float64(p.Done) / float64(max(p.Total, p.Done))))
		bar.Describe(description)
	}
	return update, func() { bar.Clear() }
}
