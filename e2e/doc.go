// Package e2e tests the built gfs command against masters, chunkservers and
// workers that are separate processes, which it kills, freezes and damages.
// It has only tests.
package e2e
