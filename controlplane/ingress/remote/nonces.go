package remote

import "time"

const (
	maxSkew = 60 * time.Second
	// maxNonces bounds one ingress's share of memory, at about 2,000 requests a second.
	maxNonces = 250_000
)

// nonces remembers each nonce for as long as its envelope could pass the clock check: from
// maxSkew early to maxSkew late. It forgets a whole generation at a time.
type nonces struct {
	current, previous map[[nonceChars]byte]struct{}
	began             time.Time
}

// use records a nonce of nonceChars bytes, or returns a reason to refuse it.
func (n *nonces) use(nonce string, now time.Time) (reason string) {
	if n.current == nil || now.Sub(n.began) > 2*maxSkew {
		n.previous, n.current, n.began = n.current, map[[nonceChars]byte]struct{}{}, now
	}
	key := [nonceChars]byte([]byte(nonce))
	_, inCurrent := n.current[key]
	_, inPrevious := n.previous[key]
	switch {
	case inCurrent || inPrevious:
		return reasonReplay
	case len(n.current) >= maxNonces:
		return reasonFlood
	}
	n.current[key] = struct{}{}
	return ""
}
