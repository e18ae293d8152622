//go:build !linux

package combine

func newArray[T any](length int) []T { return make([]T, length) }
