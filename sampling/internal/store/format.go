package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A stored sample is the magic, the version, the contents as code lays them
// out, and the SHA-256 of all that.
const (
	sampleMagic   = "tailrisk-sample\n"
	sampleVersion = 5
)

// maxStored is beyond any sample that a run or a table can give.
const maxStored int64 = 16 << 30

// ReadFile returns the content of a file or, if it does not start as a stored
// sample does, only that start.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var data bytes.Buffer
	if _, err := data.ReadFrom(io.LimitReader(f, int64(len(sampleMagic)))); err != nil || data.String() != sampleMagic {
		return data.Bytes(), err
	}
	tooLarge := fmt.Errorf("%s is over the limit of %d GiB for a stored sample", path, maxStored>>30)
	if info, err := f.Stat(); err == nil && info.Size() > maxStored {
		return nil, tooLarge
	} else if err == nil {
		data.Grow(int(min(info.Size(), math.MaxInt32-bytes.MinRead)) + bytes.MinRead)
	}
	if n, err := data.ReadFrom(io.LimitReader(f, maxStored)); err != nil || n < maxStored {
		return data.Bytes(), err
	}
	return nil, tooLarge
}

// Encode returns the record in the latest version of the format.
func (c Record) Encode() []byte {
	e, version := &encoder{[]byte(sampleMagic)}, uint64(sampleVersion)
	e.word(&version)
	c.code(e, version)
	sum := sha256.Sum256(e.data)
	return append(e.data, sum[:]...)
}

// Decode reads a record in any version of the format.
func Decode(data []byte) (c Record, err error) {
	if !bytes.HasPrefix(data, []byte(sampleMagic)) && !bytes.HasPrefix([]byte(sampleMagic), data) {
		return c, errors.New("it is not a stored sample")
	}
	body := max(len(data)-sha256.Size, 0)
	if sum := sha256.Sum256(data[:body]); body <= len(sampleMagic) || !bytes.Equal(sum[:], data[body:]) {
		return c, errors.New("the sample does not match its checksum: it is cut short or damaged")
	}
	d := &decoder{data: data[len(sampleMagic):body]}
	var version uint64
	d.word(&version)
	if version < 1 || version > sampleVersion {
		return c, fmt.Errorf("the sample has format version %d, and this library reads up to %d: upgrade it", version, sampleVersion)
	}
	c.code(d, version)
	if d.err == nil && len(c.Proposal) > 0 {
		var aims struct{ Targets []float64 }
		d.err = json.Unmarshal(c.Proposal, &aims)
		c.Targets = aims.Targets
	}
	c.OneStream = c.OneStream || version == 1
	if d.err == nil && (len(d.data) > 0 || !c.sound()) {
		d.err = errors.New("its parts do not fit together")
	}
	if d.err != nil {
		return c, fmt.Errorf("the sample is malformed: %w", d.err)
	}
	for _, b := range c.Blocks {
		b.Share()
	}
	return c, nil
}

// code is the format, in each of its versions.
func (c *Record) code(k codec, version uint64) {
	codeString(k, &c.About)
	codeList(k, &c.Parts, 1, func(name *string) { codeString(k, name) })
	codeOptional(k, &c.KnownMean, k.float)
	codeOptional(k, &c.Greatest, k.float)
	k.bytes(&c.Probe)
	k.word(&c.Seed)
	k.word(&c.Source)
	k.bytes(&c.Proposal)
	for _, x := range []*int{&c.Dim, &c.BatchSize, &c.N, &c.Spent, &c.BlockCount, &c.Period, &c.Shards, &c.LaidOut.Number, &c.LaidOut.First} {
		codeInt(k, x)
	}
	codeInt(k, &c.Outcome)
	for _, x := range []*bool{&c.Control, &c.OwnDraw, &c.Aimed, &c.Imported, &c.Tilted, &c.Normalized, &c.Doubtful} {
		codeBool(k, x)
	}
	for _, x := range []*float64{&c.RelErr, &c.MeanShare, &c.Confidence} {
		k.float(x)
	}
	codeFloats(k, &c.Levels)
	codeFloats(k, &c.Thresholds)
	codeOptional(k, &c.BinGrid, func(g *Grid) {
		codeGrid(k, g)
		if version >= 2 {
			codeList(k, &g.Further, 13, func(g **Grid) { codeOptional(k, g, func(g *Grid) { codeGrid(k, g) }) })
		}
	})
	codeList(k, &c.Blocks, 26, func(b **Block) { codeOptional(k, b, func(b *Block) { codeBlock(k, b, version) }) })
	if version >= 2 {
		codeString(k, &c.Note)
		codeString(k, &c.Platform)
		for _, x := range []*bool{&c.Dependent, &c.Collected, &c.Excerpt, &c.OneStream, &c.PartMeans, &c.PartsOfFirst} {
			codeBool(k, x)
		}
		codeOptional(k, &c.CutAt, k.float)
		codeList(k, &c.Outputs, 1, func(name *string) { codeString(k, name) })
		codeFloats(k, &c.Means)
		codeInt(k, &c.RelErrOf)
		codeInt(k, &c.FirstBlock)
		codeList(k, &c.Knots, 1, func(knots *[]float64) { codeFloats(k, knots) })
	}
	if version >= 4 {
		k.float(&c.ClimbShare)
	}
}

func codeGrid(k codec, g *Grid) {
	codeFloats(k, &g.Centres)
	k.float(&g.Unit)
	for _, x := range []*int{&g.Inner, &g.Outer, &g.Bits} {
		codeInt(k, x)
	}
}

func codeBlock(k codec, b *Block, version uint64) {
	for _, x := range []*int{&b.Number, &b.First, &b.Tail, &b.Mean} {
		codeInt(k, x)
	}
	codeLosses(k, b)
	codeFloats(k, &b.LogWeight)
	codeFloats(k, &b.Control)
	codeSums(k, b)
	if version >= 2 {
		codeFloats(k, &b.Extremes)
		codeFloats(k, &b.TailControl)
		codeList(k, &b.Further, 20, func(f **Block) {
			codeOptional(k, f, func(f *Block) {
				codeLosses(k, f)
				codeSums(k, f)
			})
		})
	}
	if version >= 3 {
		k.float(&b.Residuals[0])
		k.float(&b.Residuals[1])
	}
	if version >= 4 {
		codeInt(k, &b.Climb)
		codeInt(k, &b.Climbed)
		codeBool(k, &b.Lost)
	}
	if version >= 5 {
		k.float(&b.PassedOver)
	}
}

func codeLosses(k codec, b *Block) {
	k.float(&b.MeanTotal)
	k.float(&b.MeanTop)
	codeFloats(k, &b.Loss)
}

func codeSums(k codec, b *Block) {
	codeList(k, &b.Bins, 42, func(b *Bin) {
		codeInt(k, &b.key)
		codeInt(k, &b.count)
		for _, x := range []*float64{&b.Lo, &b.Hi, &b.Mean, &b.Weight, &b.heaviest} {
			k.float(x)
		}
	})
	keys := slices.Sorted(maps.Keys(b.Bands))
	codeList(k, &keys, 27, func(key *int64) {
		codeInt(k, key)
		if b.Bands == nil {
			b.Bands = bands{}
		}
		if b.Bands[*key] == nil {
			b.Bands[*key] = new(Band)
		}
		d := b.Bands[*key]
		codeInt(k, &d.count)
		for _, x := range []*float64{&d.lo, &d.hi, &d.Weight} {
			k.float(x)
		}
		codeFloats(k, &d.Parts)
	})
}

// sound reports whether decoded contents keep the promises that the rest of the
// package relies on. The checksum guards against damage; this, against a file
// that another program wrote.
func (c Record) sound() bool {
	draws := c.N - c.Spent
	if !(2 <= c.Period && c.Period <= MostSections && 0 <= c.Spent && c.Spent <= c.N && 0 <= c.BlockCount && c.BlockCount <= MostBlocks) ||
		!c.Imported && (c.Period != min(MaxSections, draws/2) || c.BatchSize < 1) || c.Imported && c.Shards != 0 ||
		c.Shards < 0 || c.LaidOut.Number < len(c.Blocks) || c.LaidOut.Number > 4*MostBlocks ||
		!(0 <= c.MeanShare && c.MeanShare < 1) || !(0 <= c.ClimbShare && c.ClimbShare < 1) || setting.CheckLevel("", "", c.Confidence) != nil ||
		c.Aimed && len(c.Levels) == 0 || c.Knots != nil && len(c.Knots) != len(c.Targets) || !Ascending(c.Knots) || c.RelErrOf < 0 || c.RelErrOf > 2 || c.FirstBlock < 0 || c.FirstBlock > RawBlock {
		return false
	}
	further := max(len(c.Outputs)-1, 0)
	if c.Means != nil && len(c.Means) != len(c.Outputs) || c.BinGrid != nil && len(c.BinGrid.Further) != further {
		return false
	}
	for k := 0; k <= further && c.BinGrid != nil; k++ {
		if g := c.BinGrid.Output(k); g == nil || !(len(g.Centres) > 0 && 0 <= g.Bits && g.Bits <= 20) {
			return false
		}
	}
	controls, last := 0, -1
	if c.Control {
		controls = len(c.Targets)
	}
	for _, b := range c.Blocks {
		if b == nil || b.Number <= last || b.Number >= c.LaidOut.Number || b.Tail < 1 || b.Mean < 0 || b.Climb < 0 || b.Climbed < 0 || !(b.PassedOver >= 0) || (b.Mean > 0) != (c.MeanShare > 0) ||
			len(b.LogWeight) != b.Tail && (len(b.LogWeight) > 0 || c.BinGrid == nil) ||
			len(b.Extremes) != 0 && len(b.Extremes) != len(b.LogWeight) || len(b.Control) != controls || len(b.TailControl) != c.KnotCount() || len(b.Further) != further {
			return false
		}
		for k := range 1 + further {
			if !b.Output(k).sound(len(b.LogWeight), len(c.Parts)) {
				return false
			}
		}
		last = b.Number
	}
	return true
}

// sound reports whether a decoded block has so many draws and parts, and no NaN.
func (b *Block) sound(draws, parts int) bool {
	if b == nil || len(b.Loss) != draws || slices.ContainsFunc(b.Loss, math.IsNaN) {
		return false
	}
	for _, d := range b.Bands {
		if len(d.Parts) != parts {
			return false
		}
	}
	return true
}
