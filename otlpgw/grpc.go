package otlpgw

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/unpack"
	"github.com/runtower/runtower/otlpgw/internal/wire"
)

const (
	grpcContentType = "application/grpc"
	// A gRPC message starts with a compression flag and a 4-byte length.
	grpcPrefix = 5
	// grpcSuccess is an empty export response, with its prefix.
	grpcSuccess = "\x00\x00\x00\x00\x00"
)

var errFraming = fmt.Errorf("%w: want exactly one gRPC message", wire.ErrMalformed)

// receiveGRPC reads a unary call.
func (in *intake) receiveGRPC(r *http.Request) error {
	signal, err := signalAt(r.URL.Path, otlpclient.Signal.GRPCMethod)
	switch media := mediaType(r); {
	case err != nil:
		return err
	case r.Method != http.MethodPost:
		return errMethod
	case media != grpcContentType && media != grpcContentType+"+proto":
		return errContentType
	}
	var prefix [grpcPrefix]byte
	if _, err = io.ReadFull(r.Body, prefix[:]); err == nil {
		err = in.read(r.Body, int64(binary.BigEndian.Uint32(prefix[1:])))
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || prefix[0] > 1 {
		return errFraming
	} else if err != nil {
		return err
	}
	// A second message must not be acknowledged along with the first.
	if n, _ := io.ReadFull(r.Body, prefix[1:2]); n > 0 {
		return errFraming
	}
	var encoding string
	if prefix[0] == 1 {
		encoding = r.Header.Get("Grpc-Encoding")
	}
	return in.store(signal, encoding, false)
}

func answerGRPC(w http.ResponseWriter, _ *http.Request, err error) {
	h := w.Header()
	h.Set("Content-Type", grpcContentType)
	if err == nil {
		h.Set(http.TrailerPrefix+"Grpc-Status", "0")
		_, _ = io.WriteString(w, grpcSuccess) // a client that misses it sends again
		return
	}
	// With no body these make gRPC's "trailers-only" answer.
	refused := refusalOf(err)
	h.Set("Grpc-Accept-Encoding", unpack.Encodings)
	h.Set("Grpc-Status", strconv.Itoa(int(refused.code)))
	h.Set("Grpc-Message", grpcEscape(refused.message))
}

// grpcEscape encodes no more than gRPC asks for: grpc-js leaves an encoded "/" or "," as it is.
func grpcEscape(message string) string {
	var escaped []byte
	for _, c := range []byte(message) {
		if c <= ' ' || c > '~' || c == '%' {
			escaped = fmt.Appendf(escaped, "%%%02X", c)
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}
