package h2

import (
	"io"

	"golang.org/x/net/http2"
)

const (
	errProtocol = http2.ConnectionError(http2.ErrCodeProtocol)
	errWindow   = http2.ConnectionError(http2.ErrCodeFlowControl)
	errEnded    = http2.ConnectionError(http2.ErrCodeStreamClosed)
)

// readFrames acts on what the client sends, until that fails.
func (c *conn) readFrames() error {
	var preface [len(http2.ClientPreface)]byte
	if _, err := io.ReadFull(c.socket, preface[:]); err != nil {
		return err
	}
	if string(preface[:]) != http2.ClientPreface {
		return errProtocol
	}
	for first := true; ; first = false {
		frame, err := c.framer.ReadFrame()
		if err != nil {
			return err
		}
		if first && frame.Header().Type != http2.FrameSettings {
			return errProtocol
		}
		if data, ok := frame.(*http2.DataFrame); ok {
			err = c.onData(data)
		} else {
			c.locked(func() { err = c.onFrame(frame) })
		}
		if err != nil {
			return err
		}
	}
}

// onFrame takes every frame but DATA. Those that it does not name, such as PRIORITY, may be ignored.
func (c *conn) onFrame(frame http2.Frame) error {
	switch f := frame.(type) {
	case *http2.MetaHeadersFrame:
		return c.onHeaders(f)
	case *http2.SettingsFrame:
		return c.onSettings(f)
	case *http2.WindowUpdateFrame:
		return c.onWindowUpdate(f)
	case *http2.PingFrame:
		if !f.IsAck() {
			c.holdPong(f.Data)
		}
	case *http2.RSTStreamFrame:
		s, err := c.find(f.StreamID)
		if s != nil {
			c.abort(s)
		}
		return err
	case *http2.PushPromiseFrame:
		return errProtocol
	}
	return nil
}

// find returns nil for a stream that is over: frames for it may still be on their way.
func (c *conn) find(id uint32) (*stream, error) {
	if id%2 == 0 || id > c.lastID {
		return nil, errProtocol
	}
	return c.streams[id], nil
}

func (c *conn) onHeaders(f *http2.MetaHeadersFrame) error {
	if f.StreamID <= c.lastID {
		return c.onTrailers(f)
	}
	if f.StreamID%2 == 0 {
		return errProtocol
	}
	c.lastID = f.StreamID
	if c.draining || len(c.streams) >= maxStreams {
		_ = c.framer.WriteRSTStream(f.StreamID, http2.ErrCodeRefusedStream)
		return nil
	}
	return c.open(f)
}

func (c *conn) onTrailers(f *http2.MetaHeadersFrame) error {
	if !f.StreamEnded() || len(f.PseudoFields()) > 0 {
		return errProtocol
	}
	s, err := c.find(f.StreamID)
	if s == nil {
		return err
	}
	if err = s.count(0, true); err == nil {
		_ = s.body.Close() // it never fails
	}
	return err
}

// onData waits, without the lock, for the handler to read the bytes or to return.
func (c *conn) onData(f *http2.DataFrame) (err error) {
	var s *stream
	c.locked(func() {
		if c.received += f.Length; c.received >= window/2 {
			_ = c.framer.WriteWindowUpdate(0, c.received)
			c.received = 0
		}
		if s, err = c.find(f.StreamID); s != nil {
			err = s.count(len(f.Data()), f.StreamEnded())
		}
	})
	if s == nil || err != nil {
		return err
	}
	if len(f.Data()) > 0 {
		_, _ = s.body.Write(f.Data()) // it fails if the stream is over
	}
	if f.StreamEnded() {
		_ = s.body.Close() // it never fails
	}
	return nil
}

func (c *conn) onSettings(f *http2.SettingsFrame) error {
	if f.IsAck() {
		return nil
	}
	before := c.streamWindow
	err := f.ForeachSetting(func(s http2.Setting) error {
		switch s.ID {
		case http2.SettingHeaderTableSize:
			c.encoder.SetMaxDynamicTableSize(s.Val)
		case http2.SettingInitialWindowSize:
			c.streamWindow = int64(s.Val)
		}
		return s.Valid()
	})
	if err != nil {
		return err
	}
	for _, s := range c.streams {
		if err := c.grow(&s.sendWindow, c.streamWindow-before); err != nil {
			return err
		}
	}
	_ = c.framer.WriteSettingsAck()
	return nil
}

func (c *conn) onWindowUpdate(f *http2.WindowUpdateFrame) error {
	if f.StreamID == 0 {
		return c.grow(&c.sendWindow, int64(f.Increment))
	}
	s, err := c.find(f.StreamID)
	if s == nil {
		return err
	}
	return c.grow(&s.sendWindow, int64(f.Increment))
}

func (c *conn) grow(window *int64, by int64) error {
	if *window += by; *window > maxWindow {
		return errWindow
	}
	c.changed.Broadcast()
	return nil
}
