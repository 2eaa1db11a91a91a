// Package journal keeps the calls of a model in a text file, a line each.
//
// The first line names the format, its version and the model. Each later one has a
// call's seed or "-", its inputs, its results, and a CRC-32 of all that, between spaces.
package journal

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
)

const (
	format  = "tailrisk-journal"
	version = 1
)

// A Call is what a model returned.
type Call struct {
	Noisy   bool   // the model drew from its rng
	Seed    uint64 // which had this seed
	Results []float64
}

// A File is an open journal. It is safe for concurrent use.
type File struct {
	inputs, results int

	mu    sync.Mutex
	file  *os.File
	calls map[string][]Call // by their inputs
	count int
}

var errInUse = errors.New("the journal is open in another run: wait for that to end, or give this one a journal of its own")

// Open reads the journal at path, or starts one, for calls of so many inputs and results.
// It must be of the model that about describes. A last line that was cut off is removed.
//
// The file is locked until it is closed or the process ends, if its file system has locks.
func Open(path, about string, inputs, results int) (_ *File, err error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if err := lock(file); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	f := &File{inputs: inputs, results: results, file: file, calls: map[string][]Call{}}
	header := fmt.Sprintf("%s %d inputs=%d results=%d about=%q", format, version, inputs, results, about)
	whole, torn, err := f.read(header)
	if err == nil && torn {
		err = os.Truncate(path, whole)
	}
	if err == nil && whole == 0 {
		_, err = file.WriteString(header + "\n")
		err = errors.Join(err, atomicfile.SyncFolder(path))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return f, nil
}

// read takes in the calls, and returns the length of the whole lines and whether more follows.
func (f *File) read(header string) (whole int64, torn bool, err error) {
	r := bufio.NewReader(f.file)
	for number := 1; ; number++ {
		raw, err := r.ReadString('\n')
		line := strings.TrimRight(strings.TrimPrefix(raw, "\ufeff"), "\r\n")
		switch {
		case err == io.EOF && (number > 1 || strings.HasPrefix(header, line)):
			if raw == "" || number == 1 || f.parse(line) != nil {
				return whole, raw != "", nil
			}
			_, err = f.file.WriteString("\n") // only the end of the line was lost
			return whole, false, err
		case err != nil && err != io.EOF:
			return 0, false, err
		case number == 1 && line != header:
			return 0, false, mismatch(line, header)
		case number > 1 && line != "":
			if err := f.parse(line); err != nil {
				return 0, false, fmt.Errorf("line %d is damaged (%w): remove it, and its call is made again", number, err)
			}
		}
		whole += int64(len(raw))
	}
}

// mismatch says why a file's first line is not the header of this model's journal.
func mismatch(line, header string) error {
	var found int
	if _, err := fmt.Sscanf(line, format+" %d", &found); err != nil {
		return errors.New("the file is not a journal, and is left as it is")
	}
	if found > version {
		return fmt.Errorf("the journal has format version %d, and this library reads up to %d: upgrade it", found, version)
	}
	return fmt.Errorf("the journal is of another model: it starts %.300s, want %.300s", line, header)
}

// parse checks the line of one call, and takes it in.
func (f *File) parse(line string) (err error) {
	fields := strings.Fields(line)
	last := len(fields) - 1
	if last != 1+f.inputs+f.results || fields[last] != checksum(strings.Join(fields[:last], " ")) {
		return errors.New("it does not match its checksum")
	}
	c := Call{Noisy: fields[0] != "-", Results: make([]float64, f.results)}
	if c.Noisy {
		c.Seed, err = strconv.ParseUint(fields[0], 10, 64)
	}
	for i := 0; i < f.results && err == nil; i++ {
		c.Results[i], err = strconv.ParseFloat(fields[1+f.inputs+i], 64)
	}
	if err == nil {
		f.remember(strings.Join(fields[1:1+f.inputs], " "), c)
	}
	return err
}

func checksum(s string) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(s))) }

func joined(values []float64) string {
	fields := make([]string, len(values))
	for i, x := range values {
		fields[i] = strconv.FormatFloat(x, 'g', -1, 64)
	}
	return strings.Join(fields, " ")
}

func (f *File) remember(key string, c Call) {
	f.calls[key], f.count = append(f.calls[key], c), f.count+1
}

// At returns the calls that had the inputs z.
func (f *File) At(z []float64) []Call {
	key := joined(z)
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.calls[key]
}

// Len returns the number of calls.
func (f *File) Len() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.count
}

// Add writes a call, and if asked waits until it is on the disk.
func (f *File) Add(z []float64, c Call, sync bool) error {
	seed, key := "-", joined(z)
	if c.Noisy {
		seed = strconv.FormatUint(c.Seed, 10)
	}
	line := strings.Join(strings.Fields(seed+" "+key+" "+joined(c.Results)), " ")
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err := f.file.WriteString(line + " " + checksum(line) + "\n"); err != nil {
		return err
	}
	f.remember(key, c)
	if sync {
		return f.file.Sync()
	}
	return nil
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }
