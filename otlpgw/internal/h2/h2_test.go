package h2

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

func newServer(handler http.HandlerFunc) *http.Server {
	return &http.Server{
		Handler: handler, ErrorLog: log.New(io.Discard, "", 0), MaxHeaderBytes: 4096, IdleTimeout: time.Hour, ReadTimeout: time.Hour,
		ConnContext: func(ctx context.Context, _ net.Conn) context.Context { return ctx },
	}
}

func start(t *testing.T, server *http.Server) *httptest.Server {
	s := httptest.NewUnstartedServer(nil)
	s.Config, s.EnableHTTP2 = server, true
	Configure(server)
	s.StartTLS()
	t.Cleanup(s.Close)
	return s
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	_, _ = w.Write(body)
}

// client writes frames by hand. It gives up on an answer after a minute.
type client struct {
	*http2.Framer
	t *testing.T
}

func dial(t *testing.T, s *httptest.Server, settings ...http2.Setting) client {
	config := s.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	config.NextProtos = []string{"h2"}
	socket, err := tls.Dial("tcp", s.Listener.Addr().String(), config)
	require.NoError(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	require.NoError(t, socket.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(socket, http2.ClientPreface)
	require.NoError(t, err)
	c := client{http2.NewFramer(socket, socket), t}
	c.ReadMetaHeaders = hpack.NewDecoder(initialTable, nil)
	require.NoError(t, c.WriteSettings(settings...))
	return c
}

func post(f *http2.Framer, id uint32, end bool, more ...string) error {
	var block bytes.Buffer
	fields := append([]string{":method", "POST", ":scheme", "https", ":path", "/"}, more...)
	for i := 0; i < len(fields); i += 2 {
		_ = hpack.NewEncoder(&block).WriteField(hpack.HeaderField{Name: fields[i], Value: fields[i+1]})
	}
	return f.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: block.Bytes(), EndHeaders: true, EndStream: end})
}

func (c client) post(id uint32, end bool, more ...string) {
	require.NoError(c.t, post(c.Framer, id, end, more...))
}

func (c client) data(id uint32, end bool, text string) {
	require.NoError(c.t, c.WriteData(id, end, []byte(text)))
}

// next describes the next frame that is not housekeeping.
func (c client) next() string {
	for {
		frame, err := c.ReadFrame()
		if err != nil {
			return err.Error()
		}
		switch f := frame.(type) {
		case *http2.MetaHeadersFrame:
			return fmt.Sprintf("%d: status %s", f.StreamID, f.PseudoValue("status"))
		case *http2.DataFrame:
			return fmt.Sprintf("%d: data %s", f.StreamID, f.Data())
		case *http2.RSTStreamFrame:
			return fmt.Sprintf("%d: reset %s", f.StreamID, f.ErrCode)
		case *http2.GoAwayFrame:
			return fmt.Sprintf("go away after %d: %s", f.LastStreamID, f.ErrCode)
		case *http2.PingFrame:
			return "pong"
		}
	}
}

func (c client) expect(frames ...string) {
	c.t.Helper()
	for _, want := range frames {
		require.Equal(c.t, want, c.next())
	}
}

// settle returns once the server has read all that was sent, and checks that it has said nothing.
func (c client) settle() {
	c.t.Helper()
	require.NoError(c.t, c.WritePing(false, [8]byte{}))
	c.expect("pong")
}

func TestRequestsThatShareAConnectionKeepTheirOwnBodies(t *testing.T) {
	s := start(t, newServer(func(w http.ResponseWriter, r *http.Request) {
		echo(w, r)
		w.Header().Set(http.TrailerPrefix+"Name", r.Header.Get("Name")+" over "+r.TLS.NegotiatedProtocol)
	}))
	var senders sync.WaitGroup
	for i := range 20 {
		senders.Go(func() {
			body := make([]byte, i*i*2000)
			_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(body)
			request, _ := http.NewRequest(http.MethodPost, s.URL, bytes.NewReader(body))
			request.Header.Set("Name", fmt.Sprint(i))
			response, err := s.Client().Do(request)
			if !assert.NoError(t, err) {
				return
			}
			defer response.Body.Close()
			got, err := io.ReadAll(response.Body)
			assert.NoError(t, err)
			assert.True(t, bytes.Equal(body, got))
			assert.Equal(t, fmt.Sprint(i, " over h2"), response.Trailer.Get("Name"))
		})
	}
	senders.Wait()
}

func TestAConnectionCarriesMoreThanItsWindow(t *testing.T) {
	var input bytes.Buffer
	input.WriteString(http2.ClientPreface)
	f := http2.NewFramer(&input, nil)
	require.NoError(t, f.WriteSettings())
	require.NoError(t, post(f, 1, false))
	require.NoError(t, f.WriteDataPadded(1, true, []byte("ab"), make([]byte, 7)))
	socket := &script{input: &input}
	c := newConn(newServer(echo), socket, nil)
	c.received = window/2 - 1
	c.serve(t.Context())

	granted := 0
	for f = http2.NewFramer(nil, &socket.output); socket.output.Len() > 0; {
		frame, err := f.ReadFrame()
		require.NoError(t, err)
		if update, ok := frame.(*http2.WindowUpdateFrame); ok && update.StreamID == 0 {
			granted += int(update.Increment)
		}
	}
	assert.Equal(t, window-initialWindow+window/2-1+10, granted, "padding counts too")
}

func TestAnAnswerWaitsForTheClientsWindow(t *testing.T) {
	c := dial(t, start(t, newServer(echo)), http2.Setting{ID: http2.SettingInitialWindowSize, Val: 2})
	c.post(1, false)
	c.data(1, true, "abcdef")
	c.expect("1: status 200", "1: data ab")
	c.settle()
	require.NoError(t, c.WriteWindowUpdate(1, 1))
	c.expect("1: data c")
	require.NoError(t, c.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: 100}))
	c.expect("1: data def")
}

func TestAnEarlyAnswerResetsNothing(t *testing.T) {
	c := dial(t, start(t, newServer(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })))
	for _, id := range []uint32{1, 3} {
		c.post(id, false)
		c.data(id, false, "never read")
		c.expect(fmt.Sprint(id, ": status 418"))
		c.data(id, false, "already on its way")
		require.NoError(t, c.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: []byte("\x00\x01a\x01b"), EndHeaders: true, EndStream: true}))
	}
	c.settle()
}

func TestAClientThatAsksIsToldToSendItsBody(t *testing.T) {
	c := dial(t, start(t, newServer(echo)))
	c.post(1, false, "expect", "100-Continue")
	c.expect("1: status 100")
	c.data(1, true, "body")
	c.expect("1: status 200", "1: data body")
}

func TestABodyThatIsCutShortNeverLooksWhole(t *testing.T) {
	for name, cut := range map[string]func(client){
		"by a reset":         func(c client) { _ = c.WriteRSTStream(1, http2.ErrCodeCancel) },
		"below its length":   func(c client) { c.data(1, true, "c") },
		"by too much":        func(c client) { c.data(1, true, "cdef") },
		"by a broken client": func(c client) { _ = c.WriteRawFrame(http2.FramePing, 0, 0, nil) },
	} {
		result := make(chan error)
		c := dial(t, start(t, newServer(func(_ http.ResponseWriter, r *http.Request) {
			_, err := io.ReadAll(r.Body)
			result <- err
		})))
		c.post(1, false, "content-length", "4")
		c.data(1, false, "ab")
		cut(c)
		assert.ErrorIs(t, <-result, errAborted, name)
	}
}

func TestResetsDoNotMakeRoomForMoreHandlers(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	c := dial(t, start(t, newServer(func(http.ResponseWriter, *http.Request) { <-release })))
	for id := uint32(1); id < 2*maxStreams; id += 2 {
		c.post(id, true)
		require.NoError(t, c.WriteRSTStream(id, http2.ErrCodeCancel))
	}
	c.post(2*maxStreams+1, true)
	c.expect("201: reset REFUSED_STREAM")
}

func TestABrokenRuleEndsTheConnection(t *testing.T) {
	for name, c := range map[string]struct {
		send func(client)
		want string
	}{
		"an even stream":         {func(c client) { c.post(2, true) }, "0: PROTOCOL_ERROR"},
		"a lower stream":         {func(c client) { c.post(3, false); c.post(1, true) }, "3: PROTOCOL_ERROR"},
		"data before headers":    {func(c client) { c.data(1, true, "x") }, "0: PROTOCOL_ERROR"},
		"data after the end":     {func(c client) { c.post(1, true); c.data(1, true, "x") }, "1: STREAM_CLOSED"},
		"a header of HTTP/1":     {func(c client) { c.post(1, true, "transfer-encoding", "chunked") }, "1: PROTOCOL_ERROR"},
		"a length that is none":  {func(c client) { c.post(1, true, "content-length", "-1") }, "1: PROTOCOL_ERROR"},
		"too many headers":       {func(c client) { c.post(1, true, "a", strings.Repeat("a", 4000)) }, "1: PROTOCOL_ERROR"},
		"a window past the most": {func(c client) { _ = c.WriteWindowUpdate(0, maxWindow) }, "0: FLOW_CONTROL_ERROR"},
	} {
		t.Run(name, func(t *testing.T) {
			release := make(chan struct{})
			defer close(release)
			client := dial(t, start(t, newServer(func(http.ResponseWriter, *http.Request) { <-release })))
			c.send(client)
			client.expect("go away after " + c.want)
		})
	}
}

func TestShutdownFinishesWhatIsUnderWayAndTakesNoMore(t *testing.T) {
	s := start(t, newServer(echo))
	c := dial(t, s)
	c.post(1, false)
	c.settle()
	done := make(chan error)
	go func() { done <- s.Config.Shutdown(t.Context()) }()
	c.expect("go away after 1: NO_ERROR")
	c.post(3, true)
	c.expect("3: reset REFUSED_STREAM")
	c.data(1, true, "late")
	c.expect("1: status 200", "1: data late", "EOF")
	require.NoError(t, <-done)
}

func TestAHandlerCanEndTheConnection(t *testing.T) {
	c := dial(t, start(t, newServer(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Connection", "close") })))
	c.post(1, true)
	c.expect("go away after 1: NO_ERROR", "1: status 200", "EOF")
}

func TestEachPingIsAnsweredInOrder(t *testing.T) {
	c := dial(t, start(t, newServer(echo)))
	for i := range byte(3) {
		require.NoError(t, c.WritePing(false, [8]byte{i}))
	}
	for want := byte(0); want < 3; {
		frame, err := c.ReadFrame()
		require.NoError(t, err)
		if pong, ok := frame.(*http2.PingFrame); ok {
			require.True(t, pong.IsAck())
			require.Equal(t, [8]byte{want}, pong.Data)
			want++
		}
	}
}

func TestAPanicCostsOneStream(t *testing.T) {
	c := dial(t, start(t, newServer(func(http.ResponseWriter, *http.Request) { panic("in the handler") })))
	c.post(1, true)
	c.expect("1: reset INTERNAL_ERROR")
	c.settle()
}

func TestSilenceIsGivenUp(t *testing.T) {
	connect := func(server *http.Server) (net.Conn, client) {
		near, far := net.Pipe()
		t.Cleanup(func() { _ = near.Close() })
		go newConn(server, far, nil).serve(t.Context())
		return near, client{http2.NewFramer(near, near), t}
	}
	idle := newServer(echo)
	idle.IdleTimeout = time.Millisecond
	_, c := connect(idle)
	c.expect("go away after 0: NO_ERROR", "EOF")

	stalled := newServer(echo)
	stalled.ReadTimeout = time.Millisecond
	socket, c := connect(stalled)
	go func() {
		_, _ = io.WriteString(socket, http2.ClientPreface)
		_ = c.WriteSettings()
		_ = post(c.Framer, 1, false)
	}()
	c.expect("1: reset CANCEL")
}

// script is a connection whose client sends its input and hangs up.
type script struct {
	net.Conn
	input  io.Reader
	output bytes.Buffer
}

func (s *script) Read(p []byte) (int, error)     { return s.input.Read(p) }
func (s *script) Write(p []byte) (int, error)    { return s.output.Write(p) }
func (*script) Close() error                     { return nil }
func (*script) RemoteAddr() net.Addr             { return &net.TCPAddr{} }
func (*script) SetReadDeadline(time.Time) error  { return nil }
func (*script) SetWriteDeadline(time.Time) error { return nil }

// FuzzFrames checks that any input ends with every handler returned, and is answered in valid frames.
func FuzzFrames(f *testing.F) {
	var seed bytes.Buffer
	framer := http2.NewFramer(&seed, nil)
	for _, err := range []error{
		framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: 1}, http2.Setting{ID: http2.SettingHeaderTableSize}),
		post(framer, 1, false, "content-length", "3"), post(framer, 3, false, "te", "trailers"),
		framer.WriteData(1, true, []byte("abc")), framer.WriteWindowUpdate(1, 5), framer.WritePing(false, [8]byte{}),
		framer.WriteData(3, false, []byte("d")), framer.WriteRSTStream(3, http2.ErrCodeCancel), post(framer, 5, true),
	} {
		require.NoError(f, err)
	}
	f.Add(seed.Bytes())
	f.Fuzz(func(t *testing.T, input []byte) {
		socket := &script{input: io.MultiReader(strings.NewReader(http2.ClientPreface), bytes.NewReader(input))}
		c := newConn(newServer(echo), socket, nil)
		c.serve(t.Context())
		require.Empty(t, c.streams)
		answers := http2.NewFramer(nil, &socket.output)
		answers.ReadMetaHeaders = hpack.NewDecoder(initialTable, nil)
		for socket.output.Len() > 0 {
			_, err := answers.ReadFrame()
			require.NoError(t, err)
		}
	})
}
