package otlpgw_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploggrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc/credentials"

	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
)

func TestSDKExportersOverGRPC(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	creds := credentials.NewTLS(g.CA.Issue(t, "web-01", "lab-a"))
	logs, err := otlploggrpc.New(t.Context(), otlploggrpc.WithEndpoint(g.Address), otlploggrpc.WithTLSCredentials(creds), otlploggrpc.WithCompressor("gzip"))
	require.NoError(t, err)
	metrics, err := otlpmetricgrpc.New(t.Context(), otlpmetricgrpc.WithEndpoint(g.Address), otlpmetricgrpc.WithTLSCredentials(creds))
	require.NoError(t, err)
	traces, err := otlptracegrpc.New(t.Context(), otlptracegrpc.WithEndpoint(g.Address), otlptracegrpc.WithTLSCredentials(creds))
	require.NoError(t, err)
	exportAll(t, g, logs, metrics, traces)
}

func TestSDKExportersOverHTTP(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	config := g.CA.Issue(t, "web-01", "lab-a")
	logs, err := otlploghttp.New(t.Context(),
		otlploghttp.WithEndpoint(g.Address), otlploghttp.WithTLSClientConfig(config.Clone()), otlploghttp.WithCompression(otlploghttp.GzipCompression))
	require.NoError(t, err)
	metrics, err := otlpmetrichttp.New(t.Context(), otlpmetrichttp.WithEndpoint(g.Address), otlpmetrichttp.WithTLSClientConfig(config.Clone()))
	require.NoError(t, err)
	traces, err := otlptracehttp.New(t.Context(), otlptracehttp.WithEndpoint(g.Address), otlptracehttp.WithTLSClientConfig(config.Clone()))
	require.NoError(t, err)
	exportAll(t, g, logs, metrics, traces)
}

// exportAll sends a log record, two data points and three spans through the SDK.
func exportAll(t *testing.T, g *otlptest.Gateway, logs sdklog.Exporter, metrics sdkmetric.Exporter, traces sdktrace.SpanExporter) {
	ctx := t.Context()
	loggers := sdklog.NewLoggerProvider(sdklog.WithProcessor(sdklog.NewBatchProcessor(logs)))
	var record log.Record
	record.SetBody(attribute.StringValue("from the SDK"))
	loggers.Logger("test").Emit(ctx, record)
	require.NoError(t, loggers.Shutdown(ctx))

	meters := sdkmetric.NewMeterProvider(sdkmetric.WithReader(sdkmetric.NewPeriodicReader(metrics)))
	counter, err := meters.Meter("test").Int64Counter("sign_ins")
	require.NoError(t, err)
	histogram, err := meters.Meter("test").Float64Histogram("seconds")
	require.NoError(t, err)
	counter.Add(ctx, 1)
	histogram.Record(ctx, 0.5)
	require.NoError(t, meters.Shutdown(ctx))

	tracers := sdktrace.NewTracerProvider(sdktrace.WithBatcher(traces))
	for range 3 {
		_, span := tracers.Tracer("test").Start(ctx, "work")
		span.AddEvent("halfway")
		span.End()
	}
	require.NoError(t, tracers.Shutdown(ctx))

	assert.Equal(t, []string{"from the SDK"}, otlptest.Bodies(t, g.Dir))
	status := g.Status()
	require.Len(t, status.Senders, 1)
	assert.True(t, status.Up)
	assert.NotZero(t, status.Senders[0].LastSeen)
	assert.Equal(t, otlpgw.SenderStatus{
		Sender: otlpgw.Sender{Name: "web-01", Lab: "lab-a"}, LastSeen: status.Senders[0].LastSeen,
		Requests: 3, LogRecords: 1, DataPoints: 2, Spans: 3,
	}, status.Senders[0])
}
