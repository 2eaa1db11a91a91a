package sampling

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

	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A stored sample is the magic, the version, the contents as code lays them
// out, and the SHA-256 of all that.
const (
	sampleMagic   = "tailrisk-sample\n"
	sampleVersion = 2
)

// Save stores the sample in a file, which appears whole or not at all.
func (s *Sample) Save(path string) error {
	data, err := s.MarshalBinary()
	if err != nil {
		return err
	}
	if err := atomicfile.Write(path, data); err != nil {
		return fmt.Errorf("sampling: saving the sample: %w", err)
	}
	return nil
}

// Load reads a stored sample, or several shards of one run, which it merges as
// [Merge] does. An error names the file.
func Load(paths ...string) (*Sample, error) {
	shards := make([]*Sample, len(paths))
	for i, path := range paths {
		data, err := readStored(path)
		if err != nil {
			return nil, fmt.Errorf("sampling: %w", err)
		}
		c, err := decode(data)
		if err != nil {
			return nil, fmt.Errorf("sampling: %s: %w", path, err)
		}
		shards[i] = &Sample{contents: c}
	}
	return merge(shards, paths)
}

// maxStored is beyond any sample that a run or a table can give.
const maxStored int64 = 16 << 30

// readStored returns the content of a file or, if it does not start as a stored
// sample does, only that start.
func readStored(path string) ([]byte, error) {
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

// MarshalBinary returns the sample with a format version, the fingerprint of
// its run and a checksum. Later versions of the library will read it.
func (s *Sample) MarshalBinary() ([]byte, error) {
	if s == nil || s.period == 0 {
		return nil, errEmpty
	}
	e, version, proposal := &encoder{[]byte(sampleMagic)}, uint64(sampleVersion), s.storedProposal()
	e.word(&version)
	s.code(e, version, &proposal)
	sum := sha256.Sum256(e.data)
	return append(e.data, sum[:]...), nil
}

// UnmarshalBinary reads what MarshalBinary wrote, and refuses it if it is cut
// or damaged.
func (s *Sample) UnmarshalBinary(data []byte) error {
	c, err := decode(data)
	if err != nil {
		return fmt.Errorf("sampling: %w", err)
	}
	*s = *c.index()
	return nil
}

func decode(data []byte) (c contents, err error) {
	if !bytes.HasPrefix(data, []byte(sampleMagic)) && !bytes.HasPrefix([]byte(sampleMagic), data) {
		return c, errors.New("it is not a stored sample")
	}
	body := max(len(data)-sha256.Size, 0)
	if sum := sha256.Sum256(data[:body]); body <= len(sampleMagic) || !bytes.Equal(sum[:], data[body:]) {
		return c, errors.New("the sample does not match its checksum: it is cut short or damaged")
	}
	d := &decoder{data: data[len(sampleMagic):body]}
	var version uint64
	if d.word(&version); version < 1 || version > sampleVersion {
		return c, fmt.Errorf("the sample has format version %d, and this library reads up to %d: upgrade it", version, sampleVersion)
	}
	var proposal []byte
	if c.code(d, version, &proposal); d.err == nil && len(proposal) > 0 {
		c.proposal = new(Proposal)
		d.err = json.Unmarshal(proposal, c.proposal)
	}
	if d.err == nil && (len(d.data) > 0 || !c.sound()) {
		d.err = errors.New("its parts do not fit together")
	}
	if d.err != nil {
		return c, fmt.Errorf("the sample is malformed: %w", d.err)
	}
	return c, nil
}

// code is the format, in each of its versions.
func (c *contents) code(k codec, version uint64, proposal *[]byte) {
	codeString(k, &c.about)
	codeList(k, &c.parts, 1, func(name *string) { codeString(k, name) })
	codeOptional(k, &c.knownMean, k.float)
	codeOptional(k, &c.greatest, k.float)
	k.bytes(&c.probe)
	k.word(&c.seed)
	k.word(&c.source)
	k.bytes(proposal)
	for _, x := range []*int{&c.dim, &c.batchSize, &c.n, &c.spent, &c.blockCount, &c.period, &c.shards, &c.laidOut.number, &c.laidOut.first} {
		codeInt(k, x)
	}
	codeInt(k, &c.outcome)
	for _, x := range []*bool{&c.control, &c.ownDraw, &c.aimed, &c.imported, &c.tilted, &c.normalized, &c.doubtful} {
		codeBool(k, x)
	}
	for _, x := range []*float64{&c.relErr, &c.meanShare, &c.confidence} {
		k.float(x)
	}
	codeFloats(k, &c.levels)
	codeFloats(k, &c.thresholds)
	codeOptional(k, &c.binGrid, func(g *grid) {
		codeFloats(k, &g.centres)
		k.float(&g.unit)
		codeInt(k, &g.inner)
		codeInt(k, &g.outer)
		codeInt(k, &g.bits)
	})
	codeList(k, &c.blocks, 26, func(b **block) { codeOptional(k, b, func(b *block) { b.code(k, version) }) })
	if version >= 2 {
		codeString(k, &c.note)
		codeString(k, &c.platform)
		codeBool(k, &c.dependent)
		codeOptional(k, &c.cutAt, k.float)
	}
}

func (b *block) code(k codec, version uint64) {
	for _, x := range []*int{&b.number, &b.first, &b.tail, &b.mean} {
		codeInt(k, x)
	}
	k.float(&b.meanTotal)
	k.float(&b.meanTop)
	codeFloats(k, &b.loss)
	codeFloats(k, &b.logWeight)
	codeFloats(k, &b.control)
	if version >= 2 {
		codeFloats(k, &b.extremes)
	}
	codeList(k, &b.bins, 42, func(b *bin) {
		codeInt(k, &b.key)
		codeInt(k, &b.count)
		for _, x := range []*float64{&b.lo, &b.hi, &b.mean, &b.weight, &b.heaviest} {
			k.float(x)
		}
	})
	keys := slices.Sorted(maps.Keys(b.bands))
	codeList(k, &keys, 27, func(key *int64) {
		codeInt(k, key)
		if b.bands == nil {
			b.bands = bands{}
		}
		if b.bands[*key] == nil {
			b.bands[*key] = new(band)
		}
		d := b.bands[*key]
		codeInt(k, &d.count)
		for _, x := range []*float64{&d.lo, &d.hi, &d.weight} {
			k.float(x)
		}
		codeFloats(k, &d.parts)
	})
}

// sound reports whether decoded contents keep the promises that the rest of the
// package relies on. The checksum guards against damage; this, against a file
// that another program wrote.
func (c contents) sound() bool {
	draws := c.n - c.spent
	if !(2 <= c.period && c.period <= tableSections && 0 <= c.spent && c.spent <= c.n && 0 <= c.blockCount && c.blockCount <= mostBlocks) ||
		!c.imported && (c.period != min(maxSections, draws/2) || c.batchSize < 1) || c.imported && c.shards != 0 ||
		c.shards < 0 || c.laidOut.number < len(c.blocks) || c.laidOut.number > 4*mostBlocks ||
		!(0 <= c.meanShare && c.meanShare < 1) || setting.CheckLevel("", "", c.confidence) != nil ||
		c.proposal != nil && c.proposal.check() != nil || c.aimed && len(c.levels) == 0 {
		return false
	}
	if g := c.binGrid; g != nil && !(len(g.centres) > 0 && 0 <= g.bits && g.bits <= 20) {
		return false
	}
	controls, last := 0, -1
	if c.control {
		controls = len(c.targets())
	}
	for _, b := range c.blocks {
		if b == nil || b.number <= last || b.number >= c.laidOut.number || b.tail < 1 || b.mean < 0 || (b.mean > 0) != (c.meanShare > 0) ||
			len(b.loss) != len(b.logWeight) || len(b.loss) != b.tail && (len(b.loss) > 0 || c.binGrid == nil) ||
			len(b.extremes) != 0 && len(b.extremes) != len(b.loss) || len(b.control) != controls || slices.ContainsFunc(b.loss, math.IsNaN) {
			return false
		}
		for _, d := range b.bands {
			if len(d.parts) != len(c.parts) {
				return false
			}
		}
		last = b.number
	}
	return true
}
