//go:build !unix

package rpc

import "math"

func descriptorLimit() int { return math.MaxInt32 }
