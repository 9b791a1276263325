// Package otlpgw is an OTLP gateway that loses nothing it has acknowledged.
//
// Start with [New], then [Gateway.Serve]. The gateway takes logs, metrics and
// traces over gRPC and HTTP (protobuf or JSON), from clients with a valid
// certificate only. It checks each request's encoding, appends it to a spool
// on disk under the certificate's name, and answers once that is synced. It can
// send the spool on to another OTLP endpoint; see [Forward].
//
// # Promises
//
//   - A request that was answered with success survives a kill or a power cut.
//     A request that was not may be stored too, so expect duplicates.
//   - A sender is who its certificate says. Nothing in a request changes that.
//   - A full disk, a failing one or too many bytes in flight get an answer that
//     OTLP clients retry, and the gateway recovers by itself.
//   - A request holds at most 64 MiB after decompression, nested at most 64 deep.
//
// [NewReader] follows the spool and [Uptime] tells when a gateway was serving
// it. Both work from any process, whether or not the gateway is running.
package otlpgw
