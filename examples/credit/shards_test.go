package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o777); err != nil {
		t.Fatal(err)
	}
	return path
}

const ratedBook = "id,ead,rating,lgd\na,100,A,0.5\nb,70,B,0.4\nc,50,B,0.4\n"

// The recipes run as the manual has them, but for fewer scenarios.
func TestClusterRecipes(t *testing.T) {
	if testing.Short() {
		t.Skip("66 processes")
	}
	process(t) // which skips where a binary cannot start itself
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no shell")
	}
	page, err := os.ReadFile("../../docs/many-machines.md")
	if err != nil {
		t.Fatal(err)
	}
	recipe := func(pattern string) string {
		found := regexp.MustCompile(pattern).FindString(string(page))
		if found == "" {
			t.Fatalf("the manual has no %s", pattern)
		}
		return strings.Replace(found, "-n 1e8", "-n 5e3", 1)
	}
	self, _ := filepath.Abs(os.Args[0])
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "book.csv"), "ead,pd,lgd\n100,0.01,0.5\n70,0.02,0.4\n")
	writeFile(t, filepath.Join(dir, "credit-risk"), "#!/bin/sh\nBE_CREDIT=1 exec '"+self+`' "$@"`)
	shell := func(script string, env ...string) string {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", script)
		cmd.Dir, cmd.Env = dir, append(append(os.Environ(), env...), "PATH="+dir+":"+os.Getenv("PATH"))
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s with %v: %v: %s", script, env, err, out)
		}
		return string(out)
	}
	for i := 0; i < 64; i += 2 { // the two recipes take turns
		shell(recipe(`\./credit-risk -n .*`), fmt.Sprint("SLURM_ARRAY_TASK_ID=", i+1))
		shell(recipe("i=`expr .*"), fmt.Sprint("JOB_COMPLETION_INDEX=", i+1))
	}
	if got, want := shell(recipe(`\./credit-risk -merge .*`)), shell("./credit-risk -n 5e3 -blocks 64 book.csv"); got != want {
		t.Errorf("merged\n%s\nwant\n%s", got, want)
	}
}

func TestThinShardsSucceedAndMerge(t *testing.T) {
	for _, k := range []int{24, 200} {
		dir := t.TempDir()
		args := []string{"-n", "300", "-method", "crude", "-level", "0.9", "-by", "id", "-json", "-csv", filepath.Join(dir, "parts.csv"), small}
		var files []string
		for i := 1; i <= k; i++ {
			files = append(files, filepath.Join(dir, fmt.Sprint(i)))
			succeed(t, append(args, "-shard", fmt.Sprint(i, "/", k), "-save", files[i-1])...)
		}
		if k > 32 {
			args = append(args, "-blocks", fmt.Sprint(k))
		}
		if got, want := succeed(t, "-json", "-merge", strings.Join(files, ",")), succeed(t, args...); got != want {
			t.Errorf("%d shards merged\n%s\nwant\n%s", k, got, want)
		}
	}
}

func TestRefusalNamesTheDifference(t *testing.T) {
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	book, scale := writeFile(t, at("book.csv"), ratedBook), writeFile(t, at("scale.csv"), "rating,pd\nA,0.01\nB,0.02\n")
	shard := func(share, file, args string) []string {
		return strings.Fields("-n 4000 -shard " + share + " -save " + file + " " + args)
	}
	same := "-ratings " + scale + " " + book
	succeed(t, shard("1/2", at("first"), same)...)
	for i, c := range []struct{ want, args string }{
		{"", "-ratings " + dir + "/./scale.csv " + writeFile(t, at("copy.csv"), ratedBook)},
		{"portfolio file's content", "-ratings " + scale + " " + writeFile(t, at("other.csv"), ratedBook+"d,1,A,0.5\n")},
		{"ratings file's content", "-ratings " + writeFile(t, at("scale2.csv"), "rating,pd\nA,0.01\nB,0.03\n") + " " + book},
		{"-dof", same + " -dof 5"}, {"-lgd-sd", same + " -lgd-sd 0.1"}, {"-set", same + " -set lgd=0.3"}, {"-where", same + " -where rating=B"},
		{"-method", same + " -method crude"}, {"levels", same + " -level 0.99"}, {"it has -blocks", same + " -blocks 64"},
	} {
		second := at(fmt.Sprint("second", i))
		succeed(t, shard("2/2", second, c.args)...)
		for _, args := range [][]string{{"-merge", at("first") + "," + second}, shard("1/2", at("first"), c.args)} {
			if status, _, stderr := call(t.Context(), args...); (status == 0) != (c.want == "") || !strings.Contains(stderr, c.want) {
				t.Errorf("%q: status %d, %q, want %s", args, status, stderr, cmp.Or(c.want, "success"))
			}
		}
	}
	if r := reportFrom(t, "-merge", at("first"), "-ratings", scale); len(r.Inputs) != 2 || r.Inputs[1].Role != "ratings" {
		t.Errorf("the inputs are %v, want the ratings among them", r.Inputs)
	}
}
