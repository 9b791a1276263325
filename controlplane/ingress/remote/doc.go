// Package remote carries requests from an ingress on an edge host to the appliance, over QUIC alone.
//
// On the edge a [Link] is the ingress's upstream. It wraps each request in a signed envelope, and
// sends nothing twice. On the appliance a [Receiver] checks the envelope and hands the request to
// the appliance's own ingress, with the client's address and the edge's name and scope.
//
// The edge holds no authority. Its certificate lets it connect, and sets the widest scope that it may
// show; who the user is, and what they may do, the appliance decides for each request.
package remote
