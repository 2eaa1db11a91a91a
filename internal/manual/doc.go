// Package manual has only tests. They keep the README, CONTRIBUTING.md and the
// pages under docs true: the README's program prints what it is said to, links
// lead somewhere, and the Go names that are cited exist.
package manual
