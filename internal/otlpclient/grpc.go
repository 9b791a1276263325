package otlpclient

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

type grpcClient struct {
	conn    *grpc.ClientConn
	headers metadata.MD
}

func newGRPC(u *url.URL, o Options) (Client, error) {
	creds := credentials.NewTLS(o.TLS)
	if u.Scheme == "http" {
		creds = insecure.NewCredentials()
	}
	// The caller backs off; gRPC's own two minutes on top would delay recovery.
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 100*time.Millisecond, 5*time.Second
	conn, err := grpc.NewClient("dns:///"+u.Host,
		grpc.WithTransportCredentials(creds),
		grpc.WithDisableServiceConfig(),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(rawCodec{})))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOptions, err)
	}
	return &grpcClient{conn: conn, headers: metadata.New(o.Headers)}, nil
}

func (c *grpcClient) Close() error { return c.conn.Close() }

func (c *grpcClient) Export(ctx context.Context, signal Signal, request []byte) (int64, error) {
	// gRPC may still read a request after a failed call returns.
	request = append([]byte(nil), request...)
	var response []byte
	err := c.conn.Invoke(metadata.NewOutgoingContext(ctx, c.headers), signal.GRPCMethod(), &request, &response)
	if err == nil {
		return rejectedIn(response), nil
	}
	answer := status.Convert(err)
	failed := &Error{Err: fmt.Errorf("%s: %s", answer.Code(), answer.Message())}
	for _, detail := range answer.Details() {
		if retry, ok := detail.(*errdetails.RetryInfo); ok {
			failed.RetryAfter = retry.GetRetryDelay().AsDuration()
			return 0, failed
		}
	}
	if answer.Code() == codes.InvalidArgument {
		failed.Failure = BadData
	} else if answer.Code() == codes.ResourceExhausted {
		failed.Failure = TooLarge
	}
	return 0, failed
}

// rawCodec passes messages through as *[]byte.
type rawCodec struct{}

func (rawCodec) Name() string { return "proto" }

func (rawCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(*v.(*[]byte))}, nil
}

func (rawCodec) Unmarshal(data mem.BufferSlice, v any) error {
	*v.(*[]byte) = data.Materialize()
	return nil
}
