// Package hexsum writes a SHA-256 as the stored formats hold it.
package hexsum

import (
	"encoding/hex"

	"github.com/minio/sha256-simd"
)

// Of returns the SHA-256 of data as 64 lower-case hex digits.
func Of(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
