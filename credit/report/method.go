package report

import "fmt"

// A Method is a way to draw scenarios.
type Method int

// The methods.
const (
	Adaptive Method = iota // importance sampling, learnt by package adaptive
	Crude                  // plain Monte Carlo
)

// String returns "adaptive" or "crude".
func (m Method) String() string {
	switch m {
	case Adaptive:
		return "adaptive"
	case Crude:
		return "crude"
	}
	return fmt.Sprintf("Method(%d)", int(m))
}

// MarshalText returns the method's name. It is an error if there is no such method.
func (m Method) MarshalText() ([]byte, error) {
	if m != Adaptive && m != Crude {
		return nil, fmt.Errorf("credit: Method is %d, want Adaptive or Crude", int(m))
	}
	return []byte(m.String()), nil
}

// UnmarshalText reads a method's name.
func (m *Method) UnmarshalText(text []byte) error {
	for _, known := range []Method{Adaptive, Crude} {
		if string(text) == known.String() {
			*m = known
			return nil
		}
	}
	return fmt.Errorf("credit: Method is %q, want adaptive or crude", text)
}
