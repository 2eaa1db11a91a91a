// Package scoreboard has only a test. It runs each package's default on the
// problems with known answers that it suits, and prints bias, coverage, the
// share of runs that warned, and the gain over crude sampling:
//
//	go test ./internal/scoreboard -v -timeout 0 -full
//
// With -generated it runs problems from problems.Generate. Without either it is
// a quick cut: one seed of the cheap cases, which must agree.
package scoreboard
