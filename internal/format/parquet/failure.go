package parquet

import "github.com/gfskit/gfskit/internal/fault"

// A failure unwinds the decoders, which would otherwise return an error with every value.
type failure struct{ error }

func refuse(format string, args ...any) {
	panic(failure{fault.Errorf(fault.Invalid, format, args...)})
}

func damaged(format string, args ...any) {
	refuse("the Parquet file is cut off or damaged: "+format, args...)
}

// catch ends a failure, or a panic, which is how Arrow reports a bad schema.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.error
	default:
		*err = fault.Errorf(fault.Invalid, "the Parquet file is malformed: %v", cause)
	}
}

var errEncrypted = fault.Errorf(fault.Invalid, "the Parquet file is encrypted, which is not supported")
