package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	// The programs' imports, so that a change to them voids a cached pass.
	_ "github.com/tailrisk-go/tailrisk/condmc"
	_ "github.com/tailrisk-go/tailrisk/credit"
)

// programAndOutput matches a block of Go and the block of text that follows it.
var programAndOutput = regexp.MustCompile("(?s)```go\n(package main\n.*?)```\\s*```text\n(.*?)```")

func TestProgramsPrintWhatThePagesSay(t *testing.T) {
	if testing.Short() {
		t.Skip("builds programs")
	}
	for _, page := range []string{"README.md", "docs/bank.md", "docs/insurer.md", "docs/desk.md", "docs/engineer.md"} {
		t.Run(page, func(t *testing.T) { checkProgram(t, page) })
	}
}

func checkProgram(t *testing.T, page string) {
	blocks := programAndOutput.FindStringSubmatch(read(t, page))
	if blocks == nil {
		t.Fatal("the page has no program followed by its output")
	}
	file := filepath.Join(t.TempDir(), "main.go")
	if err := os.WriteFile(file, []byte(blocks[1]), 0o600); err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", "run", file)
	// Under an emulator the go command is the host's, and must build for the host.
	cmd.Dir, cmd.Env, cmd.Stderr = root, append(os.Environ(), "GOOS=", "GOARCH="), &stderr
	got, err := cmd.Output()
	if err != nil {
		t.Fatalf("go run: %v\n%s", err, &stderr)
	}
	if want := blocks[2]; string(got) != want {
		t.Errorf("the program prints\n%sbut the page has\n%s", got, want)
	}
}

func TestReadmeListsEveryPage(t *testing.T) {
	readme := read(t, "README.md")
	for _, page := range pages(t) {
		if page != "README.md" && !strings.Contains(readme, "]("+page+")") {
			t.Errorf("README.md has no link to %s", page)
		}
	}
}
