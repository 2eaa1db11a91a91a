// Package floors holds the tests of the module's shape: which package may
// import which, what an importer has to compile, and what lies at the top
// level. It has no other code.
package floors
