package otlpgw

import (
	"io"
	"net/http"
	"strconv"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/unpack"
)

const (
	protobufContentType = "application/x-protobuf"
	jsonContentType     = "application/json"
)

func mediaType(r *http.Request) string {
	name, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(name))
}

func (in *intake) receiveHTTP(r *http.Request) error {
	signal, err := signalAt(r.URL.Path, otlpclient.Signal.HTTPPath)
	media := mediaType(r)
	switch {
	case err != nil:
		return err
	case r.Method != http.MethodPost:
		return errMethod
	case media != protobufContentType && media != jsonContentType:
		return errContentType
	}
	if err := in.read(r.Body, r.ContentLength); err != nil {
		return err
	}
	return in.store(signal, r.Header.Get("Content-Encoding"), media == jsonContentType)
}

// answerHTTP answers in the request's encoding, and in JSON, which people can
// read, to a request that has neither.
func answerHTTP(w http.ResponseWriter, r *http.Request, err error) {
	media, marshal, success := jsonContentType, protojson.Marshal, "{}"
	if mediaType(r) == protobufContentType {
		media, marshal, success = protobufContentType, proto.Marshal, ""
	}
	w.Header().Set("Content-Type", media)
	if err == nil {
		_, _ = io.WriteString(w, success) // a client that misses it sends again
		return
	}
	refused := refusalOf(err)
	switch refused.status {
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", http.MethodPost)
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
		// A client that is cut off while it writes may never see the answer.
		_, _ = io.CopyN(io.Discard, r.Body, unpack.MaxBytes)
	}
	body, _ := marshal(&status.Status{Code: int32(refused.code), Message: refused.message}) // the message is valid UTF-8
	// Without a length, curl 7.88 waits on after an HTTP/2 answer that cut its upload short.
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(refused.status)
	_, _ = w.Write(body)
}
